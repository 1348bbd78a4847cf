/* The state of agents, peers and jobs, as spinewalk-status(5) has it, and their alerts. */
#include <unistd.h>

#include "base/calendar.h"
#include "base/clock.h"
#include "base/json.h"
#include "collector/correlator.h"
#include "fabric/topology_file.h"

#define STATUS_VERSION 1
#define AGENTS_WITNESS "/agents"
#define PEERS_WITNESS "/peers"

/* Each outlasts a restart. */
#define AGENT_WAIT_MS 10000
#define PEER_WAIT_MS 15000
#define TABLE_WAIT_MS 120000 /* for a peer that is up, and has yet to send it all */

/* By then a silent agent was removed. */
#define FORGET_AGENT_MS (DAY / MILLISECOND)

/* A lease runs out, and another collector makes a pass, well within this. */
#define FRESH_MS 6000

enum agent_state { AGENT_IDLE, AGENT_PROBING, AGENT_BLOCKED, AGENT_SILENT };
static const char *const AGENT_STATES[] = {"idle", "probing", "blocked", "silent"};

/* By vertex. One that fails in any job is blocked. */
static enum agent_state *agent_states(const struct pass *pass)
{
    uint32_t vertices = pass->patrols->known->vertex_count;
    enum agent_state *states = xcalloc(vertices, sizeof *states);
    bool *is_able = xcalloc(vertices, sizeof *is_able);
    for (size_t j = 0; j < pass->patrols->count; j++) {
        const struct fleet *fleet = &pass->patrols->items[j].fleet;
        const struct id_list *blocked = &pass->reviews[j].evidence.blocked_hosts;
        for (uint32_t i = 0; i < fleet->probing.count; i++)
            is_able[fleet->probing.ids[i]] = !id_list_has(blocked, fleet->probing.ids[i]);
        for (uint32_t i = 0; i < fleet->agents.count; i++) {
            uint32_t host = fleet->agents.ids[i];
            if (fleet->shares[host].text && states[host] != AGENT_BLOCKED)
                states[host] = is_able[host] ? AGENT_PROBING : AGENT_BLOCKED;
            is_able[host] = false;
        }
    }
    for (uint32_t v = 0; v < vertices; v++)
        states[v] = pass->muster.is_present[v] ? states[v] : AGENT_SILENT;
    free(is_able);
    return states;
}

static json_t *agent_finding(const struct topology *topology, uint32_t host, enum agent_state state,
                             int64_t heard_ms)
{
    const char *name = vertex_name(topology, host);
    char *summary =
        state == AGENT_SILENT
            ? xasprintf("agent %s has been silent since %s", name, format_time(heard_ms).text)
            : xasprintf("agent %s runs but does not probe; its log says why", name);
    json_t *finding =
        finding_new(AGENT_ALERT, json_pack("{ss}", "agent", name), summary, AGENT_WAIT_MS);
    json_t *uplinks = put_list(finding, "depends_on");
    for (uint32_t l = topology->first_link[host]; l < topology->first_link[host + 1]; l++)
        json_array_append_new(uplinks, element_json(topology, l));
    if (state == AGENT_SILENT)
        put_time(finding, "since_ms", heard_ms);
    free(summary);
    return finding;
}

static struct sign sign_of_agent(void *context, const json_t *alert)
{
    const struct pass *pass = context;
    if (json_object_get(pass->heard, get_text(json_object_get(alert, "labels"), "agent")))
        return (struct sign){SIGN_CALM, 1};
    return (struct sign){SIGN_GONE, .resolution = "the agent is taken to have been removed"};
}

static void put_agents(struct pass *pass, json_t *status)
{
    const struct topology *topology = pass->patrols->known;
    json_t *agents = put_list(status, "agents"), *findings = json_array();
    enum agent_state *states = agent_states(pass);
    for (struct member m = first_member(topology->node_count ? pass->heard : NULL); m.key;
         m = next_member(m)) {
        uint32_t host = topology_find(topology, m.key);
        int64_t heard_ms = json_integer_value(m.value);
        bool is_known = host != NONE && is_host(topology, host);
        if (heard_ms < pass->muster.since_ms - (is_known ? FORGET_AGENT_MS : 0)) {
            batch_put(&pass->batch, HEARD_KEY, m.key, NULL);
            json_object_del(pass->heard, m.key);
        } else if (is_known && states[host] >= AGENT_BLOCKED) {
            json_array_append_new(findings, agent_finding(topology, host, states[host], heard_ms));
        }
    }
    for (uint32_t host = topology->node_count; host < topology->vertex_count; host++) {
        json_t *heard = json_object_get(pass->heard, vertex_name(topology, host));
        if (heard)
            json_array_append_new(agents, json_pack("{sssssO}", "name", vertex_name(topology, host),
                                                    "state", AGENT_STATES[states[host]], "heard_ms",
                                                    heard));
    }
    put_count(status, "hosts", topology_host_count(topology));
    if (topology->node_count)
        book_hear(&pass->correlator->book,
                  &(struct testimony){AGENTS_WITNESS, findings, pass->elapsed_ms,
                                      .sign_of = sign_of_agent, .context = pass},
                  pass->now_ms);
    json_decref(findings);
    free(states);
}

