#include "collector/fleet.h"

#include <inttypes.h>

#include "base/json.h"
#include "base/log.h"
#include "fabric/probe_limits.h"
#include "fabric/spur.h"

static void drop_plan(struct fleet *fleet)
{
    for (uint32_t v = 0; fleet->topology && v < fleet->topology->vertex_count; v++)
        share_free(&fleet->shares[v]);
    plan_free(&fleet->plan);
    fleet->extensions = 0;
    fleet->sweep = (struct sweep){0};
}

/* If none can probe, all go on trying with the whole plan. */
static const struct id_list *workers(const struct fleet *fleet)
{
    return fleet->probing.count ? &fleet->probing : &fleet->agents;
}

/* An agent that cannot probe keeps a share to go on trying, while the others cover for it. */
static void look_after_the_rest(struct fleet *fleet, bool renews)
{
    const struct topology *topology = fleet->topology;
    enum { ABSENT, BLOCKED, WORKING } *states = xcalloc(topology->vertex_count, sizeof *states);
    struct id_list needy = {0};
    for (uint32_t i = 0; i < fleet->agents.count; i++)
        states[fleet->agents.ids[i]] = BLOCKED;
    for (uint32_t i = 0; i < workers(fleet)->count; i++)
        states[workers(fleet)->ids[i]] = WORKING;
    for (uint32_t v = topology->node_count; v < topology->vertex_count; v++) {
        if (states[v] == ABSENT)
            share_free(&fleet->shares[v]);
        if (states[v] != BLOCKED)
            continue;
        id_list_free(&fleet->shares[v].paths);
        if (renews || !fleet->shares[v].text)
            id_list_add(&needy, v);
    }
    if (needy.count) {
        struct plan_request request = fleet->request;
        request.agents = &needy;
        struct plan trial = plan_uplinks(topology, &request);
        share_out(fleet, &trial, &needy, NULL);
        plan_free(&trial);
    }
    id_list_free(&needy);
    free(states);
}

static void log_plan(const struct fleet *fleet)
{
    uint32_t links = 0, agents = workers(fleet)->count;
    for (uint32_t l = 0; l < fleet->topology->link_count; l++)
        links += is_fabric_link(fleet->topology, l);
    json_t *json = json_object();
    put_sweep(json, &fleet->sweep);
    char *sweep = fleet->sweep.slices ? describe_sweep(json_object_get(json, "sweep")) : NULL;
    log_info("job %s: planned %u paths for %u agent%s, over %u of %u links%s%s", fleet->job->name,
             plan_size(&fleet->plan), agents, plural(agents), fleet->plan.links_covered, links,
             sweep ? "; " : "", sweep ? sweep : "");
    free(sweep);
    json_decref(json);
}

/* Returns whether the slice is another than the plan's. */
static bool choose_slice(struct fleet *fleet)
{
    uint32_t rate = (uint32_t)get_count(fleet->job->probing, "rate");
    struct slice before = fleet->request.slice;
    fleet->sweep = sweep_for(fleet->topology, &fleet->request, rate ? rate : DEFAULT_RATE);
    fleet->request.slice = (struct slice){
        fleet->sweep.pairs ? fleet->swept_pairs % fleet->sweep.pairs : 0, fleet->sweep.slice_size};
    return before.first != fleet->request.slice.first || before.count != fleet->request.slice.count;
}

/* Revises the plan, or where `revision` has no topology makes it afresh. */
static bool replan(struct fleet *fleet, struct revision revision, struct error *error)
{
    struct plan old = fleet->plan;
    fleet->request.agents = fleet->request.reflectors = workers(fleet);
    fleet->plan_count++;
    revision.plan = &old;
    revision.has_new_slice = choose_slice(fleet);
    bool ok = revision.topology
                  ? plan_revise(fleet->topology, &fleet->request, &revision, &fleet->plan, error)
                  : plan_fabric(fleet->topology, &fleet->request, &fleet->plan, error);
    plan_free(&old);
    if (ok) {
        fleet->extensions = fleet->plan.added_count ? fleet->extensions : 0;
        share_out(fleet, &fleet->plan, workers(fleet), revision.is_changed);
        look_after_the_rest(fleet, revision.topology && revision.topology != fleet->topology);
        sweep_time(&fleet->sweep, fleet->topology, &fleet->plan);
        fleet->planned_agents = workers(fleet)->count;
        log_plan(fleet);
    } else {
        drop_plan(fleet);
    }
    free(revision.is_changed);
    return ok;
}

bool fleet_plan(struct fleet *fleet, struct error *error)
{
    drop_plan(fleet);
    return replan(fleet, (struct revision){0}, error);
}

bool fleet_follow_roll(struct fleet *fleet, struct error *error)
{
    uint32_t now = workers(fleet)->count, before = fleet->planned_agents;
    bool revises = is_worth_revising(fleet->topology, now < before ? now : before);
    return replan(fleet, (struct revision){revises ? fleet->topology : NULL}, error);
}

bool fleet_retract(struct fleet *fleet, struct error *error)
{
    return replan(fleet, (struct revision){fleet->topology, .drops_added = true}, error);
}

