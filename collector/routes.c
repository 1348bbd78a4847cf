#include "collector/routes.h"

#include <event2/buffer.h>
#include <event2/keyvalq_struct.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "collector/metrics.h"

/* An agent's poll is also its sign of life. */
#define LONGEST_WAIT (5 * SECOND)
#define MOST_JSON_BYTES 4096
#define MOST_JSON_DEPTH 4

struct call {
    struct collector *collector;
    struct api *api;
    struct evhttp_request *request;
    const struct identity *who;
    struct evkeyvalq query;
    json_t *body; /* of a route that takes JSON */
    int64_t now_ms;
};

/* For a route that has answered, or will, by itself. */
#define NO_ANSWER ((struct answer){0})

static const char *parameter(const struct call *call, const char *name)
{
    return evhttp_find_header(&call->query, name);
}

static struct agent_query agent_query(const struct call *call)
{
    return (struct agent_query){parameter(call, "agent"), parameter(call, "addresses"),
                                parameter(call, "job")};
}

static struct answer get_orders(const struct call *call)
{
    const char *known = parameter(call, "known"), *wait = parameter(call, "wait");
    struct error error;
    int64_t wait_ns = 0;
    if (wait && !parse_duration(wait, 0, LONGEST_WAIT, &wait_ns, &error))
        return api_refusal(BAD_REQUEST, error.message);
    struct answer answer = api_orders(call->api, call->now_ms, agent_query(call));
    if (answer.status != OK || !wait_ns || !known || !text_is(answer.body, "revision", known))
        return answer;
    json_decref(answer.body);
    waiters_add(&call->collector->waiters, call->request, parameter(call, "agent"), known, wait_ns);
    return NO_ANSWER;
}

static struct answer get_plan(const struct call *call)
{
    return api_plan(call->api, call->now_ms, agent_query(call));
}

static struct answer post_report(const struct call *call)
{
    struct evbuffer *body = evhttp_request_get_input_buffer(call->request);
    struct agent_query query = {*call->who->name ? call->who->name : NULL,
                                .job = parameter(call, "job")};
    return api_report(
        call->api, call->now_ms, query,
        &(struct buffer){(char *)evbuffer_pullup(body, -1), evbuffer_get_length(body)});
}

static struct answer get_verdict(const struct call *call)
{
    struct verdict_query query = {.window = parameter(call, "window"),
                                  .detect = parameter(call, "detect"),
                                  .from = parameter(call, "from"),
                                  .to = parameter(call, "to"),
                                  .source = parameter(call, "source"),
                                  .destination = parameter(call, "destination"),
                                  .explain = parameter(call, "explain"),
                                  .job = parameter(call, "job")};
    return api_verdict(call->api, call->now_ms, query);
}

static struct answer get_topology(const struct call *call)
{
    return api_topology(call->api);
}

static struct answer get_status(const struct call *call)
{
    struct answer answer = api_status(call->api, call->now_ms);
    if (answer.status == OK)
        json_object_set_new(answer.body, "outputs", dispatch_json(&call->collector->dispatch));
    return answer;
}

static struct answer get_links(const struct call *call)
{
    return api_links(call->api, call->now_ms);
}

static struct answer get_alerts(const struct call *call)
{
    return api_alerts(call->api, call->now_ms, parameter(call, "all"));
}

static struct answer get_history(const struct call *call)
{
    return api_history(call->api, call->now_ms,
                       (struct history_query){parameter(call, "since"), parameter(call, "from"),
                                              parameter(call, "to"), parameter(call, "node")});
}

static struct answer get_silences(const struct call *call)
{
    return api_silences(call->api, call->now_ms);
}

static struct answer post_silence(const struct call *call)
{
    return api_silence(call->api, call->now_ms, call->body, call->who->name);
}

static struct answer delete_silence(const struct call *call)
{
    return api_end_silence(call->api, parameter(call, "id"));
}

static struct answer post_run(const struct call *call)
{
    return api_run(call->api, call->now_ms, call->body);
}

