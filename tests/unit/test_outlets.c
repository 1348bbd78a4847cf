/* Outlets against real sockets. An outlet has its own thread, so the test can be the server. */
#include <dirent.h>
#include <fnmatch.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/calendar.h"
#include "base/clock.h"
#include "base/json.h"
#include "collector/outlet.h"
#include "probe/client.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/receivers.h"
#include "tests/unit/suites.h"

#define PAST_MS INT64_C(1700000000000) /* 2023-11-14T22:13:20Z */
#define ODD_NAME "<a&\"]\\\n\x1b\u2028é>"
#define LONG_NS (1000 * SECOND) /* longer than a test may take */

/* A star stands for any text, and \[ for a bracket. */
#define ASSERT_LIKE(text, pattern) ck_assert_msg(!fnmatch(pattern, text, 0), "got: %s", text)

static char folder[32];
static struct outlet_list list;
static struct outlet *outlet;
static struct buffer got;
static unsigned port;

static void enter_folder(void)
{
    signal(SIGPIPE, SIG_IGN);
    snprintf(folder, sizeof folder, "/tmp/spinewalk-test-XXXXXX");
    ck_assert(mkdtemp(folder) && chdir(folder) == 0);
    write_file("secret", "SECRET\n");
}

static void leave_folder(void)
{
    outlet_close(outlet);
    outlet_list_free(&list);
    buffer_free(&got);
    DIR *files = allocated(opendir(folder));
    for (const struct dirent *file; (file = readdir(files));)
        unlinkat(dirfd(files), file->d_name, 0);
    closedir(files);
    ck_assert_int_eq(rmdir(folder), 0);
}

static bool read_outputs(const char *outputs)
{
    struct buffer text = {0};
    struct document document;
    buffer_printf(&text, "outputs:\n%s\n", outputs);
    ASSERT_OK(document_parse(&document, "f", &text, &failure));
    outlet_list_free(&list);
    bool ok = outlets_read(&document, &list, &failure);
    document_free(&document);
    return ok;
}

__attribute__((format(printf, 2, 3))) static void open_outlet(int64_t timeout_ns,
                                                              const char *format, ...)
{
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    ASSERT_OK(read_outputs(text));
    list.items[0].timeout_ns = timeout_ns;
    outlet_close(outlet);
    outlet = outlet_open(&list.items[0]);
    outlet_list_free(&list);
}

static int listen_on_loopback(void)
{
    int server = bind_loopback(SOCK_STREAM, &port);
    ck_assert_int_eq(listen(server, 4), 0);
    return server;
}

/* An event for each letter: C and W fire as critical and warning, and R resolves. */
static void send_events(const char *letters, const char *node, int64_t at_ms)
{
    json_t *events = json_array();
    for (int i = 0; letters[i]; i++) {
        const char *state = letters[i] == 'R' ? "resolved" : "firing";
        json_t *alert =
            json_pack("{ss ss ss ss s{ss ss ss} ss+ sI sI s{ss sf sf}}", "id", "0123456789abcdef",
                      "name", "SpinewalkFault", "state", state, "severity",
                      letters[i] == 'W' ? "warning" : "critical", "labels", "kind", "node", "node",
                      node, "no good", "x", "summary", "loss at ", node, "since_ms",
                      (json_int_t)at_ms - 500, "fired_ms", (json_int_t)at_ms, "fault", "symptom",
                      "loss", "loss", 0.02, "confidence", 0.999);
        if (letters[i] == 'R') {
            put_count(alert, "resolved_ms", at_ms + 1);
            put_text(alert, "resolution", "repaired");
        }
        json_array_append_new(events,
                              json_pack("{si so ss so}", "version", 1, "event_id",
                                        json_sprintf("1-%d", i), "status", state, "alert", alert));
    }
    outlet_send(outlet, events);
    ck_assert_ptr_null(json_object_get(json_array_get(events, 0), "text"));
    json_decref(events);
}

