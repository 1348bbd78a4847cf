/* Adds the loops that a verdict shows to be missing. */
#include "correlate/edge.h"
#include "correlate/isolation.h"
#include "correlate/planning.h"

#define CLEAR_LOOPS_A_LINK 2
#define LOOPS_AN_ENTRY 2
#define MOST_PATHS_TAKEN_APART 4
#define LEAST_LOSSES 5

/* Loss that may be an entry's: on one path, or on too few to say which. */
static struct id_list paths_to_take_apart(const struct topology *topology,
                                          const struct verdict *verdict)
{
    struct id_list paths = {0};
    /* Loss that has not settled on its link yet may only seem to be a path's. */
    for (uint32_t i = 0; i < verdict->faults.count; i++)
        if (!verdict->faults.items[i].is_sure && !verdict->faults.items[i].is_uneven &&
            !is_edge(topology, verdict->faults.items[i].place))
            return paths;
    for (uint32_t i = 0; i < verdict->unexplained.count; i++)
        if (lost_of(&verdict->results->counts[verdict->unexplained.ids[i]]) >= LEAST_LOSSES)
            id_list_add(&paths, verdict->unexplained.ids[i]);
    for (uint32_t i = 0; i < verdict->faults.count; i++) {
        const struct fault *fault = &verdict->faults.items[i];
        if (fault->place.target == NONE || is_edge(topology, fault->place) ||
            (fault->evidence.lossy_paths >= LEAST_PATHS_OF_AN_ENTRY && !fault->alternatives.count))
            continue;
        struct id_list over = results_over(topology, verdict->results, fault->place, NULL);
        id_list_add(&paths, over.ids[0]);
        id_list_free(&over);
    }
    return paths;
}

/* A fault that may yet move to another place is not worth going round. */
static bool is_obstacle(const struct topology *topology, const struct fault *fault)
{
    return fault->is_sure && !is_slowness(fault) && fault->place.target == NONE &&
           !is_edge(topology, fault->place) &&
           (fault->confidence >= FIRM_CONFIDENCE || !fault->wants_probes);
}

uint64_t troubles_to_plan_for(const struct topology *topology, const struct verdict *verdict)
{
    struct id_list paths = paths_to_take_apart(topology, verdict);
    uint64_t hash = 0;
    for (uint32_t i = 0; i < paths.count; i++) {
        struct path path = result_path(verdict->results, paths.ids[i]);
        hash += hash_bytes(path.hops, path.length * sizeof *path.hops);
    }
    for (uint32_t i = 0; i < verdict->faults.count; i++)
        if (is_obstacle(topology, &verdict->faults.items[i]))
            hash += scramble(verdict->faults.items[i].place.element + 1);
    id_list_free(&paths);
    return hash;
}

/* Each entry on the path gets loops that start to use its segment there, and not before. */
static void take_apart(struct planning *planning, struct path path, struct ban ban)
{
    struct span spans[MAX_HOPS];
    for (uint32_t s = path_spans(planning->topology, path, spans); s-- > 0;) {
        for (uint32_t start = spans[s].start;
             start < spans[s].end && spans[s].end != path.pinning.cable_hop; start++)
            for (int i = 0; i < LOOPS_AN_ENTRY; i++)
                add_loop_along(planning, path_part(path, start, spans[s].end), NONE, ban);
    }
}

/* By link, how many of its loops meet an obstacle. Those are the watched elements. */
static uint32_t *count_hidden(const struct planning *planning, const struct places *obstacles)
{
    const struct topology *topology = planning->topology;
    uint32_t *hidden = xcalloc(element_count(topology), sizeof *hidden);
    bool *is_seen = xcalloc(plan_size(planning->plan), sizeof *is_seen);
    for (uint32_t o = 0; o < obstacles->count; o++) {
        const struct id_list *paths = &planning->crossings[obstacles->items[o].element];
        for (uint32_t p = 0; p < paths->count; p++) {
            uint32_t id = paths->ids[p];
            struct path path = plan_path(planning->plan, id);
            uint32_t elements[MAX_PATH_ELEMENTS];
            if (is_seen[id] || !path_meets(topology, path, obstacles))
                continue;
            is_seen[id] = true;
            for (uint32_t i = path_elements(topology, path, elements); i-- > 0;)
                hidden[elements[i]] += !ids_contain(elements, i, elements[i]);
        }
    }
    free(is_seen);
    return hidden;
}

static void go_round(struct planning *planning, const struct places *obstacles, struct ban ban)
{
    planning_watch(planning, ban.others);
    uint32_t *hidden = count_hidden(planning, obstacles);
    for (uint32_t l = 0; l < planning->topology->link_count; l++) {
        uint32_t clear = planned_load(planning, l) - hidden[l];
        /* One clear loop is enough to vouch for a link, so then a second is not worth a new plan.
         */
        if (!planned_load(planning, l) || clear || is_banned(ban, l))
            continue;
        while (clear < CLEAR_LOOPS_A_LINK && add_any_loop(planning, l, ban))
            clear++;
    }
    free(hidden);
}

bool plan_extend(const struct topology *topology, const struct plan_request *request,
                 const struct verdict *verdict, struct plan *plan)
{
    uint32_t before = plan_size(plan);
    struct places obstacles = {0};
    bool *is_obstructed = xcalloc(element_count(topology), sizeof *is_obstructed);
    for (uint32_t i = 0; i < verdict->faults.count; i++) {
        if (is_obstacle(topology, &verdict->faults.items[i])) {
            places_add(&obstacles, verdict->faults.items[i].place);
            is_obstructed[verdict->faults.items[i].place.element] = true;
        }
    }
    struct ban ban = {NONE, NONE, obstacles.count ? is_obstructed : NULL};
    struct id_list lossy = paths_to_take_apart(topology, verdict);
    struct planning planning;
    planning_start(&planning, topology, request, plan);
    planning.rng.state = before;
    if (planning.uplinks.count) {
        if (obstacles.count)
            go_round(&planning, &obstacles, ban);
        for (uint32_t i = 0; i < lossy.count && i < MOST_PATHS_TAKEN_APART; i++)
            take_apart(&planning, result_path(verdict->results, lossy.ids[i]), ban);
    }
    planning_end(&planning);
    plan->added_count += plan_size(plan) - before;
    id_list_free(&lossy);
    places_free(&obstacles);
    free(is_obstructed);
    return plan_size(plan) > before;
}
