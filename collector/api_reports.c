/* Takes reports in batches, so that each batch costs a few round trips to Redis. */
#include <inttypes.h>
#include <string.h>

#include "base/json.h"
#include "collector/api.h"
#include "collector/orders.h"

/* In a batch this large, only one report of an agent in each period is also noted as a sign of
 * life. */
#define LARGE_BATCH 16
#define NOTE_PERIOD_MS 2000

/* A report on its way in. */
struct arrival {
    const char *job;
    struct report report;
    json_t *orders;
    enum status status;
    struct error error;
};

static void unpack(const struct api *api, const struct delivery *delivery, struct arrival *arrival)
{
    const char *agent = delivery->query.agent;
    arrival->job = api_job_of(api, delivery->query, &arrival->error);
    arrival->status = OK;
    if (!arrival->job || !report_unpack(delivery->packed.bytes, delivery->packed.length,
                                        &arrival->report, &arrival->error)) {
        arrival->status = BAD_REQUEST;
    } else if (agent && strcmp(agent, arrival->report.agent) != 0) {
        error_set(&arrival->error, "this token is for the agent %s alone", agent);
        arrival->status = FORBIDDEN;
    }
}

static const json_t *order_for(const struct arrival *arrival)
{
    return arrival->job ? json_object_get(arrival->orders, arrival->job) : NULL;
}

static bool is_on_ordered_plan(const struct arrival *arrival)
{
    return order_for(arrival) && order_plan_id(order_for(arrival)) == arrival->report.plan_id;
}

static bool check_report(const struct api *api, int64_t now_ms, struct arrival *arrival)
{
    const struct report *report = &arrival->report;
    struct error *error = &arrival->error;
    int64_t interval = api->patrols->items->fleet.interval_ms;
    if (is_on_ordered_plan(arrival) &&
        report->path_count != get_count(order_for(arrival), "paths") &&
        report->path_count + get_count(order_for(arrival), "spurs") !=
            get_count(order_for(arrival), "paths"))
        return FAIL(error, "the report has %u paths, but its plan has %" PRIu64, report->path_count,
                    get_count(order_for(arrival), "paths"));
    if (report->window_ms > now_ms + interval)
        return FAIL(error, "the report's window is in the future");
    if (report->window_ms < now_ms - api->store->retention_ms)
        return FAIL(error, "the report's window is older than the retention time");
    return report->window_ms % interval == 0 ||
           FAIL(error, "the report's window does not start on a multiple of the interval");
}

/* What comes late from a spool says nothing of whether the agent can probe now. */
static bool is_recent(const struct api *api, int64_t now_ms, const struct report *report)
{
    return report->window_ms > now_ms - PATIENCE_MS - api->patrols->items->fleet.interval_ms;
}

static enum status judge(struct api *api, int64_t now_ms, struct arrival *arrival)
{
    uint32_t host;
    if (!arrival->orders &&
        !topology_require_host(api->patrols->known, arrival->report.agent, &host, &arrival->error))
        return api->patrols->live ? UNAVAILABLE : BAD_REQUEST;
    if (!check_report(api, now_ms, arrival))
        return BAD_REQUEST;
    if (api->is_overloaded && !is_recent(api, now_ms, &arrival->report)) {
        error_set(&arrival->error,
                  "the collector is overloaded, and takes only new reports for now");
        return TOO_MANY_REQUESTS;
    }
    /* The correlator keeps the plans that it has ordered. */
    bool has_plan = is_on_ordered_plan(arrival), is_sure = arrival->orders;
    json_t *stamp = NULL;
    if (!has_plan &&
        (!store_renew_plan(api->store, arrival->report.plan_id, &has_plan, &arrival->error) ||
         (!has_plan && !state_get(api->store, ORDERS_STAMP_KEY, NULL, &stamp, &arrival->error))))
        return UNAVAILABLE;
    is_sure |= stamp != NULL;
    json_decref(stamp);
    if (has_plan)
        return OK;
    error_set(&arrival->error, "the report's plan is not known%s", is_sure ? "" : " yet");
    return is_sure ? CONFLICT : UNAVAILABLE;
}

static bool fetch_orders(struct api *api, struct arrival *arrivals, size_t count,
                         struct error *error)
{
    const char **names = xcalloc(count, sizeof *names);
    json_t **orders = xcalloc(count, sizeof(json_t *));
    for (size_t i = 0; i < count; i++)
        names[i] = arrivals[i].status == OK ? arrivals[i].report.agent : "";
    bool ok = state_get_fields(api->store, ORDERS_KEY, names, count, orders, error);
    for (size_t i = 0; i < count; i++)
        arrivals[i].orders = orders[i];
    free(names);
    free(orders);
    return ok;
}

static bool store_all(struct api *api, int64_t now_ms, struct arrival *arrivals, size_t count,
                      struct filing *filings, const struct delivery *deliveries,
                      struct error *error)
{
    const char **names = xcalloc(count, sizeof *names);
    size_t heard = 0;
    for (size_t i = 0; i < count; i++) {
        struct arrival *arrival = &arrivals[i];
        if (arrival->status == OK)
            arrival->status = judge(api, now_ms, arrival);
        bool is_noted =
            count < LARGE_BATCH || report_is_blocked(&arrival->report) ||
            arrival->report.window_ms % NOTE_PERIOD_MS < api->patrols->items->fleet.interval_ms;
        if (is_noted && (arrival->status == OK || arrival->status == CONFLICT))
            names[heard++] = arrival->report.agent;
        if (arrival->status == OK)
            filings[i] = (struct filing){arrival->job, &arrival->report, &deliveries[i].packed,
                                         is_noted && is_recent(api, now_ms, &arrival->report)};
    }
    bool ok = state_note_heard(api->store, names, heard, now_ms, error) &&
              store_put_reports(api->store, filings, count, now_ms, error);
    free(names);
    return ok;
}

void api_reports(struct api *api, int64_t now_ms, struct delivery *deliveries, size_t count)
{
    struct arrival *arrivals = xcalloc(count, sizeof *arrivals);
    struct filing *filings = xcalloc(count, sizeof *filings);
    struct error error;
    for (size_t i = 0; i < count; i++)
        unpack(api, &deliveries[i], &arrivals[i]);
    bool ok = fetch_orders(api, arrivals, count, &error) &&
              store_all(api, now_ms, arrivals, count, filings, deliveries, &error);
    for (size_t i = 0; i < count; i++) {
        struct arrival *arrival = &arrivals[i];
        struct answer answer = arrival->status != OK
                                   ? api_refusal(arrival->status, arrival->error.message)
                               : ok ? (struct answer){OK, json_object()}
                                    : api_refusal(UNAVAILABLE, error.message);
        api->reports[answer.status == TOO_MANY_REQUESTS ? REPORT_SHED
                     : answer.status != OK              ? REPORT_REFUSED
                     : filings[i].is_new                ? REPORT_STORED
                                                        : REPORT_REPEATED]++;
        if (answer.status == OK && filings[i].is_new)
            prober_counts_add(&api->prober, &arrival->report.prober);
        deliveries[i].answer = api_brief_agent(answer, now_ms, order_for(arrival));
        report_free(&arrival->report);
        json_decref(arrival->orders);
    }
    free(arrivals);
    free(filings);
}
