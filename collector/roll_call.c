/* Which agents have a part in a job. */
#include "collector/fleet.h"

struct roll_call {
    const struct topology *topology;
    bool *is_noted;
};

static void mark_noted(void *context, const char *name, size_t length)
{
    const struct roll_call *call = context;
    uint32_t vertex = intern_find(&call->topology->names, name, length);
    if (vertex != NONE)
        call->is_noted[vertex] = true;
}

static bool lies_in_scope(const struct fleet *fleet, uint32_t host)
{
    const struct topology *topology = fleet->topology;
    for (uint32_t l = topology->first_link[host]; l < topology->first_link[host + 1]; l++)
        if (fleet->scope && fleet->scope[l])
            return true;
    return false;
}

/* Takes over `hosts`, and says whether that changed the list. */
static bool replace(struct id_list *list, struct id_list hosts)
{
    bool changed = hosts.count != list->count;
    for (uint32_t i = 0; !changed && i < hosts.count; i++)
        changed = hosts.ids[i] != list->ids[i];
    id_list_free(list);
    *list = hosts;
    return changed;
}

/* The agents in the scope do the job, unless none of them can. */
static bool keeps_to_scope(const struct fleet *fleet, struct muster muster, const bool *is_probing,
                           const bool *is_blocked)
{
    for (uint32_t host = fleet->topology->node_count; host < fleet->topology->vertex_count; host++)
        if (muster.is_present[host] && (is_probing[host] || !is_blocked[host]) &&
            lies_in_scope(fleet, host))
            return true;
    return false;
}

bool fleet_call_roll(struct fleet *fleet, struct store *store, struct muster muster,
                     bool *has_changed, struct error *error)
{
    const struct topology *topology = fleet->topology;
    const char *job = fleet->job->name;
    struct roll_call probing = {topology, xcalloc(topology->vertex_count, sizeof(bool))};
    struct roll_call blocked = {topology, xcalloc(topology->vertex_count, sizeof(bool))};
    bool ok =
        store_list_agents(store, job, ROLL_PROBING, muster.since_ms, mark_noted, &probing, error) &&
        store_list_agents(store, job, ROLL_BLOCKED, muster.since_ms, mark_noted, &blocked, error);

    bool is_choosy = keeps_to_scope(fleet, muster, probing.is_noted, blocked.is_noted);
    struct id_list agents = {0}, able = {0};
    for (uint32_t host = topology->node_count; ok && host < topology->vertex_count; host++) {
        if (!muster.is_present[host] || is_egress_peer(topology, host) ||
            (is_choosy && !lies_in_scope(fleet, host)))
            continue;
        /* A newcomer is taken to be able, until it has had the time to show it. */
        bool is_new = !probing.is_noted[host] && !blocked.is_noted[host] &&
                      !id_list_has(&fleet->agents, host);
        ok = !is_new || store_note_agent(store, job, ROLL_PROBING, vertex_name(topology, host),
                                         muster.now_ms, error);
        id_list_add(&agents, host);
        if (is_new || probing.is_noted[host])
            id_list_add(&able, host);
    }
    *has_changed = false;
    if (ok) {
        *has_changed |= replace(&fleet->agents, agents);
        *has_changed |= replace(&fleet->probing, able);
    } else {
        id_list_free(&agents);
        id_list_free(&able);
    }
    free(probing.is_noted);
    free(blocked.is_noted);
    return ok;
}
