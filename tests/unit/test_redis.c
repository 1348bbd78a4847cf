/* The Redis client and the private server, on real servers. */
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "collector/private_redis.h"
#include "collector/redis_cluster.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/redis_servers.h"
#include "tests/unit/suites.h"

#define ACL_COMMANDS                                                                               \
    "+@read +@write +@scripting -@dangerous +time +select +role +cluster|slots +asking"
#define ACL_RULE "~spinewalk:* " ACL_COMMANDS

static struct test_cluster cluster;
static struct redis redis;
static int openings; /* how often redis_open has said that the connection is new */
static char answer[64];
static char folder[32];
static struct private_redis own;

static bool open_redis(void)
{
    bool is_new, ok = redis_open(&redis, &is_new, &failure);
    openings += is_new;
    return ok;
}

static bool take_answer(void)
{
    redisReply *reply = redis_reply(&redis, &failure);
    if (!reply) {
        ck_assert_uint_eq(redis.pending, 0);
        return false;
    }
    snprintf(answer, sizeof answer, "%s", reply->str ? reply->str : "");
    freeReplyObject(reply);
    return true;
}

static bool run(const char *command)
{
    if (!open_redis())
        return false;
    redis_queue(&redis, command);
    return take_answer();
}

#define ASSERT_ANSWER(command, expected)                                                           \
    do {                                                                                           \
        ASSERT_OK(run(command));                                                                   \
        ck_assert_str_eq(answer, expected);                                                        \
    } while (0)

#define ASSERT_REFUSED(command, cause)                                                             \
    do {                                                                                           \
        ck_assert(!run(command));                                                                  \
        ASSERT_HAS(failure.message, cause);                                                        \
    } while (0)

static void use_address(const struct redis_address *address)
{
    redis_close(&redis);
    redis = (struct redis){*address};
    openings = 0;
}

static void use_url(const char *start, uint16_t port, const char *end)
{
    struct redis_address address;
    char *url = xasprintf("%s127.0.0.1:%u%s", start, port, end);
    ASSERT_OK(redis_url_parse(url, &address, &failure));
    free(url);
    use_address(&address);
}

START_TEST(urls_name_a_server_sentinels_or_a_cluster)
{
    struct redis_address at;
    ASSERT_OK(redis_url_parse("redis://[::1]/3", &at, &failure));
    ck_assert(at.endpoints[0].port == 6379 && at.database == 3 && !*at.user);
    ASSERT_OK(redis_url_parse("unix:///run/r@1.sock", &at, &failure));
    ck_assert_str_eq(at.socket_path, "/run/r@1.sock");
    ASSERT_OK(redis_url_parse("redis+sentinel://me@a:1,b/main/2", &at, &failure));
    ck_assert(at.mode == REDIS_SENTINEL && at.endpoint_count == 2 && at.database == 2);
    ck_assert(at.endpoints[0].port == 1 && at.endpoints[1].port == 26379);
    ck_assert(!strcmp(at.user, "me") && !strcmp(at.master, "main"));
    ASSERT_OK(redis_url_parse("redis+cluster://a,[::1]:7,c", &at, &failure));
    ck_assert(at.mode == REDIS_CLUSTER && at.endpoint_count == 3);
}
END_TEST

static const char *const BAD_URLS[][2] = {
    {"redis://:hush@a", "--redis-password-file"},
    {"redis+cluster://me:hush/@x@a,b", "--redis-password-file"},
    {"redis://a?password=hush", "--redis-password-file"},
    {"unix://me:hush@/r.sock", "--redis-password-file"},
    {"redis://me:hush", "host 1"},
    {"redis+cluster://hush,", "host 2"},
    {"redis://hush:0", "host 1"},
    {"redis://a/hush", "database"},
    {"redis://a,hush", "several hosts"},
    {"redis+cluster://hush/1", "only database 0"},
    {"redis+cluster://a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,hush", "at most 16"},
    {"redis+sentinel://hush", "master's name"},
    {"rediss://:hush@a", "TLS"},
    {"hush", "expected redis://"},
};

