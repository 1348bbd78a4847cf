#include "tests/unit/rig.h"

#include "base/json.h"
#include "base/stop.h"
#include "tests/unit/redis_servers.h"

struct rig *rig;
struct topology *topology;
struct private_redis private_server;
int64_t now_ms;
json_t *last_body;

static struct rig first_rig;
static struct test_cluster cluster;
static struct redis_address address;
static char folder[32];

void rig_start(struct rig *other, const char *config)
{
    *other = (struct rig){.store = {{address}, RETENTION_MS}};
    ASSERT_OK(jobs_from_text(config, topology, &other->jobs));
    patrols_start(&other->patrols, &other->jobs, (struct patrol_times){1000, 10000, RETENTION_MS},
                  &other->store, NULL, topology);
    lease_init(&other->lease, false);
    other->correlator = (struct correlator){&other->patrols, &other->lease, {0, 5000}, 86400000};
    other->api = (struct api){&other->patrols, &other->store};
}

void rig_stop(struct rig *other)
{
    lease_release(&other->lease, &other->store);
    api_forget_outlook(&other->api);
    correlator_free(&other->correlator);
    patrols_free(&other->patrols);
    jobs_free(&other->jobs);
    redis_close(&other->store.redis);
}

void rig_restart(const char *config)
{
    rig_stop(rig);
    rig_start(rig, config);
}

static void start_first(void)
{
    stop_on_signals();
    topology = figure1();
    now_ms = START_MS;
    rig_start(rig = &first_rig, NULL);
}

static void stop_first(void)
{
    json_decref(last_body);
    rig_stop(&first_rig);
    topology_free(topology);
}

static void start_with_private_redis(void)
{
    snprintf(folder, sizeof folder, "/tmp/spinewalk-test-XXXXXX");
    ck_assert_ptr_nonnull(mkdtemp(folder));
    ASSERT_OK(private_redis_start(&private_server, folder, 0, &failure));
    address = private_server.address;
    start_first();
}

static void stop_with_private_redis(void)
{
    stop_first();
    private_redis_stop(&private_server);
    remove_folder(folder);
}

void restart_private_redis(void)
{
    ASSERT_OK(private_redis_start(&private_server, folder, 0, &failure));
    rig->store.redis.paused_until_ns = 0;
}

static bool has_redis(void)
{
    if (system("command -v redis-server >/dev/null") == 0) // NOLINT(cert-env33-c): a literal
        return true;
    skip_tests("redis-server");
    return false;
}

bool use_private_redis(TCase *tests)
{
    tcase_add_checked_fixture(tests, start_with_private_redis, stop_with_private_redis);
    return has_redis();
}

static void start_cluster(void)
{
    cluster_start(&cluster);
    address = cluster.address;
}

static void stop_cluster(void)
{
    cluster_stop(&cluster);
}

static void start_on_cluster(void)
{
    cluster_empty(&cluster);
    start_first();
}

bool use_redis_cluster(TCase *tests)
{
    if (!has_redis())
        return false;
    tcase_add_unchecked_fixture(tests, start_cluster, stop_cluster);
    tcase_add_checked_fixture(tests, start_on_cluster, stop_first);
    return true;
}

int status_of(struct answer answer)
{
    json_decref(last_body);
    last_body = answer.body;
    return (int)answer.status;
}

void run_pass(void)
{
    ASSERT_OK(lease_check_in(&rig->lease, &rig->store, &(struct fleet_clock){0}, &failure));
    ASSERT_OK(patrols_read_history(&rig->patrols, now_ms, &failure));
    ASSERT_OK(!rig->lease.is_held || correlator_pass(&rig->correlator, now_ms, &failure));
}

void enlist(const char *agents)
{
    for (; *agents; agents++)
        ck_assert_int_eq(
            status_of(api_plan(&rig->api, now_ms, (struct agent_query){(char[]){*agents, 0}})) /
                100,
            2);
    run_pass();
}

struct report measure_job(const char *job, const char *agent, int64_t second, uint32_t dead)
{
    ck_assert_int_eq(
        status_of(api_plan(&rig->api, now_ms, (struct agent_query){agent, .job = job})), 200);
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

struct report measure(const char *agent, int64_t second, uint32_t dead)
{
    return measure_job(NULL, agent, second, dead);
}

int post_job(const char *job, struct report report)
{
    struct buffer packed = {0};
    report_pack(&report, REPORT_VERSION, &packed);
    int status =
        status_of(api_report(&rig->api, now_ms, (struct agent_query){.job = job}, &packed));
    buffer_free(&packed);
    report_free(&report);
    return status;
}

int post(struct report report)
{
    return post_job(NULL, report);
}

void report_second(const char *agents, int64_t second, uint32_t dead)
{
    now_ms = START_MS + second * 1000 + 1250;
    for (; *agents; agents++)
        ck_assert_int_eq(post(measure((char[]){*agents, 0}, second, dead)), 200);
}

const char *redis_do(const char *command)
{
    static char text[512];
    bool is_new;
    ASSERT_OK(redis_open(&rig->store.redis, &is_new, &failure));
    redis_queue(&rig->store.redis, command);
    redisReply *reply = redis_reply(&rig->store.redis, &failure);
    ASSERT_OK(reply);
    if (reply->type == REDIS_REPLY_INTEGER)
        snprintf(text, sizeof text, "%lld", reply->integer);
    else
        snprintf(text, sizeof text, "%s", reply->str ? reply->str : "");
    freeReplyObject(reply);
    return text;
}
