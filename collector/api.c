#include "collector/api.h"

#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/units.h"
#include "collector/fleet_verdict.h"
#include "fabric/topology_file.h"

enum status {
    OK = 200,
    ACCEPTED = 202,
    BAD_REQUEST = 400,
    NOT_FOUND = 404,
    CONFLICT = 409,
    UNAVAILABLE = 503,
};

struct answer api_refusal(int status, const char *cause)
{
    json_t *text = json_string(cause); /* NULL if the cause quotes bytes that are not UTF-8 */
    return (struct answer){
        status, json_pack("{so}", "error", text ? text : json_string("the request is not UTF-8"))};
}

/* Each answer to an agent keeps it in step with the collector's clock, plan and aim. */
static struct answer to_agent(struct answer answer, int64_t now_ms, const struct share *share)
{
    put_count(answer.body, "now_ms", (uint64_t)now_ms);
    if (share && share->text)
        json_object_set_new(answer.body, "plan_id", json_sprintf("%016" PRIx64, share->id));
    json_t *aimed = share && share->aimed.count ? put_list(answer.body, "aim") : NULL;
    for (uint32_t i = 0; aimed && i < share->aimed.count; i++)
        json_array_append_new(aimed, json_integer(share->aimed.ids[i]));
    return answer;
}

/* The whole of it, with any links that are down. */
static const struct topology *known_topology(const struct api *api)
{
    static uint32_t no_links;
    static const struct topology nothing = {.first_link = &no_links};
    const struct topology *known = api->live ? api->live->adopted.known : api->fleet->topology;
    return known ? known : &nothing;
}

struct answer api_plan(struct api *api, int64_t now_ms, const char *agent, const char *addresses)
{
    struct error error;
    uint32_t host;
    if (!agent)
        return api_refusal(BAD_REQUEST, "the parameter \"agent\" is missing");
    bool is_known = topology_require_host(known_topology(api), agent, &host, &error);
    enum registration registration =
        api->live ? live_topology_register(api->live, agent, addresses, &error)
                  : REGISTRATION_REFUSED;
    if (!is_known && registration == REGISTRATION_PENDING)
        return to_agent((struct answer){ACCEPTED, json_object()}, now_ms, NULL);
    if (!is_known)
        return api_refusal(registration == REGISTRATION_REFUSED ? NOT_FOUND : UNAVAILABLE,
                           error.message);
    const struct share *share = &api->fleet->shares[host];
    if (!store_note_agent(api->store, ROLL_PROBING, agent, now_ms, &error) ||
        (share->text && !store_put_plan(api->store, share->id, share->text, &error)))
        return api_refusal(UNAVAILABLE, error.message);
    if (!share->text)
        return to_agent((struct answer){ACCEPTED, json_object()}, now_ms, share);
    json_t *body = json_pack("{so}", "plan", json_loads(share->text, 0, NULL));
    return to_agent((struct answer){OK, body}, now_ms, share);
}

static bool check_window(const struct api *api, const struct report *report, int64_t now_ms,
                         struct error *error)
{
    int64_t interval = api->fleet->interval_ms;
    if (report->window_ms > now_ms + interval)
        return FAIL(error, "the report's window is in the future");
    if (report->window_ms < now_ms - api->store->retention_ms)
        return FAIL(error, "the report's window is older than the retention time");
    return report->window_ms % interval == 0 ||
           FAIL(error, "the report's window does not start on a multiple of the interval");
}

static enum status store_report(struct api *api, int64_t now_ms, const struct report *report,
                                const struct share *share, const void *packed, size_t length,
                                struct error *error)
{
    bool is_current = share->text && share->id == report->plan_id, has_plan;
    if (is_current && report->path_count != share->path_count) {
        error_set(error, "the report has %u paths, but its plan has %u", report->path_count,
                  share->path_count);
        return BAD_REQUEST;
    }
    if (!check_window(api, report, now_ms, error))
        return BAD_REQUEST;
    enum roll roll = report_is_blocked(report) ? ROLL_BLOCKED : ROLL_PROBING;
    if (!store_note_agent(api->store, roll, report->agent, now_ms, error) ||
        !store_renew_plan(api->store, report->plan_id, &has_plan, error))
        return UNAVAILABLE;
    if (!has_plan && !is_current) {
        error_set(error, "the report's plan is not known");
        return CONFLICT;
    }
    return (has_plan || store_put_plan(api->store, share->id, share->text, error)) &&
                   store_put_report(api->store, report, packed, length, error)
               ? OK
               : UNAVAILABLE;
}