/* Anyone may ask, but only those with a token learn where Redis is. */
static struct answer get_health(const struct call *call)
{
    struct answer answer = api_health(call->api);
    if (answer.status != OK && call->who->role == ROLE_NONE)
        put_text(answer.body, "error", "the collector cannot use its store");
    return answer;
}

static struct answer get_metrics(const struct call *call)
{
    const struct collector *collector = call->collector;
    json_t *outputs = dispatch_json(&collector->dispatch);
    struct own_state own = {collector->settings->rules.labels, outputs, collector->lease.is_held,
                            collector->has_bad_config, server_counts(collector->server)};
    struct buffer text = {0};
    write_metrics(call->api, &own, call->now_ms, &text);
    server_reply(call->request, OK, "text/plain; version=0.0.4; charset=utf-8", text.bytes);
    buffer_free(&text);
    json_decref(outputs);
    return NO_ANSWER;
}

static const struct route {
    const char *path;
    enum evhttp_cmd_type method;
    enum role role;
    struct answer (*serve)(const struct call *call);
    const char *parameters[9];
} ROUTES[] = {
    {"/v1/orders", EVHTTP_REQ_GET, ROLE_AGENT, get_orders, {"agent", "addresses", "known", "wait"}},
    {"/v1/plan", EVHTTP_REQ_GET, ROLE_AGENT, get_plan, {"agent", "addresses", "job"}},
    {"/v1/reports", EVHTTP_REQ_POST, ROLE_AGENT, post_report, {"job"}},
    {"/v1/verdict",
     EVHTTP_REQ_GET,
     ROLE_READER,
     get_verdict,
     {"window", "detect", "from", "to", "source", "destination", "explain", "job"}},
    {"/v1/topology", EVHTTP_REQ_GET, ROLE_READER, get_topology},
    {"/v1/status", EVHTTP_REQ_GET, ROLE_READER, get_status},
    {"/v1/links", EVHTTP_REQ_GET, ROLE_READER, get_links},
    {"/v1/alerts", EVHTTP_REQ_GET, ROLE_READER, get_alerts, {"all"}},
    {"/v1/history", EVHTTP_REQ_GET, ROLE_READER, get_history, {"since", "from", "to", "node"}},
    {"/v1/silences", EVHTTP_REQ_GET, ROLE_READER, get_silences},
    {"/v1/silences", EVHTTP_REQ_POST, ROLE_ADMIN, post_silence},
    {"/v1/silences", EVHTTP_REQ_DELETE, ROLE_ADMIN, delete_silence, {"id"}},
    {"/v1/runs", EVHTTP_REQ_POST, ROLE_ADMIN, post_run},
    {"/healthz", EVHTTP_REQ_GET, ROLE_NONE, get_health},
    {"/metrics", EVHTTP_REQ_GET, ROLE_READER, get_metrics},
};

static void add_header(const struct call *call, const char *name, const char *value)
{
    evhttp_add_header(evhttp_request_get_output_headers(call->request), name, value);
}

/* With no tokens, everyone is an admin with no name, who may also act as any agent. */
static enum status authorize(const struct route *route, const struct call *call,
                             struct error *error)
{
    static const char *const needs[] = {[ROLE_AGENT] = "an agent's",
                                        [ROLE_READER] = "a reader's or an admin's",
                                        [ROLE_ADMIN] = "an admin's"};
    const struct identity *who = call->who;
    const char *agent = parameter(call, "agent");
    if (route->role == ROLE_NONE || (who->role == ROLE_ADMIN && !*who->name))
        return OK;
    if (who->role == ROLE_NONE) {
        add_header(call, "WWW-Authenticate", "Bearer");
        error_set(error, "the token is missing or wrong; this route needs %s", needs[route->role]);
        return UNAUTHORIZED;
    }
    error_set(error, "this route needs %s token", needs[route->role]);
    if (who->role != route->role && !(who->role == ROLE_ADMIN && route->role == ROLE_READER))
        return FORBIDDEN;
    error_set(error, "this token is for the agent %s alone", who->name);
    return route->role == ROLE_AGENT && agent && strcmp(agent, who->name) != 0 ? FORBIDDEN : OK;
}

