/*
 * Revises a plan for another topology or other agents. Paths that still hold stay, in their order.
 * The planner's steps then run again, but only for the elements that lost a loop or are new, and
 * at first only with the agents whose plans change anyway.
 */
#include <string.h>

#include "correlate/plan_changes.h"
#include "correlate/planning.h"
#include "fabric/spur.h"

/* Where links or agents are so few, one more of them can lift shadows anywhere. */
#define FEW_LINKS 4096
#define FEW_AGENTS 16

/* A fresh plan for many agents has about so many loops for each link. */
#define LOOPS_OVER_LINKS 0.75
/* When agents come, one with this much more than the mean gives loops up. */
#define MOST_OVER_MEAN 1.35

struct reviser {
    struct planning planning;
    const struct plan_request *request;
    struct revision *revision;
    struct changes changes;
    bool *is_agent;     /* by vertex */
    bool *is_watched;   /* by element */
    uint32_t *surplus;  /* by host: how many loops it is to give up */
    uint32_t fair_load; /* of an uplink */
    uint32_t orphans;   /* loops whose agent is gone */
    bool has_newcomers;
};

bool is_worth_revising(const struct topology *topology, uint32_t agents)
{
    return topology->link_count > FEW_LINKS && agents >= FEW_AGENTS;
}

static uint32_t uplink_count(const struct topology *topology, uint32_t host)
{
    return topology->first_link[host + 1] - topology->first_link[host];
}

/* Without this, the first agents to come would keep most of the loops. */
static void make_room(struct reviser *reviser)
{
    const struct topology *topology = reviser->planning.topology;
    const struct plan *old = reviser->revision->plan;
    const struct id_list *uplinks = &reviser->planning.uplinks;
    uint32_t *loops = reviser->surplus;
    for (uint32_t p = 0; p < old->loop_count; p++)
        loops[plan_path(old, p).hops[0]]++;
    for (uint32_t u = 0; u < uplinks->count; u++)
        reviser->has_newcomers |= !loops[topology->links[uplinks->ids[u]].from];
    double most = MOST_OVER_MEAN * old->loop_count / uplinks->count + 1;
    for (uint32_t v = topology->node_count; v < topology->vertex_count; v++)
        loops[v] = reviser->has_newcomers && loops[v] > most * uplink_count(topology, v)
                       ? loops[v] - reviser->fair_load * uplink_count(topology, v)
                       : 0;
}

static void watch_link(struct reviser *reviser, uint32_t link)
{
    const struct topology *topology = reviser->planning.topology;
    reviser->is_watched[link] = true;
    if (!is_host(topology, topology->links[link].to))
        reviser->is_watched[node_element(topology, topology->links[link].to)] = true;
}

/* A host that reflects probes has their senders in its plan. */
static void note_change(struct reviser *reviser, struct path path)
{
    for (uint32_t i = 0; i < path.length; i++)
        if (path.hops[i] != NONE && is_host(reviser->planning.topology, path.hops[i]))
            reviser->revision->is_changed[path.hops[i]] = true;
}

static void note_additions(struct reviser *reviser, uint32_t first)
{
    for (uint32_t p = first; p < plan_size(reviser->planning.plan); p++)
        note_change(reviser, plan_path(reviser->planning.plan, p));
}

static bool carry(struct reviser *reviser, uint32_t id, struct walk *walk,
                  uint32_t links[static MAX_HOPS])
{
    return carry_path(&reviser->changes, &reviser->planning.compiler,
                      plan_path(reviser->revision->plan, id), walk, links) &&
           reviser->is_agent[walk->hops[0]];
}

static void carry_loops(struct reviser *reviser)
{
    for (uint32_t p = 0; p < reviser->revision->plan->loop_count; p++) {
        struct walk loop;
        uint32_t links[MAX_HOPS];
        bool holds = carry(reviser, p, &loop, links);
        if (holds && !reviser->surplus[loop.hops[0]]) {
            planning_add_over(&reviser->planning, walk_path(&loop), links);
            continue;
        }
        if (holds)
            reviser->surplus[loop.hops[0]]--;
        reviser->orphans += loop.hops[0] == NONE || !reviser->is_agent[loop.hops[0]];
        note_change(reviser, walk_path(&loop));
        for (uint32_t i = 0; i + 1 < loop.length; i++)
            if (links[i] != NONE)
                watch_link(reviser, links[i]);
    }
}

