/* What needs a handler of the test's own. The limits are in tests/system/test_server.py. */
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <net/if.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "collector/server.h"
#include "collector/server_rate.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"
#include "tests/unit/test_tokens.h"

#define OLD "old-0123456789abcdef"
#define NEW "new-0123456789abcdef"
#define TOKENS(token) "tokens: [{name: A, role: agent, token: " token "}]"

static struct event_base *loop;
static struct server *server;
static struct server_settings settings;
static struct socket_address place;
static struct evhttp_request *held;
static struct identity caller;

#define RUN_UNTIL(condition)                                                                       \
    while (!(condition))                                                                           \
    event_base_loop(loop, EVLOOP_ONCE)

static void hold(void *context, struct evhttp_request *request, const struct identity *who)
{
    (void)context;
    held = request;
    caller = *who;
}

static void open_server(const char *host, const char *tokens)
{
    signal(SIGPIPE, SIG_IGN);
    loop = event_base_new();
    settings = server_settings_default();
    settings.listen = (struct endpoint){0};
    snprintf(settings.listen.host, sizeof settings.listen.host, "%s", host);
    settings.is_insecure = true;
    settings.request_timeout_ns = settings.idle_timeout_ns = 100 * MILLISECOND;
    settings.tokens = tokens ? tokens_from_text(tokens) : NULL;
    server = server_open(loop, &settings, hold, NULL, &failure);
    ASSERT_OK(server);
    server_settings_free(&settings);
    /* The kernel chose the port, and this process listens on no other. */
    for (int fd = 3, listens = 0; !listens; fd++) {
        place.length = sizeof place.ipv6;
        getsockopt(fd, SOL_SOCKET, SO_ACCEPTCONN, &listens, &(socklen_t){sizeof listens});
        getsockname(fd, &place.any, &place.length);
    }
}

static void close_server(void)
{
    server_close(server);
    event_base_free(loop);
}

static int dial(void)
{
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    ck_assert_int_eq(connect(fd, &place.any, place.length), 0);
    return fd;
}

/* Returns once the handler has the request. */
static int ask(int fd, const char *authorization)
{
    held = NULL;
    dprintf(fd, "GET / HTTP/1.1\r\nAuthorization: %s\r\n\r\n", authorization);
    RUN_UNTIL(held);
    return fd;
}

static void answer(int fd)
{
    char text[512] = "";
    server_reply(held, 200, "text/plain", "late");
    event_base_loop(loop, EVLOOP_NONBLOCK);
    ck_assert_int_gt(read(fd, text, sizeof text - 1), 0);
    ASSERT_HAS(text, "\r\n\r\nlate");
}

static void update(const char *tokens)
{
    settings.request_timeout_ns = settings.idle_timeout_ns = HOUR;
    settings.tokens = tokens_from_text(tokens);
    server_update(server, &settings);
    server_settings_free(&settings);
}

START_TEST(a_held_request_outlasts_the_deadlines)
{
    open_server("127.0.0.1", NULL);
    int fd = ask(dial(), "");
    ck_assert(caller.role == ROLE_ADMIN && !*caller.name);
    dial();
    RUN_UNTIL(server_counts(server).timed_out);
    ck_assert_uint_eq(server_counts(server).connections, 1);
    answer(fd);
    RUN_UNTIL(!server_counts(server).connections);
    ck_assert_uint_eq(server_counts(server).timed_out, 1);
    close_server();
}
END_TEST

START_TEST(a_held_request_outlasts_its_client)
{
    open_server("127.0.0.1", NULL);
    int fd = ask(dial(), "");
    struct linger reset = {.l_onoff = _i};
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    close(fd);
    event_base_loop(loop, EVLOOP_NONBLOCK);
    server_reply(held, 200, "text/plain", "late");
    RUN_UNTIL(!server_counts(server).connections);
    ck_assert_uint_eq(server_counts(server).timed_out, 0);
    close_server();
}
END_TEST

START_TEST(a_client_that_does_not_read_is_dropped)
{
    open_server("127.0.0.1", NULL);
    ask(dial(), "");
    struct evhttp_connection *connection = evhttp_request_get_connection(held);
    int fd = bufferevent_getfd(evhttp_connection_get_bufferevent(connection)), is_prompt = 0;
    getsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &is_prompt, &(socklen_t){sizeof is_prompt});
    ck_assert(is_prompt);
    setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){4096}, sizeof(int));
    char *text = xasprintf("%*s", 8 << 20, "");
    server_reply(held, 200, "text/plain", text);
    free(text);
    RUN_UNTIL(!server_counts(server).connections);
    ck_assert_uint_eq(server_counts(server).timed_out, 1);
    close_server();
}
END_TEST

