#include "collector/fleet.h"

#include <inttypes.h>
#include <string.h>

#include "base/json.h"
#include "base/log.h"
#include "base/units.h"
#include "fabric/assignment.h"
#include "fabric/topology_file.h"

/* An agent's share goes to the others after this long, and three windows, without a word. */
#define PATIENCE_MS 7000

static void drop_shares(struct fleet *fleet)
{
    for (uint32_t v = 0; fleet->topology && v < fleet->topology->vertex_count; v++) {
        free(fleet->shares[v].text);
        fleet->shares[v] = (struct share){0};
    }
}

static struct share make_share(const struct fleet *fleet, const struct plan *plan, uint32_t host,
                               const struct id_list *paths)
{
    json_t *json = assignment_json(fleet->topology, plan, host, paths);
    put_text(json, "topology_id", fleet->topology_id);
    put_count(json, "interval_ms", (uint64_t)fleet->interval_ms);
    char *text = json_line(json);
    json_decref(json);
    return (struct share){hash_bytes(text, strlen(text)), text, paths->count};
}

static void share_out(struct fleet *fleet, const struct plan *plan, const struct id_list *agents)
{
    struct id_list *paths = xcalloc(fleet->topology->vertex_count, sizeof *paths);
    for (uint32_t p = 0; p < plan_size(plan); p++)
        id_list_add(&paths[plan_path(plan, p).hops[0]], p);
    for (uint32_t i = 0; i < agents->count; i++) {
        uint32_t host = agents->ids[i];
        free(fleet->shares[host].text);
        fleet->shares[host] = make_share(fleet, plan, host, &paths[host]);
        id_list_free(&paths[host]);
    }
    free(paths);
}

static bool plan_for(struct fleet *fleet, const struct id_list *agents, struct error *error)
{
    struct plan plan;
    fleet->request.agents = agents;
    bool ok = plan_fabric(fleet->topology, &fleet->request, &plan, error);
    if (ok && agents->count) {
        share_out(fleet, &plan, agents);
        json_t *review = plan_review(fleet->topology, &fleet->request, &plan);
        log_info("planned %u paths for %u agent%s, over %" PRIu64 " of %" PRIu64 " links",
                 plan_size(&plan), agents->count, plural(agents->count),
                 get_count(review, "links_covered"), get_count(review, "links"));
        json_decref(review);
    }
    plan_free(&plan);
    return ok;
}

/* An agent that cannot probe keeps a share to go on trying, while the others cover for it. */
static bool plan_for_agents(struct fleet *fleet, struct error *error)
{
    drop_shares(fleet);
    return plan_for(fleet, &fleet->agents, error) &&
           (!fleet->probing.count || fleet->probing.count == fleet->agents.count ||
            plan_for(fleet, &fleet->probing, error));
}

bool fleet_init(struct fleet *fleet, const struct topology *topology,
                const struct plan_request *request, int64_t interval_ms, struct error *error)
{
    *fleet = (struct fleet){.topology = topology, .request = *request, .interval_ms = interval_ms};
    if (!topology)
        return true;
    fleet->shares = xcalloc(topology->vertex_count, sizeof *fleet->shares);
    json_t *json = topology_json(topology);
    char *text = json_line(json);
    snprintf(fleet->topology_id, sizeof fleet->topology_id, "%016" PRIx64,
             hash_bytes(text, strlen(text)));
    free(text);
    json_decref(json);
    return plan_for_agents(fleet, error); /* for none yet, which checks the topology */
}

void fleet_free(struct fleet *fleet)
{
    drop_shares(fleet);
    free(fleet->shares);
    id_list_free(&fleet->agents);
    id_list_free(&fleet->probing);
    fleet->shares = NULL;
    fleet->topology = NULL;
}

void fleet_change_topology(struct fleet *fleet, const struct topology *topology, uint64_t id)
{
    fleet_free(fleet);
    fleet->topology = topology;
    fleet->shares = xcalloc(topology->vertex_count, sizeof *fleet->shares);
    snprintf(fleet->topology_id, sizeof fleet->topology_id, "%016" PRIx64, id);
    if (fleet->chooses_plane)
        fleet->request.plane = default_plane(topology);
}

struct roll_call {
    const struct topology *topology;
    bool *present;
};

static void mark_present(void *context, const char *name, size_t length)
{
    const struct roll_call *call = context;
    uint32_t vertex = intern_find(&call->topology->names, name, length);
    if (vertex != NONE)
        call->present[vertex] = true;
}

/* Makes the list that of the hosts present, and says whether that changed it. */
static bool take_roll(const struct roll_call *call, struct id_list *list)
{
    struct id_list hosts = {0};
    for (uint32_t host = call->topology->node_count; host < call->topology->vertex_count; host++)
        if (call->present[host])
            id_list_add(&hosts, host);
    bool changed = hosts.count != list->count;
    for (uint32_t i = 0; !changed && i < hosts.count; i++)
        changed = hosts.ids[i] != list->ids[i];
    id_list_free(list);
    *list = hosts;
    return changed;
}

bool fleet_refresh(struct fleet *fleet, struct store *store, int64_t now_ms, struct error *error)
{
    if (!fleet->topology)
        return true;
    struct roll_call call = {fleet->topology, xcalloc(fleet->topology->vertex_count, sizeof(bool))};
    int64_t since_ms = now_ms - PATIENCE_MS - 3 * fleet->interval_ms;
    bool ok = store_list_agents(store, ROLL_PROBING, since_ms, mark_present, &call, error);
    bool changed = ok && take_roll(&call, &fleet->probing);
    ok = ok && store_list_agents(store, ROLL_BLOCKED, since_ms, mark_present, &call, error);
    changed |= ok && take_roll(&call, &fleet->agents);
    free(call.present);
    return (!changed || !fleet->agents.count || plan_for_agents(fleet, error)) && ok;
}
