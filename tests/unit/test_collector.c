/* The API over a real Redis, on a made-up clock. */
#include <signal.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/stop.h"
#include "collector/api.h"
#include "collector/marksman.h"
#include "collector/private_redis.h"
#include "correlate/verdict_json.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define START_MS INT64_C(1800000000000)
#define RETENTION_MS 600000
#define PROBES 50

static char folder[32];
static struct private_redis server;
static struct topology *topology;
static struct fleet fleet;
static struct store store;
static struct api api;
static int64_t now_ms;
static json_t *last_body;

static void start_fleet(void)
{
    ASSERT_OK(
        fleet_init(&fleet, topology, &(struct plan_request){.max_segments = 6}, 1000, &failure));
}

static void start_collector(void)
{
    stop_on_signals();
    snprintf(folder, sizeof folder, "/tmp/spinewalk-test-XXXXXX");
    ck_assert_ptr_nonnull(mkdtemp(folder));
    ASSERT_OK(private_redis_start(&server, folder, &failure));
    topology = figure1();
    start_fleet();
    store = (struct store){{server.address}, RETENTION_MS};
    api = (struct api){&fleet, &store, 10000};
    now_ms = START_MS;
}

static void stop_collector(void)
{
    json_decref(last_body);
    redis_close(&store.redis);
    private_redis_stop(&server);
    fleet_free(&fleet);
    topology_free(topology);
    const char *const files[] = {"lock", "redis.log", "dump.rdb"};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        char *path = xasprintf("%s/%s", folder, files[i]);
        unlink(path);
        free(path);
    }
    ck_assert_int_eq(rmdir(folder), 0);
}

static int status_of(struct answer answer)
{
    json_decref(last_body);
    last_body = answer.body;
    return answer.status;
}

/* One letter a host. */
static void enlist(const char *agents)
{
    for (; *agents; agents++)
        ck_assert_int_eq(status_of(api_plan(&api, now_ms, (char[]){*agents, 0}, NULL)) / 100, 2);
    ASSERT_OK(fleet_refresh(&fleet, &store, now_ms, &failure));
}

/* What the agent would report of that second, if the link `dead` (or NONE) were a black hole. */
static struct report measure(const char *agent, int64_t second, uint32_t dead)
{
    ck_assert_int_eq(status_of(api_plan(&api, now_ms, agent, NULL)), 200);
    const json_t *paths = json_object_get(json_object_get(last_body, "plan"), "paths");
    struct report report = {.plan_id = strtoull(get_text(last_body, "plan_id"), NULL, 16),
                            .window_ms = START_MS + second * 1000,
                            .path_count = json_array_size(paths)};
    snprintf(report.agent, sizeof report.agent, "%s", agent);
    report.counts = xcalloc(report.path_count, sizeof *report.counts);
    for (uint32_t p = 0; p < report.path_count; p++) {
        struct walk walk;
        uint32_t elements[MAX_PATH_ELEMENTS];
        ASSERT_OK(walk_from_json(topology, json_object_get(json_array_get(paths, p), "hops"), &walk,
                                 &failure));
        bool lost =
            ids_contain(elements, path_elements(topology, walk_path(&walk), elements), dead);
        report.counts[p] = (struct path_counts){PROBES, lost ? 0 : PROBES};
    }
    return report;
}

/* Frees the report. */
static int post(struct report report)
{
    struct buffer packed = {0};
    report_pack(&report, REPORT_VERSION, &packed);
    int status = status_of(api_report(&api, now_ms, packed.bytes, packed.length));
    buffer_free(&packed);
    report_free(&report);
    return status;
}

static void report_second(const char *agents, int64_t second, uint32_t dead)
{
    now_ms = START_MS + second * 1000 + 1250;
    for (; *agents; agents++)
        ck_assert_int_eq(post(measure((char[]){*agents, 0}, second, dead)), 200);
}