struct answer api_report(struct api *api, int64_t now_ms, const void *packed, size_t length)
{
    struct error error;
    struct report report;
    uint32_t host;
    const struct share *share = NULL;
    enum status status = BAD_REQUEST;
    if (!api->fleet->topology)
        return api_refusal(UNAVAILABLE, "the topology has not been learned yet");
    if (report_unpack(packed, length, &report, &error) &&
        topology_require_host(api->fleet->topology, report.agent, &host, &error)) {
        share = &api->fleet->shares[host];
        status = store_report(api, now_ms, &report, share, packed, length, &error);
    }
    if (status == OK) {
        api->reports_stored++;
        prober_counts_add(&api->prober, &report.prober);
    } else {
        api->reports_refused++;
    }
    report_free(&report);
    return to_agent(status == OK ? (struct answer){OK, json_object()}
                                 : api_refusal((int)status, error.message),
                    now_ms, share);
}

static bool read_query(const struct api *api, struct verdict_query query, int64_t *span_ns,
                       struct question *question, struct error *error)
{
    *span_ns = api->default_span_ms * MILLISECOND;
    *question = WHOLE_FABRIC;
    question->explains = query.explain && strcmp(query.explain, "0") != 0;
    bool asks_of_hosts = query.source || query.destination;
    if (asks_of_hosts && (query.from || query.to))
        return FAIL(error, "ask about a link or about two hosts, not both");
    return (!asks_of_hosts || parse_host_pair(known_topology(api), query.source ? query.source : "",
                                              query.destination ? query.destination : "",
                                              &question->between, error)) &&
           (!query.window ||
            parse_duration(query.window, MILLISECOND, api->store->retention_ms * MILLISECOND,
                           span_ns, error) ||
            FAIL_WITHIN(error, "window")) &&
           (!query.detect || parse_detect(query.detect, &question->detect, error) ||
            FAIL_WITHIN(error, "detect")) &&
           ((!query.from && !query.to) ||
            topology_require_link(known_topology(api), query.from ? query.from : "",
                                  query.to ? query.to : "", &question->link, error));
}

struct answer api_verdict(struct api *api, int64_t now_ms, struct verdict_query query)
{
    struct error error;
    int64_t span_ns;
    struct question question;
    if (api->live)
        live_topology_refresh(api->live, now_ms);
    if (!read_query(api, query, &span_ns, &question, &error))
        return api_refusal(BAD_REQUEST, error.message);
    question.is_down = api->live ? api->live->adopted.is_down : NULL;

    struct evidence evidence = {0};
    bool has_evidence = api->fleet->topology && !(api->live && api->live->is_converging);
    /* A window that was asked for is judged as a whole, and alone. */
    bool ok =
        !has_evidence || evidence_gather(api->fleet, api->store, now_ms, span_ns / MILLISECOND,
                                         !query.window, &evidence, &error);
    struct verdict verdict = {0};
    ok = ok && judge_evidence(known_topology(api), api->fleet, api->store, &evidence,
                              query.window ? NULL : api->history, &verdict, &error);
    struct answer answer =
        ok ? (struct answer){OK, fleet_verdict(known_topology(api), &evidence, &verdict, question)}
           : api_refusal(UNAVAILABLE, error.message);
    verdict_free(&verdict);
    if (api->live && answer.status == OK)
        verdict_add_bgp(answer.body, api->live, &evidence, span_ns / MILLISECOND);
    evidence_free(&evidence);
    return answer;
}

struct answer api_topology(struct api *api)
{
    return api->fleet->topology ? (struct answer){OK, topology_json(api->fleet->topology)}
                                : api_refusal(UNAVAILABLE, "the topology has not been learned yet");
}

struct answer api_health(struct api *api)
{
    struct error error;
    return store_check(api->store, &error) ? (struct answer){OK, json_pack("{ss}", "status", "ok")}
                                           : api_refusal(UNAVAILABLE, error.message);
}

static void print_metric(struct buffer *text, const char *name, const char *type, const char *help)
{
    buffer_printf(text, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

void api_metrics(struct api *api, struct buffer *text)
{
    struct error unused;
    print_metric(text, "spinewalk_redis_up", "gauge", "Whether Redis answers.");
    buffer_printf(text, "spinewalk_redis_up %d\n", store_check(api->store, &unused));
    print_metric(text, "spinewalk_reports_total", "counter", "Reports posted by agents.");
    buffer_printf(text, "spinewalk_reports_total{outcome=\"stored\"} %" PRIu64 "\n",
                  api->reports_stored);
    buffer_printf(text, "spinewalk_reports_total{outcome=\"refused\"} %" PRIu64 "\n",
                  api->reports_refused);
    print_metric(text, "spinewalk_prober_events_total", "counter",
                 "Agents' own troubles, which are not fabric loss.");
    for (enum prober_count i = 0; i < PROBER_COUNTS; i++)
        buffer_printf(text, "spinewalk_prober_events_total{event=\"%s\"} %" PRIu64 "\n",
                      prober_count_name(i), api->prober.of[i]);
}
