/* The API over a real Redis, on a made-up clock. */
#include <signal.h>

#include "base/clock.h"
#include "base/json.h"
#include "correlate/verdict_json.h"
#include "tests/unit/rig.h"
#include "tests/unit/suites.h"

static struct patrol *patrol(void)
{
    return rig->patrols.items;
}

static enum health health_over(const char *window)
{
    ck_assert_int_eq(
        status_of(api_verdict(&rig->api, now_ms, (struct verdict_query){.window = window})), 200);
    return verdict_health(last_body);
}

static uint64_t probes_a_path(void)
{
    const json_t *summary = json_object_get(last_body, "summary");
    return get_count(summary, "sent") / get_count(summary, "paths");
}

static void assert_blames_only(const char *from, const char *to)
{
    const json_t *faults = json_object_get(last_body, "faults");
    ck_assert_uint_eq(json_array_size(faults), 1);
    ck_assert_str_eq(get_text(json_array_get(faults, 0), "from"), from);
    ck_assert_str_eq(get_text(json_array_get(faults, 0), "to"), to);
}

/* Each path over the link loses a probe in one second of so many. */
static void report_slight_loss(int64_t second, uint32_t link, uint32_t period)
{
    now_ms = START_MS + second * 1000 + 1250;
    struct report report = measure("A", second, link);
    for (uint32_t p = 0; p < report.path_count; p++)
        report.counts[p].received =
            PROBES - (!report.counts[p].received && (second + p) % period == 0);
    ck_assert_int_eq(post(report), 200);
}

START_TEST(slight_loss_shows_from_the_history_and_draws_the_aim)
{
    uint32_t link = link_between(topology, "node5", "node9");
    enlist("A");
    for (int second = 0; second < 300; second++)
        report_slight_loss(second, link, 25);
    ck_assert_int_eq(health_over(NULL), HEALTH_HEALTHY);
    for (int refresh = 0; refresh < 4; refresh++) /* as a collector that has just started does */
        ASSERT_OK(patrols_read_history(&rig->patrols, now_ms, &failure));
    ck_assert_uint_eq(patrol()->history.count, MOST_HISTORY_SLABS);
    ck_assert_int_eq(health_over("10s"), HEALTH_HEALTHY);
    ck_assert_int_eq(health_over(NULL), HEALTH_FAULTY);
    assert_blames_only("node5", "node9");

    run_pass();
    struct report crossing = measure("A", 300, link);
    const json_t *aimed = json_object_get(last_body, "aim");
    ck_assert_uint_gt(json_array_size(aimed), 0);
    for (size_t i = 0; i < json_array_size(aimed); i++)
        ck_assert_uint_eq(crossing.counts[json_integer_value(json_array_get(aimed, i))].received,
                          0);
    report_free(&crossing);
}
END_TEST

START_TEST(a_repair_clears_the_verdict_before_it_leaves_the_window)
{
    enlist("ABZ");
    for (int second = 0; second < 8; second++)
        report_second("ABZ", second, second < 6 ? link_between(topology, "node5", "node9") : NONE);
    ck_assert_int_eq(health_over("10s"), HEALTH_FAULTY);
    ck_assert_int_eq(health_over(NULL), HEALTH_HEALTHY);
    ck_assert_str_eq(get_text(json_array_get(json_object_get(last_body, "recovered"), 0), "to"),
                     "node9");
}
END_TEST

START_TEST(a_new_plan_does_not_bring_back_a_repaired_fault)
{
    enlist("AB");
    for (int second = 0; second < 17; second++)
        report_second("AB", second, second < 10 ? link_between(topology, "node5", "node9") : NONE);
    ASSERT_OK(patrols_read_history(&rig->patrols, now_ms, &failure));
    ck_assert_uint_eq(patrol()->history.count, 1);
    enlist("Z");
    report_second("ABZ", 17, NONE);
    ck_assert_int_ne(health_over(NULL), HEALTH_FAULTY);
}
END_TEST

