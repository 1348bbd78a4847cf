/* What agents ask and bring. It all goes by Redis, so any collector serves any agent. */
#include <inttypes.h>
#include <string.h>

#include "base/json.h"
#include "collector/api.h"
#include "collector/orders.h"

/* Each answer to an agent keeps it in step with the collectors' clock, plan and aim. */
static struct answer to_agent(struct answer answer, int64_t now_ms, const json_t *order)
{
    put_time(answer.body, "now_ms", now_ms);
    json_object_set(answer.body, "plan_id", json_object_get(order, "plan_id"));
    json_object_set(answer.body, "aim", json_object_get(order, "aim"));
    return answer;
}

static uint64_t plan_id_of(const json_t *order)
{
    return strtoull(get_text(order, "plan_id"), NULL, 16);
}

static bool note_heard(struct api *api, const char *agent, int64_t now_ms, struct error *error)
{
    json_t *time = json_integer(now_ms);
    bool ok = state_put(api->store, HEARD_KEY, agent, time, error);
    json_decref(time);
    return ok;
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
    if (is_known)
        return note_heard(api, query.agent, now_ms, error) ? OK : UNAVAILABLE;
    return registration == REGISTRATION_PENDING   ? ACCEPTED
           : registration == REGISTRATION_REFUSED ? NOT_FOUND
                                                  : UNAVAILABLE;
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
    json_t *orders;
    bool is_sure;
    if (!get_orders(api, agent, &orders, &is_sure, &error))
        return api_refusal(UNAVAILABLE, error.message);
    if (!is_sure)
        return api_refusal(UNAVAILABLE, "no collector has planned yet");
    json_t *body = json_pack("{ss}", "revision", orders_revision(orders).text),
           *jobs = put_list(body, "jobs");
    for (struct member job = first_member(orders); job.key; job = next_member(job))
        json_array_append_new(
            jobs, json_pack("{ssss}", "job", job.key, "plan_id", get_text(job.value, "plan_id")));
    json_decref(orders);
    return to_agent((struct answer){OK, body}, now_ms, NULL);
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
static const char *job_of(const struct api *api, struct agent_query query, struct error *error)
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
    const char *job = job_of(api, query, &error);
    enum status status = job ? admit(api, now_ms, query, &error) : BAD_REQUEST;
    json_t *orders = NULL, *plan = NULL;
    if (status == OK && !state_get(api->store, ORDERS_KEY, query.agent, &orders, &error))
        status = UNAVAILABLE;
    const json_t *order = json_object_get(orders, job);
    uint64_t id = plan_id_of(order);
    if (order && !store_get_plans(api->store, &id, 1, take_plan, &plan, &error))
        status = UNAVAILABLE;
    struct answer answer =
        plan ? to_agent((struct answer){OK, json_pack("{so}", "plan", plan)}, now_ms, order)
        : status == OK || status == ACCEPTED
            ? to_agent((struct answer){ACCEPTED, json_object()}, now_ms, NULL)
            : api_refusal(status, error.message);
    json_decref(orders);
    return answer;
}

/* A report on its way in. */
struct delivery {
    const char *job;
    const struct buffer *packed;
    struct report report;
    json_t *orders;
    int64_t now_ms;
    bool is_new;
};

static bool check_report(const struct api *api, const struct delivery *delivery,
                         struct error *error)
{
    const struct report *report = &delivery->report;
    const json_t *order = json_object_get(delivery->orders, delivery->job);
    int64_t interval = api->patrols->items->fleet.interval_ms;
    if (order && plan_id_of(order) == report->plan_id &&
        report->path_count != get_count(order, "paths") &&
        report->path_count + get_count(order, "spurs") != get_count(order, "paths"))
        return FAIL(error, "the report has %u paths, but its plan has %" PRIu64, report->path_count,
                    get_count(order, "paths"));
    if (report->window_ms > delivery->now_ms + interval)
        return FAIL(error, "the report's window is in the future");
    if (report->window_ms < delivery->now_ms - api->store->retention_ms)
        return FAIL(error, "the report's window is older than the retention time");
    return report->window_ms % interval == 0 ||
           FAIL(error, "the report's window does not start on a multiple of the interval");
}

static enum status store_report(struct api *api, struct delivery *delivery, struct error *error)
{
    const struct report *report = &delivery->report;
    struct store *store = api->store;
    uint32_t host;
    bool has_plan, is_sure;
    if (!get_orders(api, report->agent, &delivery->orders, &is_sure, error))
        return UNAVAILABLE;
    if (!delivery->orders &&
        !topology_require_host(api->patrols->known, report->agent, &host, error))
        return api->patrols->live ? UNAVAILABLE : BAD_REQUEST;
    if (!check_report(api, delivery, error))
        return BAD_REQUEST;
    /* What comes late from a spool says nothing of whether the agent can probe now. */
    bool is_recent =
        report->window_ms > delivery->now_ms - PATIENCE_MS - api->patrols->items->fleet.interval_ms;
    if (!store_renew_plan(store, report->plan_id, &has_plan, error) ||
        !note_heard(api, report->agent, delivery->now_ms, error))
        return UNAVAILABLE;
    if (!has_plan) {
        error_set(error, "the report's plan is not known%s", is_sure ? "" : " yet");
        return is_sure ? CONFLICT : UNAVAILABLE;
    }
    return (!is_recent || store_note_agent(store, delivery->job,
                                           report_is_blocked(report) ? ROLL_BLOCKED : ROLL_PROBING,
                                           report->agent, delivery->now_ms, error)) &&
                   store_put_report(store, delivery->job, report, delivery->packed,
                                    &delivery->is_new, error)
               ? OK
               : UNAVAILABLE;
}

struct answer api_report(struct api *api, int64_t now_ms, struct agent_query query,
                         const struct buffer *packed)
{
    struct error error;
    struct delivery delivery = {job_of(api, query, &error), packed, .now_ms = now_ms};
    enum status status = BAD_REQUEST;
    if (delivery.job && report_unpack(packed->bytes, packed->length, &delivery.report, &error)) {
        error_set(&error, "this token is for the agent %s alone", query.agent ? query.agent : "");
        status = query.agent && strcmp(query.agent, delivery.report.agent) != 0
                     ? FORBIDDEN
                     : store_report(api, &delivery, &error);
    }
    api->reports_refused += status != OK;
    api->reports_repeated += status == OK && !delivery.is_new;
    if (status == OK && delivery.is_new) {
        api->reports_stored++;
        prober_counts_add(&api->prober, &delivery.report.prober);
    }
    struct answer answer = to_agent(
        status == OK ? (struct answer){OK, json_object()} : api_refusal(status, error.message),
        now_ms, delivery.job ? json_object_get(delivery.orders, delivery.job) : NULL);
    report_free(&delivery.report);
    json_decref(delivery.orders);
    return answer;
}
