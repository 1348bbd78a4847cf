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
    for (uint32_t v = 0; v < fleet->topology->vertex_count; v++) {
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

static void share_out(struct fleet *fleet, const struct plan *plan)
{
    struct id_list *paths = xcalloc(fleet->topology->vertex_count, sizeof *paths);
    for (uint32_t p = 0; p < plan_size(plan); p++)
        id_list_add(&paths[plan_path(plan, p).hops[0]], p);
    drop_shares(fleet);
    for (uint32_t i = 0; i < fleet->agents.count; i++) {
        uint32_t host = fleet->agents.ids[i];
        fleet->shares[host] = make_share(fleet, plan, host, &paths[host]);
        id_list_free(&paths[host]);
    }
    free(paths);
}

static bool plan_for_agents(struct fleet *fleet, struct error *error)
{
    struct plan plan;
    fleet->request.agents = &fleet->agents;
    bool ok = plan_fabric(fleet->topology, &fleet->request, &plan, error);
    if (ok && fleet->agents.count) {
        share_out(fleet, &plan);
        json_t *review = plan_review(fleet->topology, &fleet->request, &plan);
        log_info("planned %u paths for %u agent%s, over %" PRIu64 " of %" PRIu64 " links",
                 plan_size(&plan), fleet->agents.count, plural(fleet->agents.count),
                 get_count(review, "links_covered"), get_count(review, "links"));
        json_decref(review);
    }
    plan_free(&plan);
    return ok;
}

bool fleet_init(struct fleet *fleet, const struct topology *topology,
                const struct plan_request *request, int64_t interval_ms, struct error *error)
{
    *fleet = (struct fleet){
        .topology = topology,
        .request = *request,
        .interval_ms = interval_ms,
        .shares = xcalloc(topology->vertex_count, sizeof *fleet->shares),
    };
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

bool fleet_refresh(struct fleet *fleet, struct store *store, int64_t now_ms, struct error *error)
{
    const struct topology *topology = fleet->topology;
    struct roll_call call = {topology, xcalloc(topology->vertex_count, sizeof(bool))};
    bool ok = store_list_agents(store, now_ms - PATIENCE_MS - 3 * fleet->interval_ms, mark_present,
                                &call, error);
    struct id_list agents = {0};
    bool changed = false;
    for (uint32_t host = topology->node_count; ok && host < topology->vertex_count; host++) {
        if (call.present[host])
            id_list_add(&agents, host);
        changed |= call.present[host] != (fleet->shares[host].text != NULL);
    }
    free(call.present);
    if (!changed || !agents.count) {
        id_list_free(&agents);
        return ok;
    }
    id_list_free(&fleet->agents);
    fleet->agents = agents;
    return plan_for_agents(fleet, error);
}
