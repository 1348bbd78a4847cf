/* Alerts, jobs and the lease, from reports to what the API says. */
#include "base/json.h"
#include "correlate/verdict_json.h"
#include "tests/unit/rig.h"
#include "tests/unit/suites.h"

#define LINK link_between(topology, "node5", "node9")

static int64_t second;

/* The agents report so many seconds, and each is judged. */
static void go_on(const char *agents, int seconds, uint32_t dead)
{
    while (seconds--) {
        report_second(agents, second++, dead);
        run_pass();
    }
}

/* Compares the events so far, as in "firing node5>node9, resolved agent Z". */
static void assert_events(const char *expected)
{
    json_t *events = state_get_events(&rig->store, "0-0", 100, &failure);
    struct buffer text = {0};
    buffer_append(&text, "", 0);
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(json_array_get(events, i), 1);
        const json_t *labels = json_object_get(json_object_get(event, "alert"), "labels");
        buffer_printf(&text, "%s%s ", i ? ", " : "", get_text(event, "status"));
        if (json_object_get(labels, "from"))
            buffer_printf(&text, "%s>%s", get_text(labels, "from"), get_text(labels, "to"));
        for (const char *const *key = KEYS("node", "agent", "probe_job"); *key; key++)
            if (json_object_get(labels, *key))
                buffer_printf(&text, "%s %s", *key, get_text(labels, *key));
    }
    ck_assert_str_eq(text.bytes, expected);
    buffer_free(&text);
    json_decref(events);
}

static const char *assert_health(const char *state)
{
    ck_assert_int_eq(status_of(api_status(&rig->api, now_ms)), 200);
    const json_t *health = json_object_get(last_body, "health");
    ck_assert_msg(text_is(health, "state", state), "%s: %s", get_text(health, "state"),
                  get_text(health, "summary"));
    return get_text(health, "summary");
}

static int ask_with(struct answer (*ask)(struct api *, int64_t, const json_t *), json_t *request)
{
    int status = status_of(ask(&rig->api, now_ms, request));
    json_decref(request);
    return status;
}

static struct answer silence(struct api *api, int64_t at_ms, const json_t *request)
{
    return api_mark(api, at_ms, MARK_SILENCE, request, "");
}

START_TEST(a_fault_raises_one_alert_which_its_repair_resolves)
{
    assert_health("unknown");
    enlist("ABZ");
    go_on("ABZ", 3, NONE);
    assert_health("ok");
    go_on("ABZ", 1, LINK);
    assert_events("firing node5>node9");
    ASSERT_HAS(assert_health("critical"), "link node5 (swp2) -> node9 (swp1) loses 100%");
    go_on("ABZ", 5, LINK);
    go_on("ABZ", 4, NONE);
    assert_health("critical");
    go_on("ABZ", 4, NONE);
    assert_events("firing node5>node9, resolved node5>node9");
    assert_health("ok");

    ck_assert_int_eq(status_of(api_history(&rig->api, now_ms,
                                           (struct history_query){.from = "node9", .to = "node5"})),
                     200);
    const json_t *episode = json_array_get(json_object_get(last_body, "episodes"), 0);
    ck_assert_int_eq(get_time(episode, "since_ms"), START_MS + 3000);
    ck_assert_double_eq_tol((double)get_time(episode, "until_ms"), START_MS + 9000, 2500);
    ck_assert_double_eq(get_real(episode, "worst_loss"), 1);
    ck_assert_int_eq(
        status_of(api_history(&rig->api, now_ms, (struct history_query){.node = "node7"})), 200);
    assert_json(json_object_get(last_body, "episodes"), "[]");
    ck_assert_int_eq(
        status_of(api_history(&rig->api, now_ms, (struct history_query){.node = "nod7"})), 400);
}
END_TEST

