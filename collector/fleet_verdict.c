#include "collector/fleet_verdict.h"

#include <string.h>

#include "base/json.h"

static void put_hosts(json_t *fleet, const char *key, const struct topology *topology,
                      const struct id_list *hosts)
{
    json_t *names = put_list(fleet, key);
    for (uint32_t i = 0; i < hosts->count; i++)
        json_array_append_new(names, json_string(vertex_name(topology, hosts->ids[i])));
}

/* Uneven evidence may point at a wrong link, so it raises a doubt and names nothing. */
static void doubt_earlier_loss(json_t *verdict, const struct topology *topology,
                               const struct evidence *evidence, struct question question)
{
    if (verdict_health(verdict) != HEALTH_HEALTHY || !evidence->leaves_out_loss)
        return;
    struct slab copy = {0};
    slab_add(&copy, &evidence->uncut);
    struct results results = slab_to_results(&copy, evidence->catalog);
    json_t *whole = isolate_to_json(topology, &results, question);
    results_free(&results);
    if (verdict_health(whole) != HEALTH_HEALTHY)
        verdict_doubt(verdict, "there was loss before the agents last changed their paths, and "
                               "the probes since then do not fill the window");
    json_decref(whole);
}

static json_t *evidence_verdict(const struct topology *topology, const struct evidence *evidence,
                                const struct verdict *judged, struct question question)
{
    json_t *verdict = verdict_json(topology, judged, question);
    if (evidence->blocked_hosts.count && question.link == NONE && !question.between.source)
        verdict_doubt(verdict, "an agent is running but cannot send probes, so its access link "
                               "may be down; its log says more");
    doubt_earlier_loss(verdict, topology, evidence, question);
    if (!evidence->reporting_agents && verdict_health(verdict) == HEALTH_UNKNOWN)
        put_text(verdict, "reason",
                 "no data: no agent has reported probes in the last few seconds");

    json_t *fleet = put_object(verdict, "fleet");
    put_count(fleet, "start_ms", (uint64_t)evidence->start_ms);
    put_count(fleet, "end_ms", (uint64_t)evidence->end_ms);
    put_count(fleet, "agents", evidence->reporting_agents);
    put_hosts(fleet, "silent_hosts", topology, &evidence->silent_hosts);
    put_hosts(fleet, "blocked_hosts", topology, &evidence->blocked_hosts);
    json_object_set_new(verdict, "prober", prober_counts_json(&evidence->prober));
    return verdict;
}

/* Where links are missing, probes take ways that we do not know, and their loss may be anywhere. */
static void demote_probed_faults(json_t *verdict, const char *gap)
{
    json_t *faults = json_object_get(verdict, "faults");
    for (size_t i = json_array_size(faults); i-- > 0;) {
        if (!strcmp(get_text(json_array_get(faults, i), "symptom"), "down"))
            continue;
        json_array_insert(json_object_get(verdict, "suspects"), 0, json_array_get(faults, i));
        json_array_remove(faults, i);
    }
    if (json_array_size(faults))
        return;
    put_text(verdict, "status", HEALTH_NAMES[HEALTH_UNKNOWN]);
    json_object_set_new(verdict, "reason", json_sprintf("the topology is incomplete: %s", gap));
}

static void add_bgp(json_t *verdict, const struct live_topology *live,
                    const struct evidence *evidence, int64_t span_ms)
{
    const char *gap = live_topology_gap(live);
    if (evidence->end_ms - span_ms < live->changed_ms)
        verdict_doubt(verdict,
                      "the topology has changed, and the probes since then do not fill the window");
    if (!live->adopted.known)
        put_text(verdict, "reason", "no data: the topology has not been learned yet");
    else if (live->is_converging && verdict_health(verdict) == HEALTH_UNKNOWN)
        put_text(verdict, "reason", "BGP is converging");
    else if (gap)
        demote_probed_faults(verdict, gap);
    json_t *bgp = put_object(verdict, "bgp");
    json_object_set_new(bgp, "converging", json_boolean(live->is_converging));
    json_object_set_new(bgp, "absent_peers", learner_absentees(&live->learner));
    put_text(bgp, "missing", gap);
}

json_t *job_verdict(const struct patrols *patrols, const struct review *review,
                    struct question question)
{
    const struct patrol *patrol = review->patrol;
    question.is_down = patrols->is_down;
    question.covered = patrol->covered;
    json_t *verdict =
        evidence_verdict(patrols->known, &review->evidence, &review->verdict, question);
    if (patrols->live)
        add_bgp(verdict, patrols->live, &review->evidence, review->span_ms);
    if (*patrol->trouble.message && verdict_health(verdict) != HEALTH_FAULTY) {
        put_text(verdict, "status", HEALTH_NAMES[HEALTH_UNKNOWN]);
        put_text(verdict, "reason", patrol->trouble.message);
    }
    return verdict;
}
