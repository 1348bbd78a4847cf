/* The verdict, the topology, and the collector's own health. */
#include "collector/api.h"

#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "collector/fleet_verdict.h"
#include "collector/map/map.h"
#include "fabric/topology_file.h"

struct answer api_refusal(enum status status, const char *cause)
{
    json_t *text = json_string(cause); /* NULL if the cause quotes bytes that are not UTF-8 */
    return (struct answer){
        status, json_pack("{so}", "error", text ? text : json_string("the request is not UTF-8"))};
}

static bool read_query(const struct api *api, struct verdict_query query, int64_t *span_ns,
                       struct question *question, struct error *error)
{
    const struct topology *known = api->patrols->known;
    *span_ns = 0;
    *question = WHOLE_FABRIC;
    question->explains = is_asked_for(query.explain);
    bool asks_of_hosts = query.source || query.destination;
    if (asks_of_hosts && (query.from || query.to))
        return FAIL(error, "ask about a link or about two hosts, not both");
    return (!asks_of_hosts || parse_host_pair(known, query.source ? query.source : "",
                                              query.destination ? query.destination : "",
                                              &question->between, error)) &&
           (!query.window ||
            parse_duration(query.window, MILLISECOND, api->store->retention_ms * MILLISECOND,
                           span_ns, error) ||
            FAIL_WITHIN(error, "window")) &&
           (!query.detect || parse_detect(query.detect, &question->detect, error) ||
            FAIL_WITHIN(error, "detect")) &&
           ((!query.from && !query.to) ||
            topology_require_link(known, query.from ? query.from : "", query.to ? query.to : "",
                                  &question->link, error));
}

/* A job that is not running may have found what the others cannot see. */
static bool doubt_past_runs(const struct api *api, json_t *verdict, const struct question *question,
                            struct error *error)
{
    const struct patrols *patrols = api->patrols;
    bool has_passing = false;
    for (size_t j = 0; j < patrols->count; j++)
        has_passing |= !is_continuous(&patrols->items[j]);
    if (!has_passing || verdict_health(verdict) != HEALTH_HEALTHY)
        return true;
    json_t *alerts = state_get_all(api->store, ALERTS_KEY, error);
    bool *scope = question_scope(patrols->known, question);
    for (struct member alert = first_member(alerts); alert.key; alert = next_member(alert)) {
        struct member job = first_member(json_object_get(alert.value, "witnesses"));
        uint32_t element = element_from_json(patrols->known, json_object_get(alert.value, "fault"));
        if (!get_flag(job.value, "is_passing") || element == NONE || (scope && !scope[element]))
            continue;
        char *reason = xasprintf("the last run of job %s found that %s; run it again to clear that",
                                 job.key, get_text(alert.value, "summary"));
        verdict_doubt(verdict, reason);
        free(reason);
    }
    free(scope);
    json_decref(alerts);
    return alerts != NULL;
}

static void put_picture(json_t *verdict, const struct patrols *patrols,
                        const struct review *reviews, double detect)
{
    struct link_health *links = reviewed_links(patrols, reviews);
    char *svg = map_of_verdict(patrols->known, links, verdict, detect);
    put_text(verdict, "svg", svg);
    free(svg);
    free(links);
}

struct answer api_verdict(struct api *api, int64_t now_ms, struct verdict_query query)
{
    const struct patrols *patrols = api->patrols;
    struct error error;
    int64_t span_ns;
    struct question question;
    if (patrols->live)
        live_topology_refresh(patrols->live, now_ms);
    const struct patrol *only = query.job ? patrols_require(patrols, query.job, &error) : NULL;
    if ((query.job && !only) || !read_query(api, query, &span_ns, &question, &error))
        return api_refusal(BAD_REQUEST, error.message);

    struct review *reviews = xcalloc(patrols->count, sizeof *reviews);
    bool ok = true;
    for (size_t j = 0; ok && j < patrols->count; j++)
        ok = (only && only != &patrols->items[j]) ||
             patrol_review(patrols, &patrols->items[j], now_ms, span_ns / MILLISECOND, &reviews[j],
                           &error);
    json_t *verdict = !ok    ? NULL
                      : only ? job_verdict(patrols, &reviews[only - patrols->items], question)
                             : fleet_verdict(patrols, reviews, question);
    ok = ok && (only || doubt_past_runs(api, verdict, &question, &error));
    if (ok && is_asked_for(query.svg))
        put_picture(verdict, patrols, reviews, question.detect);
    for (size_t j = 0; j < patrols->count; j++)
        review_free(&reviews[j]);
    free(reviews);
    if (ok)
        return (struct answer){OK, verdict};
    json_decref(verdict);
    return api_refusal(UNAVAILABLE, error.message);
}

struct answer api_topology(struct api *api)
{
    const struct topology *usable = api->patrols->items->fleet.topology;
    return usable ? (struct answer){OK, topology_json(usable)}
                  : api_refusal(UNAVAILABLE, "the topology has not been learned yet");
}

struct answer api_health(struct api *api)
{
    struct error error;
    return state_check_writes(api->store, &error)
               ? (struct answer){OK, json_pack("{ss}", "status", "ok")}
               : api_refusal(UNAVAILABLE, error.message);
}