static enum health health_over(const char *window)
{
    ck_assert_int_eq(status_of(api_verdict(&api, now_ms, (struct verdict_query){.window = window})),
                     200);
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
    struct history history = {RETENTION_MS, 10000};
    struct marksman marksman = {0};
    uint32_t link = link_between(topology, "node5", "node9");
    enlist("A");
    for (int second = 0; second < 300; second++)
        report_slight_loss(second, link, 25);
    ck_assert_int_eq(health_over(NULL), HEALTH_HEALTHY);
    api.history = &history;
    for (int refresh = 0; refresh < 4; refresh++) /* as a collector that has just started does */
        ASSERT_OK(history_refresh(&history, &fleet, &store, now_ms, &failure));
    ck_assert_uint_eq(history.count, MOST_HISTORY_SLABS);
    ck_assert_int_eq(health_over("10s"), HEALTH_HEALTHY);
    ck_assert_int_eq(health_over(NULL), HEALTH_FAULTY);
    assert_blames_only("node5", "node9");

    ASSERT_OK(marksman_review(&marksman, &fleet, &store, &history, now_ms, &failure));
    struct report crossing = measure("A", 300, link);
    const json_t *aimed = json_object_get(last_body, "aim");
    ck_assert_uint_gt(json_array_size(aimed), 0);
    for (size_t i = 0; i < json_array_size(aimed); i++)
        ck_assert_uint_eq(crossing.counts[json_integer_value(json_array_get(aimed, i))].received,
                          0);
    report_free(&crossing);
    history_free(&history);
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
    struct history history = {RETENTION_MS, 10000};
    api.history = &history;
    enlist("AB");
    for (int second = 0; second < 17; second++)
        report_second("AB", second, second < 10 ? link_between(topology, "node5", "node9") : NONE);
    ASSERT_OK(history_refresh(&history, &fleet, &store, now_ms, &failure));
    ck_assert_uint_eq(history.count, 1);
    enlist("Z");
    report_second("ABZ", 17, NONE);
    ck_assert_int_ne(health_over(NULL), HEALTH_FAULTY);
    history_free(&history);
}
END_TEST

START_TEST(a_path_with_loss_of_its_own_is_taken_apart_for_a_while)
{
    struct history history = {0, 10000};
    struct marksman marksman = {0};
    enlist("A");
    uint32_t planned = plan_size(&fleet.plan);
    struct report report = measure("A", 0, NONE);
    report.counts[3].received = 0;
    now_ms += 1250;
    ck_assert_int_eq(post(report), 200);
    for (int review = 0; review < 2; review++)
        ASSERT_OK(marksman_review(&marksman, &fleet, &store, &history, now_ms, &failure));
    ck_assert_uint_eq(fleet.extensions, 1);
    report = measure("A", 1, NONE);
    ck_assert_uint_gt(report.path_count, planned);
    report_free(&report);
    ASSERT_OK(marksman_review(&marksman, &fleet, &store, &history, now_ms + 301000, &failure));
    ck_assert_uint_eq(plan_size(&fleet.plan), planned);
}
END_TEST

START_TEST(reports_of_the_first_release_are_still_evidence)
{
    enlist("A");
    now_ms += 1250;
    struct report report = measure("A", 0, link_between(topology, "node5", "node9"));
    struct buffer packed = {0};
    report_pack(&report, 1, &packed);
    ASSERT_OK(store_put_report(&store, &report, packed.bytes, packed.length, &failure));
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
    ASSERT_OK(fleet_refresh(&fleet, &store, now_ms, &failure));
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
                              .path_count = fleet.shares[topology_find(topology, "Z")].path_count};
    for (int second = 0; second < 13; second++) {
        report_second("A", second, NONE);
        blocked.window_ms = START_MS + second * INT64_C(1000);
        blocked.counts = xcalloc(blocked.path_count, sizeof *blocked.counts);
        ck_assert_int_eq(post(blocked), 200);
        ck_assert_uint_eq(strtoull(get_text(last_body, "plan_id"), NULL, 16), plan_id);
        ASSERT_OK(fleet_refresh(&fleet, &store, now_ms, &failure));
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
    private_redis_stop(&server);
    ck_assert_int_eq(status_of(api_verdict(&api, now_ms, (struct verdict_query){0})), 503);
    ck_assert_int_eq(status_of(api_health(&api)), 503);
    ASSERT_OK(private_redis_start(&server, folder, &failure));
    for (int changed = 0; changed < 2; changed++) {
        topology->vertices[4].index += 100 * changed;
        fleet_free(&fleet);
        start_fleet();
        ck_assert_int_eq(health_over(NULL), changed ? HEALTH_UNKNOWN : HEALTH_HEALTHY);
    }
}
END_TEST