/* Ignoring a misspelt parameter would answer another question than the one asked. */
static enum status check_parameters(const struct route *route, const struct call *call,
                                    struct error *error)
{
    for (const struct evkeyval *given = call->query.tqh_first; given;
         given = given->next.tqe_next) {
        const char *const *known = route->parameters;
        while (*known && strcmp(*known, given->key) != 0)
            known++;
        /* Monitoring systems add parameters of their own to the routes that take none. */
        if (!*known && route->parameters[0]) {
            error_set(error, "unknown parameter \"%s\"", given->key);
            return BAD_REQUEST;
        }
    }
    return OK;
}

static bool nests_within(const json_t *value, int depth)
{
    bool is_within = depth > 0;
    for (size_t i = 0; is_within && i < json_array_size(value); i++)
        is_within = nests_within(json_array_get(value, i), depth - 1);
    for (struct member m = first_member(value); is_within && m.key; m = next_member(m))
        is_within = nests_within(m.value, depth - 1);
    return is_within;
}

/* A web page cannot send this type to another site, so it cannot silence an open collector. */
static enum status read_json(struct call *call, struct error *error)
{
    const char *type =
        evhttp_find_header(evhttp_request_get_input_headers(call->request), "Content-Type");
    struct evbuffer *body = evhttp_request_get_input_buffer(call->request);
    size_t length = evbuffer_get_length(body);
    error_set(error,
              "the body must be application/json: an object of at most %d bytes and %d levels",
              MOST_JSON_BYTES, MOST_JSON_DEPTH);
    if (!type || strncasecmp(type, "application/json", strlen("application/json")) != 0)
        return UNSUPPORTED_TYPE;
    if (length > MOST_JSON_BYTES)
        return TOO_LARGE;
    call->body =
        json_loadb((const char *)evbuffer_pullup(body, -1), length, JSON_REJECT_DUPLICATES, NULL);
    return json_is_object(call->body) && nests_within(call->body, MOST_JSON_DEPTH) ? OK
                                                                                   : BAD_REQUEST;
}

static struct answer follow(const struct route *route, struct call *call)
{
    struct error error;
    enum status status = authorize(route, call, &error);
    if (status == OK)
        status = check_parameters(route, call, &error);
    if (status == OK && route->method == EVHTTP_REQ_POST && route->role == ROLE_ADMIN)
        status = read_json(call, &error);
    return status == OK ? route->serve(call) : api_refusal(status, error.message);
}

static struct answer find_route(struct call *call, const char *path)
{
    char allowed[32] = "";
    for (const struct route *route = ROUTES; route < ROUTES + COUNT_OF(ROUTES); route++) {
        if (strcmp(path, route->path) != 0)
            continue;
        if (evhttp_request_get_command(call->request) == route->method)
            return follow(route, call);
        size_t length = strlen(allowed);
        snprintf(allowed + length, sizeof allowed - length, "%s%s", length ? ", " : "",
                 route->method == EVHTTP_REQ_GET    ? "GET"
                 : route->method == EVHTTP_REQ_POST ? "POST"
                                                    : "DELETE");
    }
    if (!*allowed)
        return api_refusal(NOT_FOUND, "no such route");
    add_header(call, "Allow", allowed);
    return api_refusal(BAD_METHOD, "this route takes another method");
}

void serve_request(void *context, struct evhttp_request *request, const struct identity *who)
{
    struct collector *collector = context;
    const struct evhttp_uri *uri = evhttp_request_get_evhttp_uri(request);
    const char *path = evhttp_uri_get_path(uri), *query = evhttp_uri_get_query(uri);
    struct call call = {collector, &collector->api, request, who,
                        .now_ms = collector_now_ms(collector)};
    struct answer answer = evhttp_parse_query_str(query ? query : "", &call.query) == 0
                               ? find_route(&call, path ? path : "")
                               : api_refusal(BAD_REQUEST, "the query is malformed");
    if (answer.body)
        send_answer(request, answer);
    json_decref(call.body);
    evhttp_clear_headers(&call.query);
}