START_TEST(a_restart_neither_repeats_an_alert_nor_drops_it)
{
    enlist("A");
    go_on("A", 3, LINK);
    rig_restart(NULL);
    assert_health("critical");
    go_on("A", 8, LINK);
    assert_events("firing node5>node9");
    rig_restart(NULL);
    go_on("A", 9, NONE);
    assert_events("firing node5>node9, resolved node5>node9");
}
END_TEST

START_TEST(want_of_evidence_resolves_nothing_and_alerts_by_itself)
{
    enlist("A");
    go_on("A", 2, LINK);
    go_on("", 40, NONE);
    assert_events("firing node5>node9, firing agent A, firing probe_job default");
    ASSERT_HAS(assert_health("unknown"), "no agent");
    now_ms += 10000;
    ASSERT_HAS(assert_health("unknown"), "no collector is correlating");
    ck_assert_int_eq(status_of(api_links(&rig->api, now_ms)), 503);
}
END_TEST

START_TEST(a_silent_agent_is_covered_for_and_warned_of)
{
    enlist("AZ");
    go_on("AZ", 2, NONE);
    go_on("A", 24, NONE);
    ASSERT_HAS(assert_health("warning"), "agent Z has been silent");
    assert_json(json_object_get(last_body, "unmonitored"), "[]");
    enlist("Z");
    go_on("AZ", 7, NONE);
    assert_events("firing agent Z, resolved agent Z");
}
END_TEST

static void go_on_overloaded(const char *agents, int seconds)
{
    rig->api.is_overloaded = rig->correlator.is_overloaded = true;
    go_on(agents, seconds, NONE);
    rig->api.is_overloaded = rig->correlator.is_overloaded = false;
}

static const char *state_of_last_agent(void)
{
    ck_assert_int_eq(status_of(api_status(&rig->api, now_ms)), 200);
    const json_t *agents = json_object_get(last_body, "agents");
    return get_text(json_array_get(agents, json_array_size(agents) - 1), "state");
}

START_TEST(an_overloaded_collector_sheds_old_reports_and_calls_none_of_it_loss)
{
    enlist("AZ");
    go_on("AZ", 3, NONE);
    go_on_overloaded("", 15);
    assert_events("");
    assert_health("unknown");
    ck_assert_str_ne(state_of_last_agent(), "silent");

    uint64_t stored = rig->api.reports[REPORT_STORED];
    rig->api.is_overloaded = true;
    ck_assert_int_eq(post(measure("Z", 3, NONE)), 429);
    ck_assert_uint_eq(rig->api.reports[REPORT_SHED], 1);
    rig->api.is_overloaded = false;
    ck_assert_int_eq(post(measure("Z", 3, NONE)), 200);
    ck_assert_uint_eq(rig->api.reports[REPORT_STORED], stored + 1);
    go_on("AZ", 2, NONE);
    assert_health("ok");
}
END_TEST

START_TEST(a_second_overload_does_not_bring_back_a_dead_agent)
{
    enlist("AZ");
    go_on("AZ", 12, NONE);
    go_on("A", 5, NONE);
    go_on_overloaded("A", 1);
    go_on("A", 8, NONE);
    ck_assert_str_eq(state_of_last_agent(), "silent");
    go_on_overloaded("A", 1);
    ck_assert_str_eq(state_of_last_agent(), "silent");
}
END_TEST

START_TEST(a_switch_takes_over_from_the_alert_of_its_link)
{
    enlist("ABZ");
    go_on("ABZ", 2, LINK);
    go_on("ABZ", 14, node_element(topology, topology_find(topology, "node5")));
    assert_events("firing node5>node9, firing node node5, resolved node5>node9");
}
END_TEST