START_TEST(bad_urls_are_refused_and_not_repeated)
{
    for (size_t i = 0; i < COUNT_OF(BAD_URLS); i++) {
        ck_assert(!redis_url_parse(BAD_URLS[i][0], &redis.address, &failure));
        ASSERT_HAS(failure.message, BAD_URLS[i][1]);
        ck_assert_ptr_null(strstr(failure.message, "hush"));
    }
}
END_TEST

START_TEST(passwords_and_acl_users_log_in)
{
    struct test_server server;
    server_start(&server, PLAIN_SERVER, "requirepass \"a b\"\nuser me on >mine " ACL_RULE "\n");
    use_url("redis://", server.port, "");
    ASSERT_REFUSED("TIME", "wants a password; give --redis-password-file");
    use_url("redis://", server.port, "");
    redis.address.password = (struct secret){"hush"};
    ASSERT_REFUSED("TIME", "WRONGPASS");
    redis.address.password = (struct secret){"a b"};
    AWAIT(run("SET spinewalk:a 0"));

    use_url("redis://me@", server.port, "/2");
    redis.address.password = (struct secret){"mine"};
    ASSERT_REFUSED("GET other", "ACL rule");
    ASSERT_ANSWER("GET spinewalk:a", "");
    ck_assert_int_eq(openings, 2); /* whoever checks a new server must get to check it again */
    ASSERT_OK(run("EVAL redis.call('TIME');redis.call('XADD',KEYS[1],'*',1,2) 1 spinewalk:s"));
    ASSERT_REFUSED("FLUSHALL", "NOPERM");
    ASSERT_OK(run("TIME"));
    ck_assert_int_eq(openings, 2);
    server_stop(&server);
}
END_TEST

START_TEST(a_password_that_redis_echoes_is_not_shown)
{
    struct test_server server;
    server_start(&server, PLAIN_SERVER, "rename-command AUTH \"\"\n");
    use_url("redis://", server.port, "");
    redis.address.password = (struct secret){"hush"};
    ASSERT_REFUSED("TIME", "unknown command 'AUTH'");
    ck_assert_ptr_null(strstr(failure.message, "hush"));
    server_stop(&server);
}
END_TEST

START_TEST(the_wrong_kind_of_url_is_told_the_right_one)
{
    struct test_server server;
    server_start(&server, PLAIN_SERVER, "\n");
    use_url("redis+cluster://", server.port, "");
    ASSERT_REFUSED("TIME", "use redis://");
    use_url("redis://", cluster.nodes[0].port, "");
    ASSERT_REFUSED("TIME", "use redis+cluster://");
    server_stop(&server);
}
END_TEST

START_TEST(a_silent_server_is_left_alone_for_a_while)
{
    struct test_server server;
    server_start(&server, PLAIN_SERVER, "\n");
    use_url("redis://", server.port, "");
    ASSERT_OK(run("SET a 1"));
    kill(server.pid, SIGSTOP);
    waitpid(server.pid, NULL, WUNTRACED);
    int64_t start = monotonic_ns();
    ASSERT_REFUSED("ECHO late", "no answer within 2");
    ck_assert_int_ge(redis.paused_until_ns, start + REDIS_PATIENCE + SECOND);
    kill(server.pid, SIGCONT);
    redis.paused_until_ns = INT64_MAX;
    failure = (struct error){0};
    ASSERT_REFUSED("GET a", "no answer within 2");
    redis.paused_until_ns = 0;
    ASSERT_ANSWER("GET a", "1");

    ck_assert(!server_says(&server, "ERR", "CLIENT KILL TYPE normal"));
    ASSERT_ANSWER("GET a", "1");
    ck_assert_int_eq(openings, 3);
    server_stop(&server);
}
END_TEST

static redisReply *ask_sentinel(const struct test_server *sentinel, const char *command)
{
    struct redis_link link = {{"127.0.0.1", sentinel->port}, MINUTE, .is_sentinel = true};
    ASSERT_OK(redis_link_open(&link, &redis.address, &failure));
    redisReply *reply = redis_link_ask(&link, &failure, command);
    ASSERT_OK(reply);
    redis_link_close(&link);
    return reply;
}