/* What is new needs loops, and may allow loops that were wanted before. */
static void watch_news(struct reviser *reviser)
{
    const struct planning *planning = &reviser->planning;
    const struct topology *topology = planning->topology;
    const uint8_t *distance = reviser->changes.distance;
    bool is_fragile = !is_worth_revising(topology, planning->uplinks.count);
    for (uint32_t l = 0; l < topology->link_count; l++) {
        const struct link *link = &topology->links[l];
        bool is_beside = distance && is_fabric_link(topology, l) &&
                         (!distance[link->from] || !distance[link->to]);
        if (reviser->changes.is_recabled[l] || is_beside ||
            (distance && (is_fragile || planned_load(planning, l) < LOOPS_A_LINK)) ||
            (reviser->has_newcomers && !planned_load(planning, l)))
            watch_link(reviser, l);
    }
    for (uint32_t u = 0; u < planning->uplinks.count; u++)
        if (!planned_load(planning, planning->uplinks.ids[u]))
            watch_link(reviser, planning->uplinks.ids[u]);
}

static int compare_ranks(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

/* The uplinks that lost loops or have none; and for work that is nobody's, some of the lightest. */
static struct id_list choose_volunteers(const struct reviser *reviser)
{
    const struct planning *planning = &reviser->planning;
    const struct id_list *uplinks = &planning->uplinks;
    struct id_list volunteers = {0};
    uint64_t *ranks = xcalloc(uplinks->count, sizeof *ranks);
    uint32_t others = 0, work = reviser->orphans + LOOPS_A_LINK * reviser->changes.new_links;
    for (uint32_t u = 0; u < uplinks->count; u++) {
        uint32_t uplink = uplinks->ids[u], load = planned_load(planning, uplink);
        if (!load || reviser->revision->is_changed[planning->topology->links[uplink].from])
            id_list_add(&volunteers, uplink);
        else
            ranks[others++] = (uint64_t)load << 32 | uplink;
    }
    qsort(ranks, others, sizeof *ranks, compare_ranks);
    uint32_t wanted = work ? 2 + work / (reviser->fair_load / 8 + 1) : 0;
    for (uint32_t i = 0; i < others && i < wanted; i++)
        id_list_add(&volunteers, (uint32_t)ranks[i]);
    free(ranks);
    return volunteers;
}

/* An agent sends at one rate, however few paths it has, so a few would be overloaded. */
static void fill_up(struct reviser *reviser)
{
    struct planning *planning = &reviser->planning;
    for (uint32_t u = 0; !reviser->request->scope && u < planning->uplinks.count; u++) {
        uint32_t uplink = planning->uplinks.ids[u];
        while (planned_load(planning, uplink) < reviser->fair_load * 3 / 4 &&
               add_drawn_loop(planning, uplink, NO_BAN))
            continue;
    }
}

static void mend_loops(struct reviser *reviser)
{
    struct planning *planning = &reviser->planning;
    struct id_list everyone = planning->uplinks, volunteers = choose_volunteers(reviser);
    uint32_t kept = plan_size(planning->plan);
    planning_watch(planning, reviser->is_watched);
    if (volunteers.count) {
        planning->uplinks = volunteers;
        cover_links(planning, reviser->request->scope);
        fill_up(reviser);
        separate_elements(planning);
        separate_parts(planning);
        planning->uplinks = everyone;
    }
    if (volunteers.count < everyone.count) {
        cover_links(planning, reviser->request->scope);
        separate_elements(planning);
        separate_parts(planning);
    }
    planning->plan->loop_count = plan_size(planning->plan);
    note_additions(reviser, kept);
    id_list_free(&volunteers);
}

/* Paths between ToRs or hosts, and spurs. */
static bool revise_the_rest(struct reviser *reviser, struct error *error)
{
    struct planning *planning = &reviser->planning;
    const struct revision *revision = reviser->revision;
    struct plan ways = {0};
    for (uint32_t p = revision->plan->loop_count; p < plan_first_added(revision->plan); p++) {
        struct walk walk;
        uint32_t links[MAX_HOPS];
        enum spur spur = path_spur(revision->topology, plan_path(revision->plan, p));
        bool holds = carry(reviser, p, &walk, links);
        if (holds && spur == SPUR_BARE)
            plan_add(&ways, walk_path(&walk));
        holds = holds && !spur && !revision->has_new_slice && !reviser->has_newcomers &&
                reviser->is_agent[walk.hops[path_turn(planning->topology, walk_path(&walk))]];
        if (!holds || !planning_add_over(planning, walk_path(&walk), links))
            note_change(reviser, walk_path(&walk));
    }
    uint32_t kept = plan_size(planning->plan);
    bool ok = add_wider_coverage(planning, reviser->request, error);
    add_spurs(planning, reviser->request->scope, &ways);
    note_additions(reviser, kept);
    plan_free(&ways);
    return ok;
}

static void carry_added(struct reviser *reviser)
{
    const struct plan *old = reviser->revision->plan;
    for (uint32_t p = plan_first_added(old); p < plan_size(old); p++) {
        struct walk loop;
        uint32_t links[MAX_HOPS];
        if (carry(reviser, p, &loop, links) && !reviser->revision->drops_added &&
            plan_add(reviser->planning.plan, walk_path(&loop)))
            reviser->planning.plan->added_count++;
        else
            note_change(reviser, walk_path(&loop));
    }
}

static bool revise(struct reviser *reviser, struct error *error)
{
    struct planning *planning = &reviser->planning;
    const struct topology *topology = planning->topology;
    const struct plan *old = reviser->revision->plan;
    for (uint32_t u = 0; u < planning->uplinks.count; u++)
        reviser->is_agent[topology->links[planning->uplinks.ids[u]].from] = true;
    planning->rng.state = plan_size(old);
    intern_reserve(&planning->plan->paths, plan_size(old), old->paths.keys.length);
    if (reviser->revision->topology == topology)
        make_room(reviser);
    carry_loops(reviser);
    watch_news(reviser);
    mend_loops(reviser);
    if (!revise_the_rest(reviser, error))
        return false;
    carry_added(reviser);
    return true;
}

bool plan_revise(const struct topology *topology, const struct plan_request *request,
                 struct revision *revision, struct plan *plan, struct error *error)
{
    struct reviser reviser = {.request = request, .revision = revision};
    *plan = (struct plan){.plane = request->plane};
    revision->is_changed = xcalloc(topology->vertex_count, sizeof *revision->is_changed);
    planning_start(&reviser.planning, topology, request, plan);
    uint32_t uplinks = reviser.planning.uplinks.count;
    if (!uplinks || !revision->plan->loop_count || revision->plan->plane != request->plane ||
        !can_plan(topology, request->plane, error)) {
        planning_end(&reviser.planning);
        memset(revision->is_changed, true, topology->vertex_count);
        return plan_fabric(topology, request, plan, error);
    }
    uint32_t loops = revision->plan->loop_count;
    uint32_t usual = (uint32_t)(LOOPS_OVER_LINKS * topology->link_count);
    reviser.fair_load = (loops < usual ? loops : usual) / uplinks;
    changes_find(revision->topology, topology, &reviser.changes);
    reviser.is_agent = xcalloc(topology->vertex_count, sizeof *reviser.is_agent);
    reviser.is_watched = xcalloc(element_count(topology), sizeof *reviser.is_watched);
    reviser.surplus = xcalloc(topology->vertex_count, sizeof *reviser.surplus);
    bool ok = revise(&reviser, error);
    planning_end(&reviser.planning);
    changes_free(&reviser.changes);
    free(reviser.is_agent);
    free(reviser.is_watched);
    free(reviser.surplus);
    return ok;
}
