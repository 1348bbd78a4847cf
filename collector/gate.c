#include "collector/gate.h"

#include <event2/buffer.h>
#include <string.h>

#include "base/json.h"
#include "collector/routes.h"
#include "collector/web_page.h"

#define MOST_JSON_BYTES 4096
#define MOST_JSON_DEPTH 4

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
    if (who->role != route->role && !(who->role == ROLE_ADMIN && route->role == ROLE_READER) &&
        !route->is_for_agents_too)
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
    if (status == OK && route->method == EVHTTP_REQ_POST && !route->takes_bytes)
        status = read_json(call, &error);
    return status == OK ? route->serve(call) : api_refusal(status, error.message);
}

static struct answer find_route(struct call *call, const char *path)
{
    char allowed[32] = "";
    for (const struct route *route = ROUTES; route->path; route++) {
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
    if (path && serve_web_file(request, path))
        return;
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
