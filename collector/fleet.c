#include "collector/fleet.h"

#include <inttypes.h>
#include <string.h>

#include "base/json.h"
#include "base/log.h"
#include "base/units.h"
#include "fabric/assignment.h"

static void drop_shares(struct fleet *fleet)
{
    for (uint32_t v = 0; fleet->topology && v < fleet->topology->vertex_count; v++) {
        free(fleet->shares[v].text);
        id_list_free(&fleet->shares[v].aimed);
        fleet->shares[v] = (struct share){0};
    }
    plan_free(&fleet->plan);
}

/* What the plan has for one host. */
struct part {
    struct id_list paths;
    struct id_list callers; /* the uplinks from which it reflects probes */
};

static void put_callers(json_t *json, const struct topology *topology,
                        const struct id_list *uplinks)
{
    json_t *list = uplinks->count ? put_list(json, "reflect_for") : NULL;
    for (uint32_t i = 0; i < uplinks->count; i++) {
        const struct cable *cable = link_cable(topology, uplinks->ids[i], 1);
        const struct address *addresses[] = {&cable->address, &cable->address6};
        for (size_t a = 0; a < COUNT_OF(addresses); a++)
            if (addresses[a]->family)
                json_array_append_new(list, json_string(address_format(addresses[a]).text));
    }
}

static void make_share(struct fleet *fleet, uint32_t host, const struct part *part)
{
    struct share *share = &fleet->shares[host];
    json_t *json = assignment_json(fleet->topology, &fleet->plan, host, &part->paths);
    assignment_set_spurs_aside(json);
    put_text(json, "topology_id", fleet->topology_id);
    put_count(json, "interval_ms", (uint64_t)fleet->interval_ms);
    put_count(json, "report_version", REPORT_VERSION);
    put_callers(json, fleet->topology, &part->callers);
    put_text(json, "job", fleet->job->name);
    json_object_update(json, fleet->job->probing);
    if (fleet->until_ms)
        put_time(json, "until_ms", fleet->until_ms);
    free(share->text);
    share->text = json_line(json);
    share->id = hash_bytes(share->text, strlen(share->text));
    share->is_stored = false;
    share->path_count = part->paths.count;
    share->spur_count = (uint32_t)json_array_size(json_object_get(json, "spurs"));
    json_decref(json);
}

static void share_out(struct fleet *fleet)
{
    const struct topology *topology = fleet->topology;
    struct part *parts = xcalloc(topology->vertex_count, sizeof *parts);
    for (uint32_t p = 0; p < plan_size(&fleet->plan); p++) {
        struct path path = plan_path(&fleet->plan, p);
        uint32_t turn = path_turn(topology, path), uplink = path_link(topology, path, 1);
        id_list_add(&parts[path.hops[0]].paths, p);
        if (turn && !id_list_has(&parts[path.hops[turn]].callers, uplink))
            id_list_add(&parts[path.hops[turn]].callers, uplink);
    }
    for (uint32_t i = 0; i < fleet->request.agents->count; i++) {
        uint32_t host = fleet->request.agents->ids[i];
        if (parts[host].paths.count)
            make_share(fleet, host, &parts[host]);
        id_list_free(&parts[host].paths);
        id_list_free(&parts[host].callers);
    }
    free(parts);
}

static bool plan_for(struct fleet *fleet, const struct id_list *agents, struct error *error)
{
    fleet->request.agents = fleet->request.reflectors = agents;
    plan_free(&fleet->plan);
    bool ok = plan_fabric(fleet->topology, &fleet->request, &fleet->plan, error);
    if (!ok)
        plan_free(&fleet->plan);
    if (ok && agents->count) {
        share_out(fleet);
        json_t *review = plan_review(fleet->topology, &fleet->request, &fleet->plan);
        log_info("job %s: planned %u paths for %u agent%s, over %" PRIu64 " of %" PRIu64 " links",
                 fleet->job->name, plan_size(&fleet->plan), agents->count, plural(agents->count),
                 get_count(review, "links_covered"), get_count(review, "links"));
        json_decref(review);
    }
    return ok;
}

/* An agent that cannot probe keeps a share to go on trying, while the others cover for it. */
bool fleet_plan(struct fleet *fleet, struct error *error)
{
    drop_shares(fleet);
    fleet->extensions = 0;
    fleet->plan_count++;
    return plan_for(fleet, &fleet->agents, error) &&
           (!fleet->probing.count || fleet->probing.count == fleet->agents.count ||
            plan_for(fleet, &fleet->probing, error));
}

void fleet_extend(struct fleet *fleet, const struct verdict *verdict)
{
    uint32_t before = plan_size(&fleet->plan);
    if (!plan_extend(fleet->topology, &fleet->request, verdict, &fleet->plan))
        return;
    fleet->extensions++;
    share_out(fleet);
    log_info("job %s: added %u path%s, to go round faults or to narrow one down", fleet->job->name,
             plan_size(&fleet->plan) - before, plural(plan_size(&fleet->plan) - before));
}

void fleet_aim(struct fleet *fleet, const struct id_list *paths)
{
    uint32_t *places = xcalloc(plan_size(&fleet->plan), sizeof *places);
    uint32_t *counts = xcalloc(fleet->topology->vertex_count, sizeof *counts);
    /* A share's spurs come last. */
    for (int takes_spurs = 0; takes_spurs <= 1; takes_spurs++)
        for (uint32_t p = 0; p < plan_size(&fleet->plan); p++)
            if ((path_spur(fleet->topology, plan_path(&fleet->plan, p)) != SPUR_NONE) ==
                takes_spurs)
                places[p] = counts[plan_path(&fleet->plan, p).hops[0]]++;
    for (uint32_t v = 0; v < fleet->topology->vertex_count; v++)
        fleet->shares[v].aimed.count = 0;
    for (uint32_t i = 0; i < paths->count; i++)
        id_list_add(&fleet->shares[plan_path(&fleet->plan, paths->ids[i]).hops[0]].aimed,
                    places[paths->ids[i]]);
    free(places);
    free(counts);
}

void fleet_rest(struct fleet *fleet)
{
    drop_shares(fleet);
    id_list_free(&fleet->agents);
    id_list_free(&fleet->probing);
}

void fleet_free(struct fleet *fleet)
{
    fleet_rest(fleet);
    free(fleet->shares);
    free(fleet->scope);
}

void fleet_change_topology(struct fleet *fleet, const struct topology *topology, uint64_t id,
                           bool *scope)
{
    fleet_free(fleet);
    fleet->topology = topology;
    fleet->generation++;
    fleet->shares = xcalloc(topology->vertex_count, sizeof *fleet->shares);
    snprintf(fleet->topology_id, sizeof fleet->topology_id, "%016" PRIx64, id);
    fleet->request = fleet->job->request;
    fleet->request.scope = fleet->scope = scope;
    if (fleet->job->chooses_plane)
        fleet->request.plane = default_plane(topology);
}
