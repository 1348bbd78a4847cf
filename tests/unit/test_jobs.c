/* Jobs' configs, scopes and schedules. */
#include "base/json.h"
#include "collector/schedule.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define MIDNIGHT_MS INT64_C(1799971200000)
#define MINUTE_MS INT64_C(60000)

static struct topology *topology;
static struct jobs jobs;

static void set_up(void)
{
    topology = figure1();
}

static void tear_down(void)
{
    jobs_free(&jobs);
    topology_free(topology);
}

static bool read_one(const char *job)
{
    char *config = xasprintf("jobs:\n  - {%s}\n", job);
    bool ok = jobs_from_text(config, topology, &jobs);
    free(config);
    return ok;
}

START_TEST(a_job_is_read_in_any_letter_case)
{
    ASSERT_OK(
        read_one("Name: n, CRON: 0 2 * * *, duration: 5m, scope: {Hosts: [A, Z]}, plane: SRv6,"
                 " coverage: Paths, rate: '2000', size: small, dscp: [46, 0, 46]"));
    json_t *json = job_json(jobs.items);
    assert_json(json, "{'name':'n','schedule':'5m at 0 2 * * *','scope':'hosts A,Z',"
                      "'coverage':'paths','dscp':[46,0],'rate':2000,'size':0}");
    ck_assert_int_eq(jobs.items->request.plane, PLANE_SRV6);
    json_decref(json);
}
END_TEST

static const char *const BAD_JOBS[][2] = {
    {"rate: 5", "name"},
    {"name: a b", "letters, digits"},
    {"name: a, evry: 5m", "did you mean"},
    {"name: a, every: 5m, cron: '@daily'", "only one of"},
    {"name: a, duration: 5m", "needs every, cron or manual"},
    {"name: a, every: 5m, duration: 5m", "shorter"},
    {"name: a, cron: 0 25 * * *", "hour"},
    {"name: a, scope: pod", "expected all"},
    {"name: a, scope: {pod: node5}", "spine"},
    {"name: a, scope: {pod: nowhere}", "unknown node"},
    {"name: a, scope: {tier: core}", "no switch is in the tier"},
    {"name: a, scope: {hosts: [A, node1]}", "node1"},
    {"name: a, scope: {hosts: []}", "a list of 1"},
    {"name: a, plane: ip", "mpls|srv6"},
    {"name: a, dscp: 64", "0 to 63"},
    {"name: a, size: 10", "256 to 9216"},
    {"name: a, rate: 0", "rate"},
    {"name: a}\n  - {name: a", "two jobs"},
};

START_TEST(a_bad_job_is_refused_with_its_line_and_cause)
{
    ck_assert(!read_one(BAD_JOBS[_i][0]));
    ASSERT_HAS(failure.message, strchr(BAD_JOBS[_i][0], '\n') ? "f:3:" : "f:2:");
    ASSERT_HAS(failure.message, BAD_JOBS[_i][1]);
}
END_TEST

static const struct {
    const char *scope;
    uint32_t links;
} SCOPES[] = {{"pod: node2", 16},    {"pod: [A, node10]", 32}, {"tier: spine", 16},
              {"tier: 3", 16},       {"tier: Leaf", 32},       {"hosts: [A, B]", 8},
              {"hosts: [A, Z]", 24}, {"hosts: A", 12}};

START_TEST(a_plan_covers_the_links_of_its_scope)
{
    char *job = xasprintf("name: a, scope: {%s}", SCOPES[_i].scope);
    ASSERT_OK(read_one(job));
    bool *marks, *is_crossed = xcalloc(element_count(topology), sizeof *is_crossed);
    ASSERT_OK(scope_mark(topology, &jobs.items->scope, &marks, &failure));
    struct plan plan =
        plan_of(topology, NULL, (struct plan_request){.max_segments = 6, .scope = marks});
    for (uint32_t p = 0; p < plan_size(&plan); p++)
        for (uint32_t hop = 1; hop < plan_path(&plan, p).length; hop++)
            is_crossed[path_link(topology, plan_path(&plan, p), hop)] = true;
    uint32_t links = 0;
    for (uint32_t l = 0; l < topology->link_count; l++) {
        links += marks[l] && is_fabric_link(topology, l);
        ck_assert(is_crossed[l] || !marks[l]);
    }
    ck_assert_uint_eq(links, SCOPES[_i].links);
    plan_free(&plan);
    free(is_crossed);
    free(marks);
    free(job);
}
END_TEST

/* The minutes at which runs start, as the clock goes from one minute to another. */
static void assert_starts(struct run *run, int64_t from, int64_t to, const char *expected)
{
    json_t *starts = json_array();
    for (int64_t now_ms = MIDNIGHT_MS + from * MINUTE_MS; now_ms < MIDNIGHT_MS + to * MINUTE_MS;
         now_ms += 700)
        if (run_advance(run, jobs.items, false, now_ms) && run->started_ms == now_ms)
            json_array_append_new(starts, json_integer((now_ms - MIDNIGHT_MS) / MINUTE_MS));
    assert_json(starts, expected);
    json_decref(starts);
}

START_TEST(an_interval_does_not_drift_and_missed_runs_are_made_up_once)
{
    struct run run = {0};
    ASSERT_OK(read_one("name: a, every: 10m"));
    assert_starts(&run, 3, 35, "[3,13,23,33]");
    assert_starts(&run, 100, 115, "[100,110]");
    ck_assert(!is_running(&run, jobs.items, run.started_ms + MINUTE_MS));
    ck_assert(run_advance(&run, jobs.items, true, MIDNIGHT_MS + 115 * MINUTE_MS));
    ck_assert(is_running(&run, jobs.items, MIDNIGHT_MS + 115 * MINUTE_MS));
    assert_starts(&run, 116, 125, "[120]");
}
END_TEST

START_TEST(a_cron_run_that_was_long_missed_is_left_out)
{
    struct run run = {0};
    ASSERT_OK(read_one("name: a, cron: 30 * * * *"));
    assert_starts(&run, 0, 100, "[30,90]");
    assert_starts(&run, 152, 160, "[152]");
    assert_starts(&run, 230, 280, "[270]");
}
END_TEST

void add_jobs_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_job_is_read_in_any_letter_case);
    tcase_add_loop_test(tests, a_bad_job_is_refused_with_its_line_and_cause, 0, COUNT_OF(BAD_JOBS));
    tcase_add_loop_test(tests, a_plan_covers_the_links_of_its_scope, 0, COUNT_OF(SCOPES));
    tcase_add_test(tests, an_interval_does_not_drift_and_missed_runs_are_made_up_once);
    tcase_add_test(tests, a_cron_run_that_was_long_missed_is_left_out);
}