START_TEST(a_silence_holds_an_alert_back_for_its_time)
{
    enlist("A");
    ck_assert_int_eq(ask_with(silence, json_pack("{ssss}", "node", "nod9", "duration", "9s")), 400);
    ASSERT_HAS(get_text(last_body, "error"), "node9");
    ck_assert_int_eq(
        ask_with(silence, json_pack("{s[ss]ss}", "link", "node9", "node5", "duration", "9s")), 201);
    go_on("A", 6, LINK);
    assert_events("");
    ASSERT_HAS(assert_health("ok"), "1 alert silenced");
    go_on("A", 3, LINK);
    assert_events("firing node5>node9");

    ck_assert_int_eq(ask_with(silence, json_pack("{ssss}", "node", "node7", "duration", "1h")),
                     201);
    assert_health("critical");
    ck_assert_int_eq(ask_with(silence, json_pack("{ssss}", "node", "node9", "duration", "1h")),
                     201);
    char *id = xstrdup(get_text(last_body, "id"));
    go_on("A", 1, LINK);
    ck_assert_int_eq(status_of(api_end_mark(&rig->api, MARK_SILENCE, id)), 200);
    ck_assert_int_eq(status_of(api_end_mark(&rig->api, MARK_SILENCE, id)), 404);
    go_on("A", 1, LINK);
    assert_events("firing node5>node9, resolved node5>node9, firing node5>node9");
    free(id);
}
END_TEST

START_TEST(one_collector_correlates_and_any_serves_the_agents)
{
    struct rig *first = rig, other;
    rig_start(&other, NULL);
    enlist("AB");
    rig = &other;
    report_second("AB", second++, LINK);
    run_pass();
    ck_assert(!other.lease.is_held);
    assert_events("");
    ck_assert_int_eq(status_of(api_verdict(&other.api, now_ms, (struct verdict_query){0})), 200);
    ck_assert_int_eq(verdict_health(last_body), HEALTH_FAULTY);

    /* The first stands still for longer than its lease, and then goes on where it was. */
    redis_do("DEL spinewalk:{state}:lease");
    go_on("AB", 1, LINK);
    ck_assert(other.lease.is_held);
    ck_assert(!correlator_pass(&first->correlator, now_ms, &failure));
    ASSERT_HAS(failure.message, "another collector has taken over");
    rig_stop(&other);
    rig = first;
    go_on("AB", 2, LINK);
    assert_events("firing node5>node9");
}
END_TEST

START_TEST(agents_keep_their_plans_through_a_long_outage)
{
    enlist("AB");
    go_on("AB", 2, NONE);
    ck_assert_int_eq(status_of(api_orders(&rig->api, now_ms, (struct agent_query){"B"})), 200);
    char *revision = xstrdup(get_text(last_body, "revision"));
    rig_restart(NULL);
    second += 120;
    go_on("A", 2, NONE);
    ck_assert_int_eq(status_of(api_orders(&rig->api, now_ms, (struct agent_query){"B"})), 200);
    ck_assert_str_eq(get_text(last_body, "revision"), revision);
    free(revision);
}
END_TEST

static const char TWO_JOBS[] =
    "jobs:\n"
    "- {name: always, rate: 500}\n"
    "- {name: jumbo, manual: true, duration: 4s, size: 9000, dscp: [46],\n"
    "   scope: {pod: node11}}\n";

static void run_jumbo(uint32_t dead)
{
    ck_assert_int_eq(ask_with(api_run, json_pack("{ss}", "job", "jumbo")), 202);
    run_pass();
    ck_assert_int_eq(
        status_of(api_plan(&rig->api, now_ms, (struct agent_query){"A", .job = "jumbo"})), 202);
    for (int i = 0; i < 4; i++) {
        now_ms = START_MS + second * 1000 + 1250;
        ck_assert_int_eq(post_job("jumbo", measure_job("jumbo", "Z", second, dead)), 200);
        go_on("AZ", 1, NONE);
    }
    ck_assert_int_eq(
        status_of(api_plan(&rig->api, now_ms, (struct agent_query){"Z", .job = "jumbo"})), 202);
}