START_TEST(a_path_with_loss_of_its_own_is_taken_apart_for_a_while)
{
    enlist("A");
    uint32_t planned = plan_size(&patrol()->fleet.plan);
    struct report report = measure("A", 0, NONE);
    report.counts[3].received = 0;
    now_ms += 1250;
    ck_assert_int_eq(post(report), 200);
    for (int review = 0; review < 2; review++)
        run_pass();
    ck_assert_uint_eq(patrol()->fleet.extensions, 1);
    report = measure("A", 1, NONE);
    ck_assert_uint_gt(report.path_count, planned);
    report_free(&report);
    report_second("A", 302, NONE);
    run_pass();
    ck_assert_uint_eq(plan_size(&patrol()->fleet.plan), planned);
}
END_TEST

START_TEST(reports_of_the_first_release_are_still_evidence)
{
    enlist("A");
    now_ms += 1250;
    struct report report = measure("A", 0, link_between(topology, "node5", "node9"));
    struct buffer packed = {0};
    report_pack(&report, 1, &packed);
    ASSERT_OK(store_put_reports(&rig->store, &(struct filing){DEFAULT_JOB, &report, &packed}, 1,
                                now_ms, &failure));
    ck_assert_int_eq(health_over(NULL), HEALTH_FAULTY);
    assert_blames_only("node5", "node9");
    buffer_free(&packed);
    report_free(&report);
}
END_TEST

START_TEST(windows_add_up_and_a_repeated_report_counts_once)
{
    enlist("ABZ");
    for (int second = 0; second < 4; second++)
        report_second("ABZA", second, NONE);
    ck_assert_uint_eq(rig->api.reports[REPORT_STORED], 12);
    ck_assert_uint_eq(rig->api.reports[REPORT_REPEATED], 4);
    ck_assert_int_eq(health_over(NULL), HEALTH_HEALTHY);
    ck_assert_uint_eq(probes_a_path(), UINT64_C(4) * PROBES);
    health_over("1500ms");
    ck_assert_uint_eq(probes_a_path(), UINT64_C(2) * PROBES);
}
END_TEST

START_TEST(a_fault_is_judged_only_on_windows_that_all_have_reported)
{
    uint32_t dead = link_between(topology, "node5", "node9");
    enlist("ABZ");
    report_second("ABZ", 0, NONE);
    report_second("A", 1, dead);
    health_over(NULL);
    ck_assert_uint_eq(probes_a_path(), PROBES);
    report_second("BZ", 1, dead);
    ck_assert_int_eq(health_over(NULL), HEALTH_FAULTY);
    assert_blames_only("node5", "node9");
}
END_TEST

START_TEST(old_reports_do_not_keep_the_fabric_healthy)
{
    ck_assert_int_eq(health_over(NULL), HEALTH_UNKNOWN);
    enlist("A");
    report_second("A", 0, NONE);
    ck_assert_int_eq(health_over(NULL), HEALTH_HEALTHY);
    assert_json(json_object_get(json_object_get(last_body, "fleet"), "silent_hosts"), "['B','Z']");
    now_ms += 3000;
    ck_assert_int_eq(health_over("1m"), HEALTH_UNKNOWN);
}
END_TEST

START_TEST(the_last_agent_takes_over_and_old_plans_do_not_dilute_it)
{
    enlist("ABZ");
    for (int second = 0; second < 12; second++)
        report_second(second ? "A" : "ABZ", second, NONE);
    ck_assert_int_eq(health_over(NULL), HEALTH_UNKNOWN);
    run_pass();
    report_second("A", 12, link_between(topology, "node12", "node10"));
    ck_assert_int_eq(health_over(NULL), HEALTH_FAULTY);
    assert_blames_only("node12", "node10");
    ck_assert_uint_eq(probes_a_path(), PROBES);
}
END_TEST

START_TEST(a_change_of_plan_does_not_wipe_out_a_fault)
{
    enlist("A");
    report_second("A", 0, link_between(topology, "node5", "node9"));
    enlist("B");
    report_second("AB", 1, NONE);
    ck_assert_int_eq(health_over(NULL), HEALTH_UNKNOWN);
    ASSERT_HAS(get_text(last_body, "reason"), "loss before");
    ck_assert_int_eq(health_over("1s"), HEALTH_HEALTHY);
    enlist("Z");
    report_second("ABZ", 2, NONE);
    ck_assert_int_eq(health_over("2s"), HEALTH_HEALTHY);
}
END_TEST