static bool knows_its_replica(const struct test_server *sentinel)
{
    redisReply *list = ask_sentinel(sentinel, "SENTINEL REPLICAS m");
    bool does =
        list->elements && !strcmp(redis_field(list->element[0], "master-link-status"), "ok");
    freeReplyObject(list);
    return does;
}

/*
 * The URL names a dead sentinel, one that cannot log in to the servers and so never hears of a
 * failover, and a good one. In turn 0 the old master goes on answering; in turn 1 it is killed.
 */
START_TEST(writes_follow_the_master_that_sentinels_promote)
{
    struct test_server master, replica, dead, stale, good;
    server_start(&master, PLAIN_SERVER, "requirepass data\nuser me on >mine " ACL_RULE "\n");
    server_start(&replica, PLAIN_SERVER,
                 "requirepass data\nuser me on >mine " ACL_RULE "\nmasterauth data\n"
                 "replicaof 127.0.0.1 %u\n",
                 master.port);
    server_start(&dead, SENTINEL_SERVER, "\n");
    server_kill(&dead);
    server_start(&stale, SENTINEL_SERVER, "requirepass s\nsentinel monitor m 127.0.0.1 %u 2\n",
                 master.port);
    use_url("redis://", master.port, "");
    redis.address.password = (struct secret){"data"};
    ASSERT_OK(run("SET spinewalk:a 1"));
    use_url("redis://", replica.port, "");
    redis.address.password = (struct secret){"data"};
    AWAIT(run("GET spinewalk:a") && *answer);
    ASSERT_REFUSED("SET spinewalk:a 2", "a replica, so it refuses writes");
    server_start(&good, SENTINEL_SERVER,
                 "requirepass s\nsentinel monitor m 127.0.0.1 %u 1\nsentinel auth-pass m data\n"
                 "sentinel failover-timeout m 3000\n",
                 master.port);

    char *others = xasprintf(",127.0.0.1:%u,127.0.0.1:%u/m", stale.port, good.port);
    use_url("redis+sentinel://me@", dead.port, others);
    free(others);
    redis.address.password = (struct secret){"mine"};
    ASSERT_REFUSED("TIME", "--sentinel-password-file");
    redis.address.sentinel_password = (struct secret){"s"};
    AWAIT(run("SET spinewalk:b 1"));

    AWAIT(knows_its_replica(&good));
    /* Else it would soon demote the old master, and so tell the client. */
    freeReplyObject(ask_sentinel(&good, "SENTINEL DEBUG publish-period 600000"));
    if (_i)
        server_kill(&master);
    freeReplyObject(ask_sentinel(&good, _i ? "SENTINEL SET m down-after-milliseconds 500"
                                           : "SENTINEL FAILOVER m"));
    /* A refusal names the server that the client is on. */
    AWAIT(!run("GET other") && strstr(failure.message, "NOPERM") &&
          strtol(strchr(failure.message, ':') + 1, NULL, 10) == replica.port);
    ASSERT_OK(run("SET spinewalk:b 2"));
    ASSERT_ANSWER("GET spinewalk:a", "1");

    server_kill(&good); /* what the stale one still says must not lead back */
    server_kill(&replica);
    for (int i = 0; i < 2; i++) {
        redis.paused_until_ns = 0;
        ck_assert(!run("SET spinewalk:b 3"));
    }
    struct test_server *servers[] = {&master, &replica, &dead, &stale, &good};
    for (size_t i = 0; i < COUNT_OF(servers); i++)
        server_stop(servers[i]);
}
END_TEST

