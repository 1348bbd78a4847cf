#include "collector/http.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/keyvalq_struct.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"

#define MOST_BODY_BYTES (16 << 20)
#define MOST_HEADER_BYTES (16 << 10)
#define IDLE_SECONDS 120

static void send_text(struct evhttp_request *request, int status, const char *type,
                      const char *text)
{
    evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type", type);
    evbuffer_add(evhttp_request_get_output_buffer(request), text, strlen(text));
    evhttp_send_reply(request, status, NULL, NULL);
}

static void send_answer(struct evhttp_request *request, struct answer answer)
{
    char *line = json_line(answer.body), *text = xasprintf("%s\n", line);
    send_text(request, answer.status, "application/json", text);
    free(line);
    free(text);
    json_decref(answer.body);
}

struct call {
    struct api *api;
    struct evhttp_request *request;
    struct evkeyvalq query;
    int64_t now_ms;
};

static const char *parameter(const struct call *call, const char *name)
{
    return evhttp_find_header(&call->query, name);
}

static void get_plan(const struct call *call)
{
    send_answer(call->request, api_plan(call->api, call->now_ms, parameter(call, "agent"),
                                        parameter(call, "addresses")));
}

static void post_report(const struct call *call)
{
    struct evbuffer *body = evhttp_request_get_input_buffer(call->request);
    send_answer(call->request, api_report(call->api, call->now_ms, evbuffer_pullup(body, -1),
                                          evbuffer_get_length(body)));
}

static void get_verdict(const struct call *call)
{
    struct verdict_query query = {.window = parameter(call, "window"),
                                  .detect = parameter(call, "detect"),
                                  .from = parameter(call, "from"),
                                  .to = parameter(call, "to"),
                                  .source = parameter(call, "source"),
                                  .destination = parameter(call, "destination"),
                                  .explain = parameter(call, "explain")};
    send_answer(call->request, api_verdict(call->api, call->now_ms, query));
}

static void get_topology(const struct call *call)
{
    send_answer(call->request, api_topology(call->api));
}

static void get_health(const struct call *call)
{
    send_answer(call->request, api_health(call->api));
}

static void get_metrics(const struct call *call)
{
    struct buffer text = {0};
    api_metrics(call->api, &text);
    send_text(call->request, HTTP_OK, "text/plain; version=0.0.4; charset=utf-8", text.bytes);
    buffer_free(&text);
}

static const struct route {
    const char *path;
    enum evhttp_cmd_type method;
    void (*serve)(const struct call *call);
    const char *parameters[8];
} ROUTES[] = {
    {"/v1/plan", EVHTTP_REQ_GET, get_plan, {"agent", "addresses"}},
    {"/v1/topology", EVHTTP_REQ_GET, get_topology, {NULL}},
    {"/v1/reports", EVHTTP_REQ_POST, post_report, {NULL}},
    {"/v1/verdict",
     EVHTTP_REQ_GET,
     get_verdict,
     {"window", "detect", "from", "to", "source", "destination", "explain"}},
    {"/healthz", EVHTTP_REQ_GET, get_health, {NULL}},
    {"/metrics", EVHTTP_REQ_GET, get_metrics, {NULL}},
};

/* Ignoring a misspelt parameter would answer another question than the one asked. */
static bool check_parameters(const struct route *route, const struct evkeyvalq *query,
                             struct error *error)
{
    for (const struct evkeyval *given = query->tqh_first; given; given = given->next.tqe_next) {
        const char *const *known = route->parameters;
        while (*known && strcmp(*known, given->key) != 0)
            known++;
        /* Monitoring systems add parameters of their own to the routes that take none. */
        if (!*known && route->parameters[0])
            return FAIL(error, "unknown parameter \"%s\"", given->key);
    }
    return true;
}

static void serve(struct evhttp_request *request, void *api)
{
    const struct evhttp_uri *uri = evhttp_request_get_evhttp_uri(request);
    const char *path = evhttp_uri_get_path(uri), *query = evhttp_uri_get_query(uri);
    const struct route *route = NULL;
    for (size_t i = 0; path && i < COUNT_OF(ROUTES); i++)
        if (strcmp(path, ROUTES[i].path) == 0)
            route = &ROUTES[i];

    struct error error;
    struct call call = {.api = api, .request = request, .now_ms = wall_ns() / MILLISECOND};
    if (evhttp_parse_query_str(query ? query : "", &call.query) != 0) {
        send_answer(request, api_refusal(HTTP_BADREQUEST, "the query is malformed"));
    } else if (!route) {
        send_answer(request, api_refusal(HTTP_NOTFOUND, "no such route"));
    } else if (evhttp_request_get_command(request) != route->method) {
        evhttp_add_header(evhttp_request_get_output_headers(request), "Allow",
                          route->method == EVHTTP_REQ_GET ? "GET" : "POST");
        send_answer(request, api_refusal(HTTP_BADMETHOD, "this route takes another method"));
    } else if (!check_parameters(route, &call.query, &error)) {
        send_answer(request, api_refusal(HTTP_BADREQUEST, error.message));
    } else {
        route->serve(&call);
    }
    evhttp_clear_headers(&call.query);
}

static void log_address(struct evhttp_bound_socket *listener)
{
    struct socket_address bound = {.length = sizeof bound.ipv6};
    getsockname(evhttp_bound_socket_get_fd(listener), &bound.any, &bound.length);
    struct address address = address_from_socket(&bound.any);
    bool is_ipv6 = address.family == AF_INET6;
    log_info("listening on http://%s%s%s:%u", is_ipv6 ? "[" : "", address_format(&address).text,
             is_ipv6 ? "]" : "", ntohs(is_ipv6 ? bound.ipv6.sin6_port : bound.ipv4.sin_port));
    if (!address_is_loopback(&address))
        log_warning("the API has no authentication: whoever reaches this address can post reports");
}

struct evhttp *http_listen(struct event_base *loop, const struct endpoint *endpoint,
                           struct api *api, struct error *error)
{
    struct evhttp *server = allocated(evhttp_new(loop));
    evhttp_set_max_body_size(server, MOST_BODY_BYTES);
    evhttp_set_max_headers_size(server, MOST_HEADER_BYTES);
    evhttp_set_timeout(server, IDLE_SECONDS);
    evhttp_set_gencb(server, serve, api);
    errno = 0;
    struct evhttp_bound_socket *listener =
        evhttp_bind_socket_with_handle(server, endpoint->host, endpoint->port);
    if (listener) {
        log_address(listener);
        return server;
    }
    error_set(error, "cannot listen on %s port %u: %s", endpoint->host, endpoint->port,
              errno ? strerror(errno) : "no such address");
    evhttp_free(server);
    return NULL;
}
