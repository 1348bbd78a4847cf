/* What agents ask. It all goes by Redis, so any collector serves any agent. */
#include "base/json.h"
#include "collector/api.h"
#include "collector/orders.h"

struct answer api_brief_agent(struct answer answer, int64_t now_ms, const json_t *order)
{
    put_time(answer.body, "now_ms", now_ms);
    json_object_set(answer.body, "plan_id", json_object_get(order, "plan_id"));
    json_object_set(answer.body, "aim", json_object_get(order, "aim"));
    return answer;
}

static bool share_claim(struct api *api, struct agent_query query, struct error *error)
{
    json_t *addresses = json_string(query.addresses ? query.addresses : "");
    bool ok = !addresses || state_put(api->store, CLAIMS_KEY, query.agent, addresses, error);
    json_decref(addresses);
    return ok;
}

/* OK for a host, and ACCEPTED for one that is about to be. */
static enum status admit(struct api *api, int64_t now_ms, struct agent_query query,
                         struct error *error)
{
    struct live_topology *live = api->patrols->live;
    uint32_t host;
    if (!query.agent) {
        error_set(error, "the parameter \"agent\" is missing");
        return BAD_REQUEST;
    }
    bool is_known = topology_require_host(api->patrols->known, query.agent, &host, error);
    enum registration registration =
        live && !live_topology_has_claim(live, query.agent, query.addresses)
            ? live_topology_register(live, query.agent, query.addresses, error)
            : REGISTRATION_REFUSED;
    if (registration == REGISTRATION_PENDING && !share_claim(api, query, error))
        return UNAVAILABLE;
    if (is_known && json_object_get(api->known_orders, query.agent)) {
        put_flag(api->callers, query.agent, true);
        return OK;
    }
    if (is_known)
        return state_note_heard(api->store, &query.agent, 1, now_ms, error) ? OK : UNAVAILABLE;
    return registration == REGISTRATION_PENDING   ? ACCEPTED
           : registration == REGISTRATION_REFUSED ? NOT_FOUND
                                                  : UNAVAILABLE;
}

bool api_note_callers(struct api *api, int64_t now_ms, struct error *error)
{
    const char **names = xcalloc(json_object_size(api->callers), sizeof *names);
    size_t count = 0;
    for (struct member caller = first_member(api->callers); caller.key;
         caller = next_member(caller))
        names[count++] = caller.key;
    bool ok = !count || state_note_heard(api->store, names, count, now_ms, error);
    json_object_clear(api->callers);
    free(names);
    return ok;
}

bool api_follow_claims(struct api *api, struct error *error)
{
    struct live_topology *live = api->patrols->live;
    struct error unused;
    json_t *claims = live ? state_get_all(api->store, CLAIMS_KEY, error) : NULL;
    for (struct member claim = first_member(claims); claim.key; claim = next_member(claim))
        if (!live_topology_has_claim(live, claim.key, json_string_value(claim.value)))
            live_topology_register(live, claim.key, json_string_value(claim.value), &unused);
    json_decref(claims);
    return !live || claims;
}

/* With no correlator there are no orders yet, which is not the same as an order to stop. */
static bool get_orders(struct api *api, const char *agent, json_t **orders, bool *is_sure,
                       struct error *error)
{
    json_t *stamp = NULL;
    bool ok = state_get(api->store, ORDERS_KEY, agent, orders, error) &&
              (*orders || state_get(api->store, ORDERS_STAMP_KEY, NULL, &stamp, error));
    *is_sure = *orders || stamp;
    json_decref(stamp);
    return ok;
}

static struct answer orders_for(struct api *api, int64_t now_ms, const char *agent)
{
    struct error error;
    json_t *orders = json_incref(json_object_get(api->known_orders, agent));
    bool is_sure = true;
    if (!orders && !get_orders(api, agent, &orders, &is_sure, &error))
        return api_refusal(UNAVAILABLE, error.message);
    if (!is_sure)
        return api_refusal(UNAVAILABLE, "no collector has planned yet");
    json_object_set(api->known_orders, agent, orders);
    json_t *body = json_pack("{ss}", "revision", orders_revision(orders).text),
           *jobs = put_list(body, "jobs");
    for (struct member job = first_member(orders); job.key; job = next_member(job))
        json_array_append_new(
            jobs, json_pack("{ssss}", "job", job.key, "plan_id", get_text(job.value, "plan_id")));
    json_decref(orders);
    return api_brief_agent((struct answer){OK, body}, now_ms, NULL);
}

struct answer api_orders_again(struct api *api, int64_t now_ms, const json_t *query)
{
    return orders_for(api, now_ms, get_text(query, "agent"));
}

struct answer api_orders(struct api *api, int64_t now_ms, struct agent_query query)
{
    struct error error;
    enum status status = admit(api, now_ms, query, &error);
    return status == OK || status == ACCEPTED ? orders_for(api, now_ms, query.agent)
                                              : api_refusal(status, error.message);
}

/* Another collector may have jobs that this one's config lacks as yet. */
const char *api_job_of(const struct api *api, struct agent_query query, struct error *error)
{
    if (!query.job)
        return patrols_find(api->patrols, NULL)->fleet.job->name;
    error_set(error, "\"%s\" cannot be a job's name", query.job);
    return is_job_name(query.job) ? query.job : NULL;
}

static void take_plan(void *context, const char *bytes, size_t length)
{
    *(json_t **)context = bytes ? json_loadb(bytes, length, 0, NULL) : NULL;
}

struct answer api_plan(struct api *api, int64_t now_ms, struct agent_query query)
{
    struct error error;
    const char *job = api_job_of(api, query, &error);
    enum status status = job ? admit(api, now_ms, query, &error) : BAD_REQUEST;
    json_t *orders = NULL, *plan = NULL;
    if (status == OK && !state_get(api->store, ORDERS_KEY, query.agent, &orders, &error))
        status = UNAVAILABLE;
    const json_t *order = json_object_get(orders, job);
    uint64_t id = order_plan_id(order);
    if (order && !store_get_plans(api->store, &id, 1, take_plan, &plan, &error))
        status = UNAVAILABLE;
    struct answer answer =
        plan ? api_brief_agent((struct answer){OK, json_pack("{so}", "plan", plan)}, now_ms, order)
        : status == OK || status == ACCEPTED
            ? api_brief_agent((struct answer){ACCEPTED, json_object()}, now_ms, NULL)
            : api_refusal(status, error.message);
    json_decref(orders);
    return answer;
}