/* `cause` is NULL for success. */
static void assert_outcome(size_t expected, const char *cause)
{
    size_t delivered;
    enum outlet_state state;
    while ((state = outlet_poll(outlet, &delivered, &failure)) == OUTLET_BUSY && !delivered)
        sleep_until(monotonic_ns() + MILLISECOND);
    ck_assert_msg(state == (cause ? OUTLET_FAILED : OUTLET_IDLE), "%d: %s", state, failure.message);
    ck_assert_uint_eq(delivered, expected);
    if (cause)
        ASSERT_HAS(failure.message, cause);
    ck_assert_ptr_null(strstr(failure.message, "SECRET"));
    ck_assert_int_eq(outlet_poll(outlet, &delivered, &failure), OUTLET_IDLE);
    ck_assert_uint_eq(delivered, 0);
}

START_TEST(outputs_get_names_and_defaults)
{
    ck_assert(outlets_read(NULL, &list, &failure) && !list.count);
    ASSERT_OK(read_outputs("- alertmanager: http://127.0.0.1:1/am/?x=1\n"
                           "- alertmanager: http://127.0.0.1:1/api/v2/alerts\n"
                           "- syslog: udp://[::1]\n"
                           "- {syslog: /none, name: syslog, facility: LOCAL7}"));
    const struct outlet_settings *items = list.items;
    ck_assert_uint_eq(list.count, 4);
    ck_assert_str_eq(items[0].url, "http://127.0.0.1:1/am/api/v2/alerts?x=1");
    ck_assert_str_eq(items[1].url, "http://127.0.0.1:1/api/v2/alerts");
    ck_assert_str_eq(items[0].name, "alertmanager");
    ck_assert_str_eq(items[1].name, "alertmanager-2");
    ck_assert_str_eq(items[2].name, "syslog-2");
    ck_assert_int_eq(items[0].timeout_ns, 10 * SECOND);
    ck_assert(items[2].endpoint.port == 514 && items[2].facility == 3 && items[3].facility == 23);
}
END_TEST