START_TEST(a_cluster_answers_a_long_pipeline_in_order)
{
    static const char *const FORMS[][2] = {{"{}", ""}, {"x{", "}{y}"}, {"\xff}{", ""}};
    use_address(&cluster.address);
    AWAIT(open_redis());
    for (int i = 0; i < CLUSTER_SIZE; i++)
        ck_assert(server_says(&cluster.nodes[i], "OK", "CONFIG RESETSTAT"));
    for (int i = 0; i < 3000; i++) {
        char key[32], tagged[32], value[16];
        snprintf(key, sizeof key, "%s%d%s", FORMS[i % 3][0], i, FORMS[i % 3][1]);
        snprintf(tagged, sizeof tagged, "{%d}", i);
        size_t length = (size_t)snprintf(value, sizeof value, "%d", i) + 1;
        redis_queue_words(&redis, 3, (const char *[]){"SET", key, value},
                          (size_t[]){3, strlen(key), length});
        redis_queue(&redis, "GET %s", key);
        redis_queue_words(&redis, 5,
                          (const char *[]){"eval", "return KEYS[1]", "2", tagged, tagged}, NULL);
    }
    for (int i = 0; i < 3000; i++) {
        ASSERT_OK(take_answer() && take_answer());
        ck_assert_int_eq(strtol(answer, NULL, 10), i);
        ASSERT_OK(take_answer());
        ck_assert_int_eq(strtol(answer + 1, NULL, 10), i);
    }
    for (int i = 0; i < CLUSTER_SIZE; i++)
        ck_assert(server_says(&cluster.nodes[i], "db0", "INFO keyspace") &&
                  !server_says(&cluster.nodes[i], "MOVED", "INFO errorstats"));

    redis_queue(&redis, "MGET a b");
    redis_queue(&redis, "TIME");
    ck_assert(!redis_flush(&redis, &failure) && !redis.pending);
    ASSERT_HAS(failure.message, "CROSSSLOT");
    ASSERT_ANSWER("GET {}0", "0");
    ck_assert_int_eq(openings, 1);
}
END_TEST

struct node_id {
    char text[41];
};

static struct node_id id_of(const struct test_server *node)
{
    struct node_id id;
    struct redis_link link = {{"127.0.0.1", node->port}, MINUTE};
    ASSERT_OK(redis_link_open(&link, &cluster.address, &failure));
    redisReply *reply = allocated(redis_link_ask(&link, &failure, "CLUSTER MYID"));
    snprintf(id.text, sizeof id.text, "%s", reply->str);
    freeReplyObject(reply);
    redis_link_close(&link);
    return id;
}

static void assert_both_keys_are_read(void)
{
    ASSERT_OK(open_redis());
    redis_queue(&redis, "GET {b}1");
    redis_queue(&redis, "GET a");
    redis_queue(&redis, "GET {b}2");
    for (const char *expected = "1a2"; *expected; expected++) {
        ASSERT_OK(take_answer());
        ck_assert_int_eq(*answer, *expected);
    }
}

START_TEST(keys_are_found_while_and_after_their_slot_moves)
{
    const struct test_server *from = &cluster.nodes[0], *to = &cluster.nodes[1];
    int slot = redis_key_slot("b", 1);
    for (int i = 0; i < CLUSTER_SIZE; i++)
        ck_assert(
            server_says(&cluster.nodes[i], "OK", "ACL SETUSER me on nopass ~* " ACL_COMMANDS));
    use_url("redis+cluster://me@", from->port, "");
    AWAIT(run("SET {b}1 1") && run("SET a a"));
    ck_assert(server_says(to, "OK", "CLUSTER SETSLOT %d IMPORTING %s", slot, id_of(from).text));
    ck_assert(server_says(from, "OK", "CLUSTER SETSLOT %d MIGRATING %s", slot, id_of(to).text));
    ASSERT_OK(run("SET {b}2 2"));
    ck_assert(server_says(to, "{b}2", "KEYS *"));
    assert_both_keys_are_read();
    ASSERT_REFUSED("EVAL return 2 {b}1 {b}2", "moving between nodes");

    ck_assert(server_says(from, "OK", "MIGRATE 127.0.0.1 %d {b}1 0 60000", to->port));
    for (int i = 1; i >= 0; i--)
        ck_assert(server_says(&cluster.nodes[i], "OK", "CLUSTER SETSLOT %d NODE %s", slot,
                              id_of(to).text));
    assert_both_keys_are_read();
    ASSERT_OK(run("EVAL return 2 {b}1 {b}2"));
}
END_TEST

