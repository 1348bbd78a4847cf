#include "collector/routes.h"

#include <event2/event.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "fabric/path_service.h"

#define BATCH_WAIT_US 3000

/* For a route that has answered, or will, by itself. */
#define NO_ANSWER ((struct answer){0})

const char *parameter(const struct call *call, const char *name)
{
    return evhttp_find_header(&call->query, name);
}

static struct agent_query agent_query(const struct call *call)
{
    return (struct agent_query){parameter(call, "agent"), parameter(call, "addresses"),
                                parameter(call, "job")};
}

/* Those of the `lists` can be given many times. NULL unless all is UTF-8. */
static json_t *query_json(const struct call *call, const char *const *lists)
{
    json_t *query = json_object();
    for (; *lists; lists++)
        put_list(query, *lists);
    for (const struct evkeyval *given = call->query.tqh_first; query && given;
         given = given->next.tqe_next) {
        json_t *value = json_string(given->value), *list = json_object_get(query, given->key);
        if (json_is_array(list) ? json_array_append_new(list, value)
                                : json_object_set_new(query, given->key, value)) {
            json_decref(query);
            query = NULL;
        }
    }
    return query;
}

/* Holds the request if the caller has that answer already. */
static struct answer poll_for(const struct call *call, struct waiters *waiters,
                              struct answer (*first)(const struct call *, const json_t *))
{
    const char *known = parameter(call, "known"), *wait = parameter(call, "wait");
    struct error error;
    int64_t wait_ns = 0;
    if (wait && !parse_duration(wait, 0, LONGEST_POLL, &wait_ns, &error))
        return api_refusal(BAD_REQUEST, error.message);
    json_t *query = query_json(call, KEYS("to"));
    struct answer answer =
        query ? first(call, query) : api_refusal(BAD_REQUEST, "the request is not UTF-8");
    if (answer.status == OK && wait_ns && known && text_is(answer.body, "revision", known)) {
        json_decref(answer.body);
        waiters_add(waiters, call->request, query, wait_ns);
        answer = NO_ANSWER;
    }
    json_decref(query);
    return answer;
}

static struct answer orders_now(const struct call *call, const json_t *query)
{
    (void)query;
    return api_orders(call->api, call->now_ms, agent_query(call));
}

static struct answer get_orders(const struct call *call)
{
    return poll_for(call, &call->collector->order_waiters, orders_now);
}

static bool is_own_host(const struct call *call, const char *host)
{
    return call->who->role != ROLE_AGENT || !strcmp(call->who->name, host);
}

static struct answer paths_now(const struct call *call, const json_t *query)
{
    return is_own_host(call, get_text(query, "from"))
               ? api_paths(call->api, call->now_ms, query)
               : api_refusal(FORBIDDEN, "an agent's token is for the paths from its own host");
}

static struct answer get_paths(const struct call *call)
{
    return poll_for(call, &call->collector->path_waiters, paths_now);
}

static struct answer post_observation(const struct call *call)
{
    return is_own_host(call, get_text(call->body, "from"))
               ? api_observe(call->api, call->now_ms, call->body)
               : api_refusal(FORBIDDEN, "an agent's token is for the paths from its own host");
}

static struct answer get_plan(const struct call *call)
{
    return api_plan(call->api, call->now_ms, agent_query(call));
}

static struct answer post_report(const struct call *call)
{
    struct collector *collector = call->collector;
    inbox_add(&collector->inbox, call->request,
              (struct agent_query){*call->who->name ? call->who->name : NULL,
                                   .job = parameter(call, "job")});
    if (collector->inbox.count == MOST_A_BATCH)
        inbox_empty(&collector->inbox, call->api, call->now_ms);
    else if (collector->inbox.count == 1)
        evtimer_add(collector->inbox_timer, &(struct timeval){.tv_usec = BATCH_WAIT_US});
    return NO_ANSWER;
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
                                  .job = parameter(call, "job"),
                                  .svg = parameter(call, "svg")};
    return api_verdict(call->api, call->now_ms, query);
}

static struct answer get_topology(const struct call *call)
{
    return api_topology(call->api);
}