START_TEST(bad_outputs_are_refused_by_line_and_without_secrets)
{
#define HOOK "- webhook: https://127.0.0.1:1/SECRET\n  "
    static const char *const cases[][2] = {
        {"  webhook: x", "f:2: outputs: expected a list"},
        {"- https://127.0.0.1/SECRET", "f:2: an output needs exactly one of"},
        {HOOK "syslog: /none", "f:2: an output needs exactly one of"},
        {HOOK "token_fil: x", "f:3: unknown key \"token_fil\"; did you mean \"token-file\"?"},
        {HOOK "facility: user", "f:3: unknown key"},
        {"- webhook: file:///SECRET", "f:2: webhook: expected a URL"},
        {"- webhook: [SECRET]", "f:2: webhook: expected a URL"},
        {"- alertmanager: http://", "f:2: alertmanager: expected a URL"},
        {"- webhook: http://me:SECRET@127.0.0.1/", "f:2: webhook: the URL must hold no user"},
        {HOOK "proxy: http://me:SECRET@127.0.0.1/", "f:3: proxy: the URL must hold no user"},
        {"- webhook-file: secret", "f:2: webhook-file: expected a URL"},
        {"- webhook-file: https://127.0.0.1/SECRET", "f:2: webhook-file: cannot read the file"},
        {HOOK "token-file: SECRET", "f:3: token-file: cannot read the file"},
        {HOOK "token-file: secret\n  user: me", "f:3: token-file: give either"},
        {HOOK "user: me", "f:3: user: it needs password-file"},
        {HOOK "password-file: secret", "f:3: password-file: it needs user"},
        {HOOK "user: me:SECRET\n  password-file: secret", "f:3: user: basic authentication"},
        {HOOK "ca-file: secret", "f:3: ca-file: the file holds no certificate"},
        {"- webhook: http://127.0.0.1\n  ca-file: secret", "f:3: ca-file: it needs an https"},
        {HOOK "name: a b", "f:3: name: expected up to 64"},
        {HOOK "name: a\n" HOOK "name: a", "f:5: name: another output"},
        {"- syslog: 127.0.0.1", "f:2: syslog: expected a socket's full path"},
        {"- syslog: tcp://127.0.0.1:0", "f:2: syslog: expected"},
        {"- syslog: udp://me:SECRET@127.0.0.1", "f:2: syslog: expected"},
        {"- syslog: /none\n  facility: kern", "f:3: facility: expected daemon"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ck_assert_msg(!read_outputs(cases[i][0]), "took %s", cases[i][0]);
        ASSERT_HAS(failure.message, cases[i][1]);
        ck_assert_ptr_null(strstr(failure.message, "SECRET"));
    }
}
END_TEST

START_TEST(a_webhook_gets_events_in_order_up_to_a_failure)
{
    int server = listen_on_loopback();
    char *url = xasprintf("http://127.0.0.1:%u/SECRET?SECRET\n", port);
    write_file("url", url);
    free(url);
    open_outlet(LONG_NS, "- {webhook-file: url, token-file: secret}");
    send_events("CRCC", ODD_NAME, PAST_MS);
    json_t *event = json_loads(serve_http(server, NULL, "200 OK", 1 << 17, &got), 0, NULL);
    ASSERT_LIKE(got.bytes, "POST /SECRET?SECRET *Content-Type: application/json\r\n*");
    ASSERT_HAS(got.bytes, "Authorization: Bearer SECRET\r\n");
    ck_assert_str_eq(get_text(event, "text"),
                     "FIRING (critical) SpinewalkFault: loss at &lt;a&amp;\"]\\?????é&gt;");
    ck_assert_str_eq(get_text(json_object_get(event, "alert"), "summary"), "loss at " ODD_NAME);
    json_decref(event);
    serve_http(server, NULL, "204 No Content", 0, &got);
    ASSERT_LIKE(got.bytes, "*\"event_id\":\"1-1\"*\"text\":\"RESOLVED * (repaired)\"}");
    serve_http(server, NULL, "500 SECRET", 1 << 17, &got);
    assert_outcome(2, "HTTP 500");

    send_events("C", "n", PAST_MS);
    serve_http(server, NULL, "307 Moved\r\nLocation: /SECRET", 0, &got);
    assert_outcome(0, "redirects are not followed");
    send_events("", "n", PAST_MS);
    assert_outcome(0, NULL);
    shutdown(server, SHUT_RDWR);
    send_events("C", "n", PAST_MS);
    assert_outcome(0, "Connection refused");
}
END_TEST

START_TEST(only_the_configured_proxy_is_used)
{
    unsigned closed;
    bind_loopback(SOCK_STREAM, &closed);
    int server = listen_on_loopback();
    char *url = xasprintf("http://127.0.0.1:%u", closed);
    setenv("http_proxy", url, 1);
    setenv("no_proxy", "", 1);
    open_outlet(LONG_NS, "- {webhook: 'http://127.0.0.1:%u', user: me, password-file: secret}",
                port);
    send_events("C", "n", PAST_MS);
    serve_http(server, NULL, "200 OK", 0, &got);
    ASSERT_LIKE(got.bytes, "POST / *Authorization: Basic bWU6U0VDUkVU\r\n*");
    assert_outcome(1, NULL);

    setenv("no_proxy", "*", 1);
    open_outlet(LONG_NS, "- {webhook: '%s/hook', proxy: 'http://127.0.0.1:%u'}", url, port);
    send_events("C", "n", PAST_MS);
    serve_http(server, NULL, "200 OK", 0, &got);
    ASSERT_LIKE(got.bytes, "POST http://127.0.0.1:*/hook *");
    assert_outcome(1, NULL);
    free(url);
}
END_TEST

START_TEST(certificates_are_verified)
{
    int server = listen_on_loopback();
    SSL_CTX *right = tls_server("127.0.0.1", "right"), *other = tls_server("127.0.0.2", "other");
    const struct {
        SSL_CTX *tls;
        const char *ca_file, *cause;
    } cases[] = {{right, "right", NULL},
                 {right, "null", "a known authority"},
                 {right, "other", "the ca-file"},
                 {other, "other", "another name"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        open_outlet(LONG_NS, "- {webhook: 'https://127.0.0.1:%u/SECRET', ca-file: %s}", port,
                    cases[i].ca_file);
        send_events("C", "n", PAST_MS);
        ck_assert(!serve_http(server, cases[i].tls, "200 OK", 0, &got) == !!cases[i].cause);
        assert_outcome(!cases[i].cause, cases[i].cause);
    }
    SSL_CTX_free(right);
    SSL_CTX_free(other);
}
END_TEST

START_TEST(a_silent_receiver_times_out_and_does_not_hold_up_closing)
{
    int server = listen_on_loopback();
    open_outlet(LONG_NS, "- webhook: http://127.0.0.1:%u", port);
    send_events("C", "n", PAST_MS);
    int connection = accept(server, NULL, NULL);
    size_t delivered;
    ck_assert_int_eq(outlet_poll(outlet, &delivered, &failure), OUTLET_BUSY);
    open_outlet(50 * MILLISECOND, "- webhook: http://127.0.0.1:%u", port);
    for (char chunk[1024]; read(connection, chunk, sizeof chunk) > 0;)
        continue;
    send_events("C", "n", PAST_MS);
    assert_outcome(0, "no answer within 50");
}
END_TEST

START_TEST(syslog_over_udp_has_structured_data_and_a_bounded_length)
{
    int server = bind_loopback(SOCK_DGRAM, &port);
    open_outlet(LONG_NS, "- {syslog: 'udp://127.0.0.1:%u', facility: local0}", port);
    send_events("C", ODD_NAME, PAST_MS);
    receive_datagram(server, &got);
    ASSERT_LIKE(got.bytes, "<130>1 2023-11-14T22:13:20.000Z * spinewalk * SpinewalkFault \\[*");
    ck_assert_str_eq(strchr(got.bytes, '['),
                     "[alert@32473 id=\"0123456789abcdef\" event_id=\"1-0\" status=\"firing\" "
                     "severity=\"critical\"][labels@32473 kind=\"node\" "
                     "node=\"<a&\\\"\\]\\\\?????é>\"] \ufeffFIRING (critical) SpinewalkFault: "
                     "loss at <a&\"]\\?????é>");
    assert_outcome(1, NULL);

    struct buffer name = {0};
    buffer_printf(&name, "xx");
    while (name.length < 3000)
        buffer_printf(&name, "€");
    for (size_t shift = 0; shift < 3; shift++) {
        send_events("C", name.bytes + shift, PAST_MS);
        receive_datagram(server, &got);
        ck_assert(got.length > 2045 && got.length <= 2048);
        ASSERT_LIKE(got.bytes, "*kind=\"node\"] *€...");
        assert_outcome(1, NULL);
    }
    buffer_free(&name);

    /* Connected to itself, it keeps its port and refuses everyone else. */
    struct sockaddr_in self = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    ck_assert_int_eq(connect(server, (struct sockaddr *)&self, sizeof self), 0);
    send_events("C", "n", PAST_MS);
    assert_outcome(0, "Connection refused");
}
END_TEST

START_TEST(syslog_over_tcp_counts_octets_and_sees_a_receiver_go)
{
    int server = listen_on_loopback();
    open_outlet(LONG_NS, "- syslog: tcp://127.0.0.1:%u", port);
    send_events("WR", "é", PAST_MS);
    receive_stream(server, &got);
    assert_outcome(2, NULL);
    char *first, *second;
    size_t length = strtoul(got.bytes, &first, 10);
    length = strtoul(first + 1 + length, &second, 10);
    ASSERT_LIKE(first, " <28>1 *FIRING (warning)*");
    ASSERT_LIKE(second, " <29>1 2023-11-14T22:13:20.001Z *RESOLVED *é (repaired)");
    ck_assert_uint_eq(strlen(second + 1), length);

    send_events("C", "n", PAST_MS);
    int connection = accept(server, NULL, NULL);
    ck_assert_int_eq(read(connection, (char[1]){0}, 1), 1);
    close(connection);
    assert_outcome(0, "reset");

    open_outlet(SECOND, "- syslog: tcp://127.0.0.1:%u", port);
    send_events("C", "n", PAST_MS); /* to a receiver that never closes */
    assert_outcome(1, NULL);

    shutdown(server, SHUT_RDWR);
    send_events("C", "n", PAST_MS);
    assert_outcome(0, "Connection refused");
}
END_TEST

START_TEST(local_syslog_is_traditional_and_counts_what_a_full_socket_took)
{
    setenv("TZ", "EAST-1", 1);
    tzset();
    open_outlet(LONG_NS, "- syslog: %s/log", folder);
    send_events("C", "n", PAST_MS);
    assert_outcome(0, "No such file");
    int server = bind_path(SOCK_STREAM, "log");
    ck_assert_int_eq(listen(server, 1), 0);
    send_events("CR", "a\nb", PAST_MS);
    receive_stream(server, &got);
    ASSERT_LIKE(got.bytes, "<26>Nov 14 23:13:20 spinewalk\\[*]: alert 0123456789abcdef FIRING "
                           "(critical) SpinewalkFault: loss at a\\?b\n<29>*(repaired)\n");
    assert_outcome(2, NULL);

    unlink("log");
    server = bind_path(SOCK_DGRAM, "log");
    char many[2000] = "";
    memset(many, 'C', sizeof many - 1);
    open_outlet(200 * MILLISECOND, "- syslog: %s/log", folder);
    send_events(many, "n", PAST_MS);
    size_t delivered, arrived = 0;
    while (outlet_poll(outlet, &delivered, &failure) == OUTLET_BUSY)
        sleep_until(monotonic_ns() + MILLISECOND);
    ASSERT_HAS(failure.message, "timed out");
    while (recv(server, (char[1]){0}, 1, MSG_DONTWAIT) > 0)
        arrived++;
    ck_assert_uint_eq(delivered, arrived);

    open_outlet(LONG_NS, "- syslog: %s/log", folder);
    send_events(many, "n", PAST_MS);
    receive_datagram(server, &got);
    ASSERT_LIKE(got.bytes, "<26>Nov 14 * loss at n");
}
END_TEST

START_TEST(a_resolution_is_sent_again_for_an_alertmanager_whose_clock_is_behind)
{
    const char *answer = "200 OK\r\nDate: Tue, 14 Nov 2023 22:13:11 GMT";
    int server = listen_on_loopback();
    open_outlet(LONG_NS, "- alertmanager: http://127.0.0.1:%u", port);
    send_events("C", "n", PAST_MS);
    serve_http(server, NULL, answer, 0, &got);
    assert_outcome(1, NULL);

    send_events("RC", "n", PAST_MS);
    serve_http(server, NULL, answer, 0, &got);
    ASSERT_LIKE(got.bytes, "POST /api/v2/alerts *\"repaired\"*13:19.500Z*13:20.001Z*13:19.500Z*");
    serve_http(server, NULL, answer, 0, &got);
    ASSERT_LIKE(got.bytes, "*\"repaired\"*13:10.000Z*13:10.000Z*13:19.500Z*");
    assert_outcome(2, NULL);
}
END_TEST

/* Those that fire for the node. */
static json_t *shown_alerts(struct client *client, const char *node)
{
    struct response response;
    char *filter = xasprintf("node=~\"%s\"", node);
    ASSERT_OK(client_request(
        client, &(struct request){.path = "/api/v2/alerts", .query = KEYS("filter", filter)},
        &response, &failure));
    ASSERT_OK(response.status == 200);
    free(filter);
    return response.body;
}

static void check_merges(struct client *client, int64_t skew_ms, int64_t step_ms)
{
    static const char *const stories[][6] = {
        {"C", "C", "R", "C", "R"}, {"CRC", "R"}, {"CR", "C", "RC", "RCR", "R"}, {"R", "C"}};
    static int count;
    for (size_t s = 0; s < COUNT_OF(stories); s++) {
        char *node = xasprintf("n%d", count++);
        int64_t at_ms = wall_ns() / MILLISECOND + skew_ms;
        for (const char *const *batch = stories[s]; *batch; batch++, at_ms += step_ms) {
            send_events(*batch, node, at_ms);
            assert_outcome(strlen(*batch), NULL);
            json_t *alerts = shown_alerts(client, node);
            ck_assert_msg(json_array_size(alerts) == ((*batch)[strlen(*batch) - 1] == 'C'),
                          "%s is wrong after %s", node, *batch);
            json_decref(alerts);
        }
        free(node);
    }
}

START_TEST(a_real_alertmanager_ends_in_the_state_of_the_last_event)
{
    pid_t pid = start_alertmanager(&port);
    char *url = xasprintf("http://127.0.0.1:%u", port);
    struct client *client = client_open(&(struct client_settings){(char *[]){url}, 1}, &failure);
    open_outlet(LONG_NS, "- alertmanager: %s", url);
    struct short_text tomorrow = format_time_ms((wall_ns() + 24 * HOUR) / MILLISECOND);
    send_events("C", ODD_NAME, PAST_MS);
    assert_outcome(1, NULL);
    json_t *alerts = shown_alerts(client, "(?s).*"), *alert = json_array_get(alerts, 0);
    assert_json(json_object_get(alert, "labels"),
                "{'alert_id':'0123456789abcdef','alertname':'SpinewalkFault','kind':'node',"
                "'node':'<a&\\']\\\\\\n\\u001B\u2028é>','severity':'critical'}");
    json_t *annotations = json_object_get(alert, "annotations");
    ck_assert_str_eq(get_text(annotations, "summary"), "loss at " ODD_NAME);
    json_object_del(annotations, "summary");
    assert_json(annotations, "{'confidence':'0.999','loss':'0.02','symptom':'loss'}");
    ck_assert_str_eq(get_text(alert, "startsAt"), "2023-11-14T22:13:19.500Z");
    ck_assert_str_ge(get_text(alert, "endsAt"), tomorrow.text);
    json_decref(alerts);

    /* Events of the past, the present and a clock that is ahead; whose times overlap or do not. */
    for (int64_t skew_ms = -60000; skew_ms <= 60000; skew_ms += 60000)
        for (int64_t step_ms = -1000; step_ms <= 1000; step_ms += 1000)
            check_merges(client, skew_ms, step_ms);
    client_close(client);
    free(url);
    kill(pid, SIGKILL);
    waitpid(pid, NULL, 0);
}
END_TEST

void add_outlets_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, enter_folder, leave_folder);
    tcase_add_test(tests, outputs_get_names_and_defaults);
    tcase_add_test(tests, bad_outputs_are_refused_by_line_and_without_secrets);
    tcase_add_test(tests, a_webhook_gets_events_in_order_up_to_a_failure);
    tcase_add_test(tests, only_the_configured_proxy_is_used);
    tcase_add_test(tests, certificates_are_verified);
    tcase_add_test(tests, a_silent_receiver_times_out_and_does_not_hold_up_closing);
    tcase_add_test(tests, syslog_over_udp_has_structured_data_and_a_bounded_length);
    tcase_add_test(tests, syslog_over_tcp_counts_octets_and_sees_a_receiver_go);
    tcase_add_test(tests, local_syslog_is_traditional_and_counts_what_a_full_socket_took);
    tcase_add_test(tests, a_resolution_is_sent_again_for_an_alertmanager_whose_clock_is_behind);
    // NOLINTNEXTLINE(cert-env33-c): a literal
    if (system("command -v prometheus-alertmanager >/dev/null") == 0)
        tcase_add_test(tests, a_real_alertmanager_ends_in_the_state_of_the_last_event);
    else
        skip_tests("prometheus-alertmanager");
}