START_TEST(a_killed_redis_is_started_again)
{
    enlist("A");
    struct report report = measure("A", 0, NONE);
    pid_t first = server.pid;
    kill(first, SIGKILL);
    while (server.pid == first || status_of(api_health(&api)) != 200) {
        private_redis_supervise(&server);
        sleep_until(monotonic_ns() + 20 * MILLISECOND);
    }
    now_ms += 1250;
    ck_assert_int_eq(post(report), 200); /* which also stores the plan again */
    ck_assert_int_eq(health_over(NULL), HEALTH_HEALTHY);
}
END_TEST

START_TEST(bad_requests_are_refused)
{
    enlist("A");
    ck_assert_int_eq(status_of(api_plan(&api, now_ms, "node1", NULL)), 404);
    ck_assert_int_eq(status_of(api_plan(&api, now_ms, "\xff", NULL)), 404);
    ck_assert_int_eq(status_of(api_report(&api, now_ms, NULL, 0)), 400);
    ck_assert_int_eq(status_of(api_verdict(&api, now_ms, (struct verdict_query){.window = "1h"})),
                     400);
    ck_assert_int_eq(status_of(api_verdict(&api, now_ms, (struct verdict_query){.detect = "50%"})),
                     400);
    ck_assert_int_eq(status_of(api_verdict(&api, now_ms,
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

START_TEST(all_data_expires_and_a_newer_format_is_left_alone)
{
    enlist("ABZ");
    report_second("ABZ", 0, NONE);
    redis_queue(&store.redis, "INFO keyspace");
    redisReply *reply = redis_reply(&store.redis, &failure);
    ASSERT_HAS(reply->str, "keys=6,expires=5"); /* all but the format's version */
    freeReplyObject(reply);

    redis_queue(&store.redis, "SET spinewalk:format 2");
    ASSERT_OK(redis_flush(&store.redis, &failure));
    ck_assert_int_eq(status_of(api_health(&api)), 503);
    ck_assert_int_eq(status_of(api_plan(&api, now_ms, "A", NULL)), 503);
    ASSERT_HAS(get_text(last_body, "error"), "format 2");
}
END_TEST

START_TEST(redis_urls_name_a_host_or_a_socket)
{
    struct redis_address address;
    ASSERT_OK(redis_url_parse("redis://[::1]/3", &address, &failure));
    ck_assert(address.endpoint.port == 6379 && address.database == 3);
    ASSERT_OK(redis_url_parse("unix:///run/r.sock", &address, &failure));
    ck_assert_str_eq(address.socket_path, "/run/r.sock");
    ck_assert(!redis_url_parse("redis://:secret@localhost", &address, &failure));
    ck_assert_ptr_null(strstr(failure.message, "secret"));
}
END_TEST

void add_collector_tests(TCase *tests)
{
    if (system("command -v redis-server >/dev/null") != 0) { // NOLINT(cert-env33-c): a literal
        skip_tests("redis-server");
        return;
    }
    tcase_add_checked_fixture(tests, start_collector, stop_collector);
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
    tcase_add_test(tests, reports_outlive_a_restart_but_not_a_change_of_topology);
    tcase_add_test(tests, a_killed_redis_is_started_again);
    tcase_add_test(tests, bad_requests_are_refused);
    tcase_add_test(tests, all_data_expires_and_a_newer_format_is_left_alone);
    tcase_add_test(tests, redis_urls_name_a_host_or_a_socket);
}