static json_t *peer_finding(const struct topology *topology, const struct peer_config *peer,
                            const char *reason, int64_t wait_ms)
{
    char *summary = xasprintf("BGP peer %s shows nothing: %s", peer->name, reason);
    json_t *finding =
        finding_new(PEER_ALERT, json_pack("{ss}", "peer", peer->name), summary, wait_ms);
    json_t *nodes = put_list(finding, "depends_on");
    uint32_t by_asn = NONE, sharers = 0;
    for (uint32_t n = 0; n < topology->node_count; n++) {
        if (address_equal(&topology->vertices[n].loopback, &peer->address))
            json_array_append_new(nodes, element_json(topology, node_element(topology, n)));
        by_asn = topology->vertices[n].asn == peer->asn ? n : by_asn;
        sharers += topology->vertices[n].asn == peer->asn;
    }
    if (sharers == 1 && !json_array_size(nodes))
        json_array_append_new(nodes, element_json(topology, node_element(topology, by_asn)));
    free(summary);
    return finding;
}

static void put_peers(struct pass *pass, json_t *status)
{
    const struct live_topology *live = pass->patrols->live;
    json_t *peers = put_list(status, "peers"), *findings = json_array();
    for (size_t i = 0; live && i < live->settings->learner.speaker.peer_count; i++) {
        const struct peer *peer = &live->learner.speaker.peers[i];
        const char *reason = learner_absence(peer);
        json_t *entry = json_pack("{sssssi}", "peer", peer->config->name, "state",
                                  reason ? "absent" : "live", "routes", (int)peer->route_count);
        put_text(entry, "reason", reason);
        json_array_append_new(peers, entry);
        if (reason)
            json_array_append_new(findings,
                                  peer_finding(pass->patrols->known, peer->config, reason,
                                               peer->session ? TABLE_WAIT_MS : PEER_WAIT_MS));
    }
    book_hear(&pass->correlator->book,
              &(struct testimony){PEERS_WITNESS, findings, pass->elapsed_ms}, pass->now_ms);
    json_decref(findings);
}

static void put_jobs(struct pass *pass, json_t *status)
{
    json_t *jobs = put_list(status, "jobs");
    json_t *witnesses = json_pack("{sbsb}", AGENTS_WITNESS, true, PEERS_WITNESS, true);
    for (size_t j = 0; j < pass->patrols->count; j++) {
        const struct fleet *fleet = &pass->patrols->items[j].fleet;
        const struct duty *duty = &pass->correlator->duties[j];
        json_t *job = job_json(fleet->job);
        put_text(job, "plane", fleet->topology ? plane_name(fleet->request.plane) : NULL);
        put_flag(job, "running", is_running(&duty->run, fleet->job, pass->now_ms));
        put_run(job, &duty->run);
        put_sweep(job, &fleet->sweep);
        if (duty->judged_until_ms)
            put_time(job, "evidence_ms", duty->judged_until_ms);
        json_object_set(job, "outcome", duty->outcome);
        json_array_append_new(jobs, job);

        char *doubts = xasprintf(DOUBTS_WITNESS, fleet->job->name);
        put_flag(witnesses, fleet->job->name, true);
        put_flag(witnesses, doubts, true);
        free(doubts);
    }
    const struct patrol *heir = patrols_find(pass->patrols, NULL);
    book_keep_witnesses(&pass->correlator->book, witnesses,
                        is_continuous(heir) ? heir->fleet.job->name : NULL, pass->now_ms);
    json_decref(witnesses);
}

void pass_over_fleet(struct pass *pass)
{
    char host[256] = "";
    gethostname(host, sizeof host - 1);
    json_t *status =
        json_pack("{sisI}", "version", STATUS_VERSION, "at_ms", (json_int_t)pass->now_ms);
    put_time(status, "fresh_until_ms",
             pass->now_ms + FRESH_MS + 6 * pass->correlator->cost_ns / MILLISECOND);
    put_time(status, "interval_ms", pass->patrols->items->fleet.interval_ms);
    json_object_set_new(status, "correlator", json_sprintf("%s:%d", host, (int)getpid()));
    put_jobs(pass, status);
    put_agents(pass, status);
    put_peers(pass, status);
    pass_over_links(pass, status);
    batch_put(&pass->batch, STATUS_KEY, NULL, status);
    json_decref(status);
}