START_TEST(an_agent_that_cannot_send_is_named_and_covered_for)
{
    enlist("AZ");
    struct report blocked = measure("Z", 0, NONE);
    uint64_t plan_id = blocked.plan_id;
    report_free(&blocked);
    blocked = (struct report){"Z", plan_id, .prober.of[PROBER_SEND_FAILURES] = 1,
                              .path_count =
                                  patrol()->fleet.shares[topology_find(topology, "Z")].path_count};
    for (int second = 0; second < 13; second++) {
        report_second("A", second, NONE);
        blocked.window_ms = START_MS + second * INT64_C(1000);
        blocked.counts = xcalloc(blocked.path_count, sizeof *blocked.counts);
        ck_assert_int_eq(post(blocked), 200);
        ck_assert_uint_eq(strtoull(get_text(last_body, "plan_id"), NULL, 16), plan_id);
        run_pass();
        ck_assert_int_eq(health_over(NULL), HEALTH_UNKNOWN);
    }
    assert_json(json_object_get(json_object_get(last_body, "fleet"), "blocked_hosts"), "['Z']");
    assert_json(json_object_get(last_body, "unmonitored"), "[]");
    report_second("AZ", 13, NONE);
    ck_assert_int_eq(health_over(NULL), HEALTH_HEALTHY);
}
END_TEST

START_TEST(reports_outlive_a_restart_but_not_a_change_of_topology)
{
    enlist("A");
    report_second("A", 0, NONE);
    private_redis_stop(&private_server);
    ck_assert_int_eq(status_of(api_verdict(&rig->api, now_ms, (struct verdict_query){0})), 503);
    ck_assert_int_eq(status_of(api_health(&rig->api)), 503);
    restart_private_redis();
    for (int changed = 0; changed < 2; changed++) {
        topology->vertices[4].index += 100 * changed;
        rig_restart(NULL);
        ck_assert_int_eq(health_over(NULL), changed ? HEALTH_UNKNOWN : HEALTH_HEALTHY);
    }
}
END_TEST

START_TEST(a_killed_redis_is_started_again)
{
    enlist("A");
    struct report report = measure("A", 0, NONE);
    pid_t first = private_server.pid;
    kill(first, SIGKILL);
    while (private_server.pid == first || status_of(api_health(&rig->api)) != 200) {
        private_redis_supervise(&private_server);
        sleep_until(monotonic_ns() + 20 * MILLISECOND);
    }
    now_ms += 1250;
    ck_assert_int_eq(post(report), 200); /* so its plan is still there */
    ck_assert_int_eq(health_over(NULL), HEALTH_HEALTHY);
}
END_TEST

START_TEST(bad_requests_are_refused)
{
    enlist("A");
    ck_assert_int_eq(status_of(api_plan(&rig->api, now_ms, (struct agent_query){"node1"})), 404);
    ck_assert_int_eq(status_of(api_plan(&rig->api, now_ms, (struct agent_query){"\xff"})), 404);
    ck_assert_int_eq(deliver((struct agent_query){0}, &(struct buffer){0}), 400);
    ck_assert_int_eq(
        status_of(api_verdict(&rig->api, now_ms, (struct verdict_query){.window = "1h"})), 400);
    ck_assert_int_eq(
        status_of(api_verdict(&rig->api, now_ms, (struct verdict_query){.detect = "50%"})), 400);
    ck_assert_int_eq(status_of(api_verdict(&rig->api, now_ms,
                                           (struct verdict_query){.from = "node1", .to = "node2"})),
                     400);
    ck_assert_int_eq(post(measure("A", 5, NONE)), 400);
    ck_assert_int_eq(post(measure("A", -1000, NONE)), 400);
    struct report report = measure("A", 0, NONE);
    report.path_count--;
    ck_assert_int_eq(post(report), 400);
    report = measure("A", 0, NONE);
    report.plan_id++;
    ck_assert_int_eq(post(report), 409);
    ck_assert_int_eq(health_over(NULL), HEALTH_UNKNOWN);
}
END_TEST

