/* --coverage paths: from every ToR to every other, over every spine. */
#include "base/units.h"
#include "correlate/planning.h"
#include "fabric/spur.h"

#define MAX_TOR_PAIR_PATHS 4000000
#define ATTEMPTS 16

struct tiers {
    struct id_list tors, spines;
    bool *is_spine; /* by node */
};

/* A ToR, a spine and another ToR. */
struct crossing {
    uint32_t from, spine, to;
};

/* A scope with fewer than two ToRs has no pairs of its own, so then all count. */
static void list_tiers(const struct topology *topology, const bool *scope, struct tiers *tiers)
{
    uint32_t tors_in_scope = 0;
    for (uint32_t n = 0; scope && n < topology->node_count; n++)
        tors_in_scope += topology_is_tor(topology, n) && scope[node_element(topology, n)];
    *tiers = (struct tiers){.is_spine = xcalloc(topology->node_count, sizeof(bool))};
    for (uint32_t n = 0; n < topology->node_count; n++) {
        if (tors_in_scope > 1 && topology_is_tor(topology, n) && !scope[node_element(topology, n)])
            continue;
        if (topology_is_tor(topology, n))
            id_list_add(&tiers->tors, n);
        tiers->is_spine[n] = topology_is_spine(topology, n);
        if (tiers->is_spine[n])
            id_list_add(&tiers->spines, n);
    }
}

static void tiers_free(struct tiers *tiers)
{
    id_list_free(&tiers->tors);
    id_list_free(&tiers->spines);
    free(tiers->is_spine);
}

static uint64_t pairs_of(const struct tiers *tiers)
{
    uint64_t tors = tiers->tors.count;
    return tors ? tors * (tors - 1) / 2 * tiers->spines.count : 0;
}

uint64_t count_pairs(const struct topology *topology, const bool *scope)
{
    struct tiers tiers;
    list_tiers(topology, scope, &tiers);
    uint64_t pairs = pairs_of(&tiers);
    tiers_free(&tiers);
    return pairs;
}

/*
 * The order of a sweep. The ToRs stand in a ring, and each in turn pairs with the one a step on,
 * then two steps, and so on. Then all that again over the next spine. Each pair starts at another
 * spine, so that any slice spreads over all ToRs and spines.
 */
static struct crossing pair_at(const struct tiers *tiers, uint64_t number)
{
    uint64_t tors = tiers->tors.count, lap = tors * (tors - 1) / 2;
    uint64_t from = number % lap % tors, steps = number % lap / tors + 1;
    uint64_t spine = (number / lap + scramble(number % lap) % UINT32_MAX) % tiers->spines.count;
    return (struct crossing){tiers->tors.ids[from], tiers->spines.ids[spine],
                             tiers->tors.ids[(from + steps) % tors]};
}

static uint64_t slice_end(const struct tiers *tiers, struct slice slice)
{
    return slice.count && slice.first + slice.count < pairs_of(tiers) ? slice.first + slice.count
                                                                      : pairs_of(tiers);
}

static struct crossing reversed(struct crossing crossing)
{
    return (struct crossing){crossing.to, crossing.spine, crossing.from};
}

static bool is_made(const struct intern *made, struct crossing crossing)
{
    return intern_find(made, &crossing, sizeof crossing) != NONE;
}

/* Notes each spine that the path passes between one ToR and the next. */
static void note_crossings(const struct topology *topology, const struct tiers *tiers,
                           struct path path, struct intern *made)
{
    for (uint32_t start = NONE, end = 1; end + 1 < path.length; end++) {
        if (!topology_is_tor(topology, path.hops[end]))
            continue;
        for (uint32_t i = start + 1; start != NONE && i < end; i++) {
            struct crossing crossing = {path.hops[start], path.hops[i], path.hops[end]};
            uint32_t id;
            if (crossing.from != crossing.to && !is_host(topology, crossing.spine) &&
                tiers->is_spine[crossing.spine])
                intern_add(made, &crossing, sizeof crossing, &id);
        }
        start = end;
    }
}

static struct intern list_made(const struct topology *topology, const struct tiers *tiers,
                               const struct plan *plan)
{
    struct intern made = {0};
    for (uint32_t p = 0; p < plan_size(plan); p++)
        if (!path_spur(topology, plan_path(plan, p)))
            note_crossings(topology, tiers, plan_path(plan, p), &made);
    return made;
}