START_TEST(a_cluster_is_found_again_when_its_only_seed_dies)
{
    struct test_cluster doomed;
    cluster_start(&doomed);
    use_url("redis+cluster://", doomed.nodes[0].port, "");
    AWAIT(run("SET b 1") && run("SET a 1"));
    server_kill(&doomed.nodes[0]);
    ASSERT_REFUSED("GET b", "Connection refused");
    AWAIT(run("GET a"));
    struct node_id heir = id_of(&doomed.nodes[1]);
    for (int i = 1; i < CLUSTER_SIZE; i++)
        ck_assert(server_says(&doomed.nodes[i], "OK", "CLUSTER SETSLOT %d NODE %s",
                              redis_key_slot("b", 1), heir.text));
    AWAIT(run("SET b 2"));
    ck_assert(server_says(&doomed.nodes[1], "2", "GET b"));
    cluster_stop(&doomed);
}
END_TEST

static void start_own(uint64_t most_bytes)
{
    if (!*folder) {
        snprintf(folder, sizeof folder, "/tmp/spinewalk-test-XXXXXX");
        ck_assert_ptr_nonnull(mkdtemp(folder));
    }
    ASSERT_OK(private_redis_start(&own, folder, most_bytes, &failure));
    use_address(&own.address);
}

static void kill_own(void)
{
    kill(own.pid, SIGKILL);
    private_redis_stop(&own);
}