START_TEST(an_agent_reports_only_as_itself_and_on_its_own_plan)
{
    enlist("AB");
    now_ms += 1250;
    struct report report = measure("A", 0, link_between(topology, "node1", "node3"));
    struct buffer packed = {0};
    report_pack(&report, REPORT_VERSION, &packed);
    ck_assert_int_eq(deliver((struct agent_query){"B"}, &packed), 403);
    buffer_free(&packed);
    report.agent[0] = 'B';
    post(report);
    ck_assert_int_eq(health_over(NULL), HEALTH_UNKNOWN);
    ck_assert_uint_eq(get_count(json_object_get(last_body, "summary"), "sent"), 0);
}
END_TEST

START_TEST(a_gap_in_one_agents_reports_does_not_move_the_blame)
{
    uint32_t dead = link_between(topology, "node5", "node9");
    enlist("ABZ");
    for (int second = 0; second < 8; second++)
        report_second(second < 2 || second == 7 ? "ABZ" : "B", second, second < 3 ? NONE : dead);
    ck_assert_int_eq(health_over("10s"), HEALTH_FAULTY);
    assert_blames_only("node5", "node9");
    ck_assert_uint_eq(probes_a_path(), PROBES);
}
END_TEST

START_TEST(reports_expire_and_a_newer_format_is_left_alone)
{
    enlist("A");
    report_second("A", 0, NONE);
    char *of_plan = xasprintf("PTTL spinewalk:plan:%s", get_text(last_body, "plan_id"));
    for (const char *const *command =
             KEYS("PTTL spinewalk:window:1800000000000", "PTTL spinewalk:agents", of_plan);
         *command; command++)
        ck_assert_int_gt(strtol(redis_do(*command), NULL, 10), 0);
    free(of_plan);
    redis_do("SET spinewalk:format 2");
    ck_assert_int_eq(status_of(api_health(&rig->api)), 503);
    ck_assert_int_eq(status_of(api_plan(&rig->api, now_ms, (struct agent_query){"A"})), 503);
    ASSERT_HAS(get_text(last_body, "error"), "format 2");
}
END_TEST

void add_store_tests(TCase *tests)
{
    tcase_add_test(tests, slight_loss_shows_from_the_history_and_draws_the_aim);
    tcase_add_test(tests, a_repair_clears_the_verdict_before_it_leaves_the_window);
    tcase_add_test(tests, a_new_plan_does_not_bring_back_a_repaired_fault);
    tcase_add_test(tests, a_path_with_loss_of_its_own_is_taken_apart_for_a_while);
    tcase_add_test(tests, reports_of_the_first_release_are_still_evidence);
    tcase_add_test(tests, windows_add_up_and_a_repeated_report_counts_once);
    tcase_add_test(tests, a_fault_is_judged_only_on_windows_that_all_have_reported);
    tcase_add_test(tests, old_reports_do_not_keep_the_fabric_healthy);
    tcase_add_test(tests, the_last_agent_takes_over_and_old_plans_do_not_dilute_it);
    tcase_add_test(tests, a_change_of_plan_does_not_wipe_out_a_fault);
    tcase_add_test(tests, an_agent_that_cannot_send_is_named_and_covered_for);
    tcase_add_test(tests, bad_requests_are_refused);
    tcase_add_test(tests, an_agent_reports_only_as_itself_and_on_its_own_plan);
    tcase_add_test(tests, a_gap_in_one_agents_reports_does_not_move_the_blame);
    tcase_add_test(tests, reports_expire_and_a_newer_format_is_left_alone);
}

void add_collector_tests(TCase *tests)
{
    if (!use_private_redis(tests))
        return;
    add_store_tests(tests);
    tcase_add_test(tests, reports_outlive_a_restart_but_not_a_change_of_topology);
    tcase_add_test(tests, a_killed_redis_is_started_again);
}