void count_tor_pairs(const struct topology *topology, const struct plan_request *request,
                     const struct plan *plan, uint64_t *wanted, uint64_t *missing)
{
    struct tiers tiers;
    list_tiers(topology, request->scope, &tiers);
    struct intern made = list_made(topology, &tiers, plan);
    *wanted = *missing = 0;
    for (uint64_t i = request->slice.first; i < slice_end(&tiers, request->slice); i++) {
        *wanted += 2;
        *missing += !is_made(&made, pair_at(&tiers, i));
        *missing += !is_made(&made, reversed(pair_at(&tiers, i)));
    }
    intern_free(&made);
    tiers_free(&tiers);
}

/* The least loaded agent at either ToR; with none there, any agent. */
static uint32_t choose_uplink(struct planning *planning, struct crossing crossing)
{
    const struct topology *topology = planning->topology;
    const uint32_t tors[] = {crossing.from, crossing.to};
    uint32_t best = NONE;
    for (size_t t = 0; t < COUNT_OF(tors); t++) {
        for (uint32_t l = topology->first_link[tors[t]]; l < topology->first_link[tors[t] + 1];
             l++) {
            uint32_t load = planned_load(planning, l); /* 0 for a host that is no agent */
            if (is_access_link(topology, l) && load &&
                (best == NONE || load < planned_load(planning, best)))
                best = topology->links[l].reverse;
        }
    }
    return best != NONE ? best
                        : planning->uplinks.ids[rng_below(&planning->rng, planning->uplinks.count)];
}

static bool draw_crossing(struct planning *planning, struct crossing crossing, struct walk *loop)
{
    const struct link *uplink = &planning->topology->links[choose_uplink(planning, crossing)];
    /* From an agent at one of the ToRs, one loop serves both directions. */
    bool there_and_back = uplink->to == crossing.from || uplink->to == crossing.to;
    uint32_t far = uplink->to == crossing.from ? crossing.to : crossing.from;
    const uint32_t own[] = {crossing.spine, far, crossing.spine, uplink->to};
    const uint32_t foreign[] = {crossing.from, crossing.spine, crossing.to, uplink->to};

    *loop = (struct walk){.hops = {uplink->from, uplink->to}, .length = 2};
    for (size_t i = 0; i < COUNT_OF(own); i++)
        if (!draw_onward(planning, there_and_back ? own[i] : foreign[i], loop))
            return false;
    return walk_add(loop, uplink->from);
}

/* Whether the spine reaches the ToR going down only. Missing links can leave it no such path. */
static bool is_below(struct planning *planning, uint32_t tor, uint32_t spine)
{
    struct bearing bearing = segment_bearing(&planning->compiler, spine);
    return distance_from(&bearing, tor) == planning->topology->vertices[spine].tier;
}

static void add_crossing(struct planning *planning, const struct tiers *tiers,
                         struct crossing crossing, struct intern *made)
{
    if (is_made(made, crossing) || !is_below(planning, crossing.from, crossing.spine) ||
        !is_below(planning, crossing.to, crossing.spine))
        return;
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        struct walk loop;
        if (draw_crossing(planning, crossing, &loop) && planning_add(planning, &loop)) {
            note_crossings(planning->topology, tiers, walk_path(&loop), made);
            return;
        }
    }
}

bool add_tor_pairs(struct planning *planning, const struct plan_request *request,
                   struct error *error)
{
    if (!planning->uplinks.count)
        return true;
    struct tiers tiers;
    list_tiers(planning->topology, request->scope, &tiers);
    uint64_t wanted = 2 * pairs_of(&tiers);
    bool ok = request->slice.count || wanted <= MAX_TOR_PAIR_PATHS ||
              FAIL(error,
                   "every ToR pair over every spine is %s paths here, and the limit is %s at once; "
                   "'spinewalk probe' and the collector take them in slices",
                   format_count(wanted).text, format_count(MAX_TOR_PAIR_PATHS).text);
    struct intern made = list_made(planning->topology, &tiers, planning->plan);
    for (uint64_t i = request->slice.first; ok && i < slice_end(&tiers, request->slice); i++) {
        add_crossing(planning, &tiers, pair_at(&tiers, i), &made);
        add_crossing(planning, &tiers, reversed(pair_at(&tiers, i)), &made);
    }
    intern_free(&made);
    tiers_free(&tiers);
    return ok;
}