START_TEST(a_client_cannot_send_without_end_while_it_is_answered)
{
    static const char filler[1 << 16];
    open_server("127.0.0.1", NULL);
    update(TOKENS(OLD));
    int fd = ask(dial(), "Bearer " OLD);
    char *text = xasprintf("%*s", 32 << 20, "");
    server_reply(held, 200, "text/plain", text);
    free(text);
    for (size_t sent = 0; server_counts(server).connections && sent < 128 << 20;) {
        ssize_t count = send(fd, filler, sizeof filler, MSG_DONTWAIT);
        sent += count > 0 ? count : 0;
        event_base_loop(loop, EVLOOP_NONBLOCK);
    }
    ck_assert_uint_eq(server_counts(server).refused_connections, 1);
    close_server();
}
END_TEST

START_TEST(new_tokens_hold_on_open_connections)
{
    static const struct {
        const char *tokens, *authorization;
        enum role role;
    } steps[] = {
        {TOKENS(OLD), "Bearer " OLD, ROLE_AGENT},  {TOKENS(OLD), "Basic " OLD, ROLE_NONE},
        {TOKENS(OLD), "Bearer", ROLE_NONE},        {TOKENS(NEW), "Bearer " OLD, ROLE_NONE},
        {TOKENS(NEW), "bearer  " NEW, ROLE_AGENT},
    };
    open_server("127.0.0.1", NULL);
    int fd = dial();
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        update(steps[i].tokens);
        answer(ask(fd, steps[i].authorization));
        ck_assert_int_eq(caller.role, steps[i].role);
    }
    close_server();
}
END_TEST

static bool enter_own_network(void)
{
    return unshare(CLONE_NEWNET) == 0 || unshare(CLONE_NEWUSER | CLONE_NEWNET) == 0;
}

START_TEST(a_reload_cannot_unlock_an_address_that_stays)
{
    ck_assert(enter_own_network());
    int control = socket(AF_INET, SOCK_DGRAM, 0);
    struct ifreq up = {.ifr_name = "lo", .ifr_flags = IFF_UP};
    ck_assert_int_eq(ioctl(control, SIOCSIFFLAGS, &up), 0);
    open_server("0.0.0.0", TOKENS(OLD));
    struct server_settings on_loopback = server_settings_default();
    server_update(server, &on_loopback);
    answer(ask(dial(), ""));
    ck_assert_int_eq(caller.role, ROLE_NONE);
    close_server();
}
END_TEST

static int allowed(struct rate_limit *limit, const char *who, int64_t now_ns)
{
    int count = 0;
    for (int i = 0; i < 100; i++)
        count += rate_limit_allows(limit, who, 10, now_ns);
    return count;
}

START_TEST(buckets_refill_and_their_number_is_bounded)
{
    struct rate_limit limit = {0};
    ck_assert_int_eq(allowed(&limit, "A", 0), 50);
    ck_assert_int_eq(allowed(&limit, "A", 4 * SECOND), 40);
    ck_assert_int_eq(allowed(&limit, "A", 5 * SECOND), 10); /* across a sweep */
    for (int i = 0; i < MOST_RATE_BUCKETS + 100; i++) {
        char who[16];
        snprintf(who, sizeof who, "%d", i);
        rate_limit_allows(&limit, who, 10, 5 * SECOND);
    }
    ck_assert_uint_eq(limit.buckets.count, MOST_RATE_BUCKETS);
    ck_assert_int_eq(allowed(&limit, "B", 5 * SECOND), 0);
    ck_assert_int_eq(allowed(&limit, "B", HOUR), 50);
    ck_assert_uint_eq(limit.buckets.count, 1);
    rate_limit_free(&limit);
}
END_TEST

static bool has_namespaces(void)
{
    int status = 1;
    pid_t child = fork();
    if (child == 0)
        _exit(!enter_own_network());
    return waitpid(child, &status, 0) == child && status == 0;
}

void add_server_tests(TCase *tests)
{
    tcase_add_test(tests, a_held_request_outlasts_the_deadlines);
    tcase_add_loop_test(tests, a_held_request_outlasts_its_client, 0, 2);
    tcase_add_test(tests, a_client_that_does_not_read_is_dropped);
    tcase_add_test(tests, a_client_cannot_send_without_end_while_it_is_answered);
    tcase_add_test(tests, new_tokens_hold_on_open_connections);
    tcase_add_test(tests, buckets_refill_and_their_number_is_bounded);
    if (has_namespaces())
        tcase_add_test(tests, a_reload_cannot_unlock_an_address_that_stays);
    else
        skip_tests("network namespaces");
}