bool fleet_sweep(struct fleet *fleet, int64_t now_ms, struct error *error)
{
    struct sweep *sweep = &fleet->sweep;
    int64_t slice_ms = (int64_t)sweep->slice_s * 1000;
    if (!sweep->slices || (fleet->sliced_ms && now_ms < fleet->sliced_ms + slice_ms))
        return true;
    /* A collector that takes over goes by the clock, so that restarts starve no pair. */
    struct slice slice = fleet->request.slice;
    fleet->swept_pairs = !fleet->sliced_ms ? sweep_slice(sweep, (uint64_t)(now_ms / slice_ms)).first
                         : slice.first + slice.count < sweep->pairs ? slice.first + slice.count
                                                                    : 0;
    fleet->sliced_ms = now_ms;
    return replan(fleet, (struct revision){fleet->topology}, error);
}

void fleet_extend(struct fleet *fleet, const struct verdict *verdict)
{
    uint32_t before = plan_size(&fleet->plan);
    if (!plan_extend(fleet->topology, &fleet->request, verdict, &fleet->plan))
        return;
    fleet->extensions++;
    bool *is_changed = xcalloc(fleet->topology->vertex_count, sizeof *is_changed);
    for (uint32_t p = before; p < plan_size(&fleet->plan); p++)
        is_changed[plan_path(&fleet->plan, p).hops[0]] = true;
    share_out(fleet, &fleet->plan, workers(fleet), is_changed);
    free(is_changed);
    log_info("job %s: added %u path%s, to go round faults or to narrow one down", fleet->job->name,
             plan_size(&fleet->plan) - before, plural(plan_size(&fleet->plan) - before));
}

/* A share's spurs come last. */
static uint32_t place_in_share(const struct fleet *fleet, const struct share *share, uint32_t id)
{
    bool is_spur = path_spur(fleet->topology, plan_path(&fleet->plan, id));
    uint32_t low = 0, high = share->paths.count, spurs = 0;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (share->paths.ids[middle] < id)
            low = middle + 1;
        else
            high = middle;
    }
    for (uint32_t i = 0; share->spur_count && i < low; i++)
        spurs += path_spur(fleet->topology, plan_path(&fleet->plan, share->paths.ids[i])) != 0;
    return is_spur ? share->path_count - share->spur_count + spurs : low - spurs;
}

void fleet_aim(struct fleet *fleet, const struct id_list *paths)
{
    for (uint32_t v = 0; v < fleet->topology->vertex_count; v++)
        fleet->shares[v].aimed.count = 0;
    for (uint32_t i = 0; i < paths->count; i++) {
        struct share *share = &fleet->shares[plan_path(&fleet->plan, paths->ids[i]).hops[0]];
        id_list_add(&share->aimed, place_in_share(fleet, share, paths->ids[i]));
    }
}

void fleet_rest(struct fleet *fleet)
{
    drop_plan(fleet);
    id_list_free(&fleet->agents);
    id_list_free(&fleet->probing);
}

void fleet_free(struct fleet *fleet)
{
    fleet_rest(fleet);
    free(fleet->shares);
    free(fleet->scope);
}

static uint32_t find_agent(const struct topology *topology, const char *name)
{
    uint32_t host = topology_find(topology, name);
    return host != NONE && is_host(topology, host) && !is_egress_peer(topology, host) ? host : NONE;
}

static void renumber(const struct topology *old, const struct topology *topology,
                     struct id_list *agents)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < agents->count; i++) {
        agents->ids[count] = find_agent(topology, vertex_name(old, agents->ids[i]));
        count += agents->ids[count] != NONE;
    }
    agents->count = count;
}

static void move_agents(struct fleet *fleet, const struct topology *topology)
{
    const struct topology *old = fleet->topology;
    struct share *shares = xcalloc(topology->vertex_count, sizeof *shares);
    for (uint32_t v = 0; old && v < old->vertex_count; v++) {
        uint32_t host = find_agent(topology, vertex_name(old, v));
        if (host == NONE)
            share_free(&fleet->shares[v]);
        else
            shares[host] = fleet->shares[v];
    }
    free(fleet->shares);
    fleet->shares = shares;
    if (!old)
        return;
    renumber(old, topology, &fleet->agents);
    renumber(old, topology, &fleet->probing);
}

void fleet_change_topology(struct fleet *fleet, const struct topology *topology, uint64_t id,
                           bool *scope)
{
    const struct topology *old = fleet->topology;
    struct slice slice = fleet->request.slice;
    move_agents(fleet, topology);
    free(fleet->scope);
    fleet->topology = topology;
    fleet->generation++;
    snprintf(fleet->topology_id, sizeof fleet->topology_id, "%016" PRIx64, id);
    fleet->request = fleet->job->request;
    fleet->request.scope = fleet->scope = scope;
    fleet->request.slice = slice;
    if (fleet->job->chooses_plane)
        fleet->request.plane = default_plane(topology);
    /* At rest, the next roll call plans afresh, and says what is wrong. */
    struct error unused;
    if (!plan_size(&fleet->plan) || !fleet->agents.count ||
        !replan(fleet, (struct revision){old}, &unused))
        fleet_rest(fleet);
}
