#include "collector/fleet_verdict.h"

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
    if (verdict_health(verdict) != HEALTH_HEALTHY || !evidence->is_cut)
        return;
    json_t *whole = isolate_to_json(topology, &evidence->uncut, question);
    if (verdict_health(whole) != HEALTH_HEALTHY)
        verdict_doubt(verdict, "there was loss before the agents last changed their paths, and "
                               "the probes since then do not fill the window");
    json_decref(whole);
}

json_t *fleet_verdict(const struct topology *topology, const struct evidence *evidence,
                      struct question question)
{
    json_t *verdict = isolate_to_json(topology, &evidence->results, question);
    if (evidence->blocked_hosts.count && question.link == NONE)
        verdict_doubt(verdict, "an agent is running but cannot send probes, so its access link "
                               "may be down; its log says more");
    doubt_earlier_loss(verdict, topology, evidence, question);
    if (!evidence->reporting_agents)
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