static const char *in_folder(const char *name)
{
    static char path[128];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

START_TEST(reads_go_on_when_memory_is_full)
{
    start_own(4 << 20);
    ASSERT_OK(run("SET a 1") && run("SETRANGE big 5000000 x"));
    redis_queue(&redis, "SET b 1");
    redis_queue(&redis, "ECHO late");
    ck_assert(!redis_flush(&redis, &failure) && !redis.pending);
    ASSERT_HAS(failure.message, "redis.sock: out of memory");
    ASSERT_REFUSED("EVAL redis.call('SET','b',1) 0", "out of memory, so");
    ASSERT_ANSWER("GET a", "1");
    ASSERT_OK(run("DEL big") && run("SET b 1"));
    ck_assert_int_eq(openings, 1);
}
END_TEST

START_TEST(reads_go_on_when_the_disk_is_full)
{
    signal(SIGXFSZ, SIG_IGN); /* which the server inherits */
    start_own(0);
    ASSERT_OK(run("SET a 1"));
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    ck_assert_int_eq(prlimit(own.pid, RLIMIT_FSIZE, &(struct rlimit){1, limit.rlim_max}, NULL), 0);
    AWAIT(!run("SET b 1"));
    ASSERT_HAS(failure.message, "cannot write to its disk");
    ASSERT_REFUSED("EVAL redis.call('SET','b',1) 0", "cannot write to its disk");
    use_address(&own.address);
    ASSERT_ANSWER("GET a", "1");
    ck_assert_int_eq(prlimit(own.pid, RLIMIT_FSIZE, &limit, NULL), 0);
    AWAIT(run("SET c 1"));
    kill_own();
    start_own(0);
    ASSERT_ANSWER("GET b", "1");
}
END_TEST

START_TEST(acknowledged_writes_outlive_a_kill_and_a_torn_log)
{
    static const char TAIL[5000] = "*3\r\n$3\r\nSET\r\n$1\r\na\r\n$9\r\nto";
    start_own(0);
    for (int i = 1; i <= 3; i++) {
        ASSERT_OK(run("APPEND a x"));
        kill_own();
        FILE *log = allocated(fopen(in_folder("appendonlydir/appendonly.aof.1.incr.aof"), "a"));
        fwrite(TAIL, 1, (size_t[]){0, strlen(TAIL), sizeof TAIL}[i - 1], log);
        fclose(log);
        start_own(0);
        ASSERT_OK(run("GET a"));
        ck_assert_uint_eq(strlen(answer), i);
    }
}
END_TEST

START_TEST(the_log_is_rewritten_as_it_grows)
{
    static char value[1 << 20];
    start_own(0);
    ASSERT_OK(open_redis());
    for (int i = 0; i < 17; i++)
        redis_queue(&redis, "SET a %b", value, sizeof value);
    ASSERT_OK(redis_flush(&redis, &failure));
    AWAIT(access(in_folder("appendonlydir/appendonly.aof.1.incr.aof"), F_OK) != 0);
}
END_TEST

START_TEST(a_snapshot_of_an_earlier_release_is_kept)
{
    start_own(0);
    ASSERT_OK(run("SET a 1 PX 600000") && run("SAVE"));
    kill_own();
    remove_folder(in_folder("appendonlydir"));
    for (int i = 0; i < 2; i++) {
        start_own(0);
        ASSERT_ANSWER("GET a", i ? "12" : "1");
        ASSERT_OK(run("APPEND a 2"));
        kill_own();
    }
    start_own(0);
    ASSERT_ANSWER("EVAL return(tostring(redis.call('PTTL','a')>0)) 0", "true");
}
END_TEST

START_TEST(no_second_server_starts_while_the_first_lives)
{
    start_own(0);
    ASSERT_OK(run("SET a 1"));
    pid_t first = own.pid;
    unlink(own.address.socket_path); /* as it does on its way out */
    own.pid = 0;
    own.started_ns -= 2 * SECOND;
    private_redis_supervise(&own);
    ck_assert_int_eq(own.pid, 0);
    private_redis_stop(&own);
    kill(first, SIGTERM);
    start_own(0);
    ck_assert_int_eq(waitpid(first, NULL, 0), first);
    ASSERT_ANSWER("GET a", "1");
}
END_TEST

static void start_cluster(void)
{
    cluster_start(&cluster);
}

static void stop_cluster(void)
{
    cluster_stop(&cluster);
}

static void clean_up(void)
{
    redis_close(&redis);
    cluster_empty(&cluster);
    if (*folder) {
        private_redis_stop(&own);
        remove_folder(folder);
    }
}

void add_redis_tests(TCase *tests)
{
    if (system("command -v redis-server >/dev/null") != 0) { // NOLINT(cert-env33-c): a literal
        skip_tests("redis-server");
        return;
    }
    tcase_add_unchecked_fixture(tests, start_cluster, stop_cluster);
    tcase_add_checked_fixture(tests, NULL, clean_up);
    tcase_add_test(tests, urls_name_a_server_sentinels_or_a_cluster);
    tcase_add_test(tests, bad_urls_are_refused_and_not_repeated);
    tcase_add_test(tests, passwords_and_acl_users_log_in);
    tcase_add_test(tests, a_password_that_redis_echoes_is_not_shown);
    tcase_add_test(tests, the_wrong_kind_of_url_is_told_the_right_one);
    tcase_add_test(tests, a_silent_server_is_left_alone_for_a_while);
    tcase_add_loop_test(tests, writes_follow_the_master_that_sentinels_promote, 0, 2);
    tcase_add_test(tests, a_cluster_answers_a_long_pipeline_in_order);
    tcase_add_test(tests, keys_are_found_while_and_after_their_slot_moves);
    tcase_add_test(tests, a_cluster_is_found_again_when_its_only_seed_dies);
    tcase_add_test(tests, reads_go_on_when_memory_is_full);
    tcase_add_test(tests, reads_go_on_when_the_disk_is_full);
    tcase_add_test(tests, acknowledged_writes_outlive_a_kill_and_a_torn_log);
    tcase_add_test(tests, the_log_is_rewritten_as_it_grows);
    tcase_add_test(tests, a_snapshot_of_an_earlier_release_is_kept);
    tcase_add_test(tests, no_second_server_starts_while_the_first_lives);
}
