/* Several jobs' verdicts as one. A fault in any is a fault; "healthy" takes them all. */
#include "base/json.h"
#include "collector/alert_subject.h"
#include "collector/fleet_verdict.h"
#include "fabric/topology_file.h"

static size_t count_of(const json_t *verdict, const char *list)
{
    return json_array_size(json_object_get(verdict, list));
}

/* A passing job that has no news, as at the start of a run, takes nothing from the others. */
static bool has_a_say(const struct review *review, const json_t *verdict)
{
    return is_continuous(review->patrol) ||
           (review->evidence.reporting_agents &&
            (verdict_health(verdict) != HEALTH_UNKNOWN || count_of(verdict, "suspects") ||
             count_of(verdict, "unexplained")));
}

static void add_new_places(json_t *merged, const json_t *verdict, const char *key)
{
    json_t *list = json_object_get(merged, key), *known = json_object();
    const json_t *more = json_object_get(verdict, key);
    for (size_t i = 0, count = json_array_size(list); i < count + json_array_size(more); i++) {
        json_t *place = i < count ? json_array_get(list, i) : json_array_get(more, i - count);
        struct alert_id id = place_alert_id(place);
        if (i >= count && !json_object_get(known, id.text))
            json_array_append(list, place);
        put_flag(known, id.text, true);
    }
    json_decref(known);
}

static void name_job(const json_t *verdict, const char *job)
{
    const json_t *faults = json_object_get(verdict, "faults");
    for (size_t i = 0; i < json_array_size(faults); i++)
        put_text(json_array_get(faults, i), "job", job);
}

static void list_uncovered(json_t *merged, const struct patrols *patrols, json_t *const *verdicts,
                           const struct question *question)
{
    const struct topology *topology = patrols->known;
    bool *scope = question_scope(topology, question);
    json_t *unmonitored = json_object_get(merged, "unmonitored");
    uint64_t links = 0, uncovered = 0;
    for (uint32_t l = 0; l < topology->link_count; l++) {
        bool is_asked = scope ? scope[l] : is_fabric_link(topology, l), is_covered = !is_asked;
        for (size_t j = 0; j < patrols->count; j++)
            is_covered |=
                verdicts[j] && (!patrols->items[j].covered || patrols->items[j].covered[l]);
        links += is_asked;
        if (is_covered)
            continue;
        json_t *entry = element_json(topology, l);
        put_text(entry, "reason", "no running job covers it");
        json_array_append_new(unmonitored, entry);
        uncovered++;
    }
    free(scope);
    if (uncovered)
        verdict_doubt(merged, "the jobs that are running do not cover every link");
    json_t *summary = json_object_get(merged, "summary");
    size_t unknown = json_array_size(unmonitored);
    put_count(summary, "links", links);
    put_count(summary, "links_monitored", links > unknown ? links - unknown : 0);
}

static int urgency(const json_t *verdict)
{
    static const int of_health[] = {
        [HEALTH_HEALTHY] = 1, [HEALTH_UNKNOWN] = 2, [HEALTH_FAULTY] = 3};
    return verdict ? of_health[verdict_health(verdict)] : 0;
}

/* The summary and the like are those of the job that has the worst to say. */
static json_t *merge(const struct patrols *patrols, json_t *const *verdicts, json_t *fallback)
{
    json_t *merged = NULL, *jobs = json_array();
    for (size_t j = 0; j < patrols->count; j++) {
        merged = urgency(verdicts[j]) > urgency(merged) ? verdicts[j] : merged;
        if (verdicts[j])
            json_array_append_new(jobs,
                                  json_pack("{ssss}", "name", patrols->items[j].fleet.job->name,
                                            "status", get_text(verdicts[j], "status")));
    }
    merged = json_incref(merged ? merged : fallback);
    for (size_t j = 0; j < patrols->count; j++)
        for (const char *const *key = KEYS("faults", "suspects", "faults_elsewhere", "unmonitored");
             verdicts[j] && verdicts[j] != merged && *key; key++)
            add_new_places(merged, verdicts[j], *key);
    json_object_set_new(merged, "jobs", jobs);
    return merged;
}

json_t *fleet_verdict(const struct patrols *patrols, const struct review *reviews,
                      struct question question)
{
    if (patrols->count == 1 && !patrols->items->covered)
        return job_verdict(patrols, reviews, question);
    json_t **verdicts = xcalloc(patrols->count, sizeof(json_t *)), *fallback = NULL;
    for (size_t j = 0; j < patrols->count; j++) {
        json_t *verdict = job_verdict(patrols, &reviews[j], question);
        name_job(verdict, patrols->items[j].fleet.job->name);
        if (has_a_say(&reviews[j], verdict)) {
            verdicts[j] = verdict;
        } else {
            json_decref(fallback);
            json_array_clear(json_object_get(fallback = verdict, "unmonitored"));
        }
    }
    json_t *merged = merge(patrols, verdicts, fallback);
    list_uncovered(merged, patrols, verdicts, &question);
    for (size_t j = 0; j < patrols->count; j++)
        json_decref(verdicts[j]);
    json_decref(fallback);
    free(verdicts);
    return merged;
}