static struct answer get_status(const struct call *call)
{
    struct answer answer = api_status(call->api, call->now_ms);
    if (answer.status == OK) {
        json_object_set_new(answer.body, "outputs", dispatch_json(&call->collector->dispatch));
        put_flag(answer.body, "overloaded", call->api->is_overloaded);
    }
    return answer;
}

static struct answer get_links(const struct call *call)
{
    return api_links(call->api, call->now_ms);
}

static struct answer get_map(const struct call *call)
{
    json_t *query = query_json(call, KEYS("open", "show", "trace"));
    struct answer answer = query ? api_map(call->api, call->now_ms, query)
                                 : api_refusal(BAD_REQUEST, "the request is not UTF-8");
    json_decref(query);
    return answer;
}

static struct answer get_devices(const struct call *call)
{
    return api_devices(call->api, parameter(call, "find"));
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

static struct answer serve_marks(const struct call *call, enum mark mark)
{
    enum evhttp_cmd_type method = evhttp_request_get_command(call->request);
    return method == EVHTTP_REQ_GET ? api_marks(call->api, call->now_ms, mark)
           : method == EVHTTP_REQ_POST
               ? api_mark(call->api, call->now_ms, mark, call->body, call->who->name)
               : api_end_mark(call->api, mark, parameter(call, "id"));
}

static struct answer serve_silences(const struct call *call)
{
    return serve_marks(call, MARK_SILENCE);
}

static struct answer serve_drains(const struct call *call)
{
    return serve_marks(call, MARK_DRAIN);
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
    serve_metrics(&call->collector->scrapes, call->request, call->api, &own, call->now_ms);
    json_decref(outputs);
    return NO_ANSWER;
}

const struct route ROUTES[] = {
    {"/v1/orders", EVHTTP_REQ_GET, ROLE_AGENT, get_orders, {"agent", "addresses", "known", "wait"}},
    {"/v1/plan", EVHTTP_REQ_GET, ROLE_AGENT, get_plan, {"agent", "addresses", "job"}},
    {"/v1/reports", EVHTTP_REQ_POST, ROLE_AGENT, post_report, {"job"}, .takes_bytes = true},
    {"/v1/verdict",
     EVHTTP_REQ_GET,
     ROLE_READER,
     get_verdict,
     {"window", "detect", "from", "to", "source", "destination", "explain", "job", "svg"}},
    {"/v1/topology", EVHTTP_REQ_GET, ROLE_READER, get_topology},
    {"/v1/status", EVHTTP_REQ_GET, ROLE_READER, get_status},
    {"/v1/links", EVHTTP_REQ_GET, ROLE_READER, get_links},
    {"/v1/map", EVHTTP_REQ_GET, ROLE_READER, get_map, {"open", "show", "trace"}},
    {"/v1/devices", EVHTTP_REQ_GET, ROLE_READER, get_devices, {"find"}},
    {"/v1/alerts", EVHTTP_REQ_GET, ROLE_READER, get_alerts, {"all"}},
    {"/v1/history", EVHTTP_REQ_GET, ROLE_READER, get_history, {"since", "from", "to", "node"}},
    {"/v1/silences", EVHTTP_REQ_GET, ROLE_READER, serve_silences},
    {"/v1/silences", EVHTTP_REQ_POST, ROLE_ADMIN, serve_silences},
    {"/v1/silences", EVHTTP_REQ_DELETE, ROLE_ADMIN, serve_silences, {"id"}},
    {"/v1/drains", EVHTTP_REQ_GET, ROLE_READER, serve_drains},
    {"/v1/drains", EVHTTP_REQ_POST, ROLE_ADMIN, serve_drains},
    {"/v1/drains", EVHTTP_REQ_DELETE, ROLE_ADMIN, serve_drains, {"id"}},
    {"/v1/paths",
     EVHTTP_REQ_GET,
     ROLE_READER,
     get_paths,
     {"from", "to", "plane", "missing", "known", "wait"},
     .is_for_agents_too = true},
    {"/v1/observations", EVHTTP_REQ_POST, ROLE_AGENT, post_observation},
    {"/v1/runs", EVHTTP_REQ_POST, ROLE_ADMIN, post_run},
    {"/healthz", EVHTTP_REQ_GET, ROLE_NONE, get_health},
    {"/metrics", EVHTTP_REQ_GET, ROLE_READER, get_metrics},
    {0},
};