START_TEST(what_a_run_found_stands_until_another_run_clears_it)
{
    rig_restart(TWO_JOBS);
    enlist("AZ");
    go_on("AZ", 2, NONE);
    ck_assert_int_eq(ask_with(api_run, json_pack("{ss}", "job", "jumbos")), 404);
    run_jumbo(link_between(topology, "node9", "node12"));
    go_on("AZ", 20, NONE);
    assert_events("firing node9>node12");
    assert_health("critical");
    ck_assert_int_eq(status_of(api_verdict(&rig->api, now_ms, (struct verdict_query){0})), 200);
    ASSERT_HAS(get_text(last_body, "reason"), "the last run of job jumbo");
    run_jumbo(NONE);
    assert_events("firing node9>node12, resolved node9>node12");
    assert_health("ok");
}
END_TEST

START_TEST(jobs_that_share_the_fabric_give_one_verdict)
{
    rig_restart(
        "jobs: [{name: west, scope: {pod: A}}, {name: east, scope: {pod: Z}, plane: srv6}]");
    enlist("AZ");
    for (; second < 4; second++) {
        now_ms = START_MS + second * 1000 + 1250;
        ck_assert_int_eq(post_job("west", measure_job("west", "A", second, NONE)), 200);
        if (second)
            ck_assert_int_eq(
                post_job("east", measure_job("east", "Z", second, second == 3 ? LINK : NONE)), 200);
        ck_assert_int_eq(status_of(api_verdict(&rig->api, now_ms, (struct verdict_query){0})), 200);
        ck_assert_int_eq(verdict_health(last_body), !second      ? HEALTH_UNKNOWN
                                                    : second < 3 ? HEALTH_HEALTHY
                                                                 : HEALTH_FAULTY);
    }
    ck_assert_str_eq(get_text(json_array_get(json_object_get(last_body, "faults"), 0), "job"),
                     "east");
    run_pass();
    rig_restart("jobs: [{name: west, scope: {pod: A}}]");
    run_pass();
    assert_events("firing node5>node9"); /* west's loops cross it too, and have yet to clear it */
    ck_assert_int_eq(status_of(api_verdict(&rig->api, now_ms, (struct verdict_query){0})), 200);
    ASSERT_HAS(get_text(last_body, "reason"), "do not cover every link");
    ck_assert_uint_eq(json_array_size(json_object_get(last_body, "unmonitored")), 16);
}
END_TEST

START_TEST(renaming_a_job_keeps_its_alert)
{
    enlist("A");
    go_on("A", 3, LINK);
    rig_restart("jobs: [name: other]");
    run_pass();
    go_on("A", 3, LINK);
    assert_events("firing node5>node9");
    go_on("A", 12, NONE);
    assert_events("firing node5>node9, resolved node5>node9");
}
END_TEST

START_TEST(a_run_is_fresh_evidence_only_for_a_while)
{
    rig_restart("jobs: [{name: daily, every: 1d, duration: 4s}]");
    run_pass();
    now_ms += 10000; /* no agent has come, so no run has been wasted */
    second += 10;
    enlist("A");
    go_on("A", 4, NONE);
    ASSERT_HAS(assert_health("ok"), "in the last runs");
    now_ms += 1000000;
    enlist("A");
    assert_health("unknown");
}
END_TEST

START_TEST(probes_over_a_switch_do_not_clear_an_entry_that_they_do_not_use)
{
    json_t *alert = json_loads(
        "{\"id\": \"x\", \"name\": \"SpinewalkFault\", \"state\": \"firing\", \"is_told\": true,"
        " \"seen_ms\": 1800000000000, \"witnesses\": {\"default\": {}},"
        " \"labels\": {\"node\": \"node6\", \"entry\": \"node6\"},"
        " \"fault\": {\"node\": \"node6\", \"entry\": {\"target\": \"node6\"}}}",
        0, NULL);
    ASSERT_OK(state_put(&rig->store, ALERTS_KEY, "x", alert, &failure));
    json_decref(alert);
    enlist("A");
    go_on("A", 12, NONE);
    assert_events("");
    second += 590;
    go_on("A", 2, NONE);
    ck_assert_int_eq(status_of(api_alerts(&rig->api, now_ms, "1")), 200);
    ASSERT_HAS(get_text(json_array_get(json_object_get(last_body, "alerts"), 0), "resolution"),
               "does not probe it now");
}
END_TEST

START_TEST(a_redis_that_is_out_of_memory_is_an_error_and_no_all_clear)
{
    enlist("A");
    go_on("A", 2, NONE);
    struct report report = measure("A", second, NONE);
    redis_do("CONFIG SET maxmemory 1");
    now_ms += 1000;
    ck_assert_int_eq(post(report), 503);
    ASSERT_HAS(get_text(last_body, "error"), "memory");
    ck_assert_int_eq(status_of(api_health(&rig->api)), 503);
    ck_assert_int_eq(status_of(api_status(&rig->api, now_ms)), 503);
    ck_assert(!correlator_pass(&rig->correlator, now_ms, &failure));
    now_ms += 4000;
    ck_assert_int_eq(status_of(api_verdict(&rig->api, now_ms, (struct verdict_query){0})), 200);
    ck_assert_int_eq(verdict_health(last_body), HEALTH_UNKNOWN);
    redis_do("CONFIG SET maxmemory 0");
    second += 5;
    go_on("A", 2, NONE);
    assert_health("ok");
}
END_TEST

START_TEST(a_redis_that_has_lost_everything_is_filled_again)
{
    enlist("A");
    go_on("A", 2, LINK);
    struct report report = measure("A", second, LINK);
    redis_do("FLUSHALL");
    now_ms += 1000;
    ck_assert_int_eq(status_of(api_orders(&rig->api, now_ms, (struct agent_query){"A"})), 503);
    ck_assert_int_eq(post(report), 503); /* so that the agent keeps it */
    run_pass();
    go_on("A", 1, LINK);
    assert_events("firing node5>node9");
}
END_TEST

static void add_tests_for_any_redis(TCase *tests)
{
    tcase_add_test(tests, a_fault_raises_one_alert_which_its_repair_resolves);
    tcase_add_test(tests, a_restart_neither_repeats_an_alert_nor_drops_it);
    tcase_add_test(tests, want_of_evidence_resolves_nothing_and_alerts_by_itself);
    tcase_add_test(tests, a_silent_agent_is_covered_for_and_warned_of);
    tcase_add_test(tests, a_switch_takes_over_from_the_alert_of_its_link);
    tcase_add_test(tests, a_silence_holds_an_alert_back_for_its_time);
    tcase_add_test(tests, one_collector_correlates_and_any_serves_the_agents);
    tcase_add_test(tests, agents_keep_their_plans_through_a_long_outage);
    tcase_add_test(tests, what_a_run_found_stands_until_another_run_clears_it);
    tcase_add_test(tests, jobs_that_share_the_fabric_give_one_verdict);
    tcase_add_test(tests, renaming_a_job_keeps_its_alert);
    tcase_add_test(tests, a_run_is_fresh_evidence_only_for_a_while);
    tcase_add_test(tests, probes_over_a_switch_do_not_clear_an_entry_that_they_do_not_use);
}

void add_correlator_tests(TCase *tests)
{
    if (!use_private_redis(tests))
        return;
    add_tests_for_any_redis(tests);
    tcase_add_test(tests, an_overloaded_collector_sheds_old_reports_and_calls_none_of_it_loss);
    tcase_add_test(tests, a_second_overload_does_not_bring_back_a_dead_agent);
    tcase_add_test(tests, a_redis_that_is_out_of_memory_is_an_error_and_no_all_clear);
    tcase_add_test(tests, a_redis_that_has_lost_everything_is_filled_again);
}

void add_cluster_store_tests(TCase *tests)
{
    if (!use_redis_cluster(tests))
        return;
    add_tests_for_any_redis(tests);
    add_store_tests(tests);
}
