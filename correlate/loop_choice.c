/* Picks the agent and the loop for an element: quick draws first, the full search as a fallback. */
#include "correlate/planning.h"

#define DRAWS_COMPARED 4
#define FAR_ATTEMPTS 4  /* from lightly loaded agents anywhere */
#define NEAR_ATTEMPTS 2 /* from each of the nearest, which need the fewest segments */
#define NEAREST_AGENTS 4
#define SAMPLES 3 /* the least loaded of a few is nearly as good as the least loaded of all */

static bool uplink_allowed(const struct topology *topology, uint32_t uplink, struct ban ban)
{
    return !bans_step(topology, ban, uplink) && !is_banned(ban, topology->links[uplink].reverse);
}

/* The uplink that the element belongs to, or NONE for an element of the fabric. */
static uint32_t own_uplink(const struct topology *topology, uint32_t element)
{
    if (!is_access_link(topology, element))
        return NONE;
    const struct link *link = &topology->links[element];
    return is_host(topology, link->from) ? element : link->reverse;
}

static uint32_t lighter(const struct planning *planning, uint32_t best, uint32_t other)
{
    return best == NONE || planned_load(planning, other) < planned_load(planning, best) ? other
                                                                                        : best;
}

static uint32_t sample_uplink(struct planning *planning, struct ban ban)
{
    uint32_t best = NONE;
    for (int i = 0; i < SAMPLES; i++) {
        uint32_t uplink = planning->uplinks.ids[rng_below(&planning->rng, planning->uplinks.count)];
        if (uplink_allowed(planning->topology, uplink, ban))
            best = lighter(planning, best, uplink);
    }
    return best;
}

/* A link between switches whose loops cross the element. Any serves for an access link. */
static uint32_t sample_link(struct planning *planning, uint32_t element)
{
    const struct topology *topology = planning->topology;
    if (is_fabric_link(topology, element))
        return element;
    uint32_t first = 0, end = topology->first_link[topology->node_count], best = NONE;
    if (!element_is_link(topology, element)) {
        first = topology->first_link[element_node(topology, element)];
        end = topology->first_link[element_node(topology, element) + 1];
    }
    for (int i = 0; i < SAMPLES && first < end; i++) {
        uint32_t link = first + rng_below(&planning->rng, end - first);
        if (is_fabric_link(topology, link))
            best = lighter(planning, best, link);
    }
    return best;
}

/* Higher for a loop whose links have few other loops; crossing one twice adds nothing. */
static double worth(struct planning *planning, const struct walk *loop)
{
    uint32_t links[MAX_HOPS];
    double total = 0;
    list_links(planning, walk_path(loop), links);
    for (uint32_t i = 0; i + 1 < loop->length; i++) {
        double load = planned_load(planning, links[i]) + 1;
        total += ids_contain(links, i, links[i]) ? -1 / load : 1 / (load * load);
    }
    return total;
}

/* Compares a few draws from `uplink`, or with NONE from any, and adds the best that fits. */
static bool add_best_draw(struct planning *planning, uint32_t uplink, uint32_t element,
                          struct ban ban)
{
    struct walk loops[DRAWS_COMPARED];
    double worths[DRAWS_COMPARED];
    uint32_t count = 0;
    for (int i = 0; i < DRAWS_COMPARED; i++) {
        uint32_t from = uplink == NONE ? sample_uplink(planning, ban) : uplink;
        uint32_t link = sample_link(planning, element);
        if (from != NONE && link != NONE && draw_loop(planning, from, link, ban, &loops[count])) {
            worths[count] = worth(planning, &loops[count]);
            count++;
        }
    }
    while (count) {
        uint32_t best = 0;
        for (uint32_t i = 1; i < count; i++)
            best = worths[i] > worths[best] ? i : best;
        if (planning_add(planning, &loops[best]))
            return true;
        loops[best] = loops[--count];
        worths[best] = worths[count];
    }
    return false;
}

/* Lists the allowed uplinks closest to the element, one a switch, and returns how many. */
static uint32_t nearest_uplinks(struct planning *planning, uint32_t element, struct ban ban,
                                uint32_t nearest[static NEAREST_AGENTS])
{
    const struct topology *topology = planning->topology;
    nearest[0] = own_uplink(topology, element);
    if (nearest[0] != NONE)
        return uplink_allowed(topology, nearest[0], ban);

    struct bearing bearing = segment_bearing(
        &planning->compiler, element_is_link(topology, element) ? topology->links[element].from
                                                                : element_node(topology, element));
    uint32_t switches[NEAREST_AGENTS], count = 0;
    for (; count < NEAREST_AGENTS; count++) {
        uint64_t least = (uint64_t)UNREACHABLE << 32;
        switches[count] = NONE;
        for (uint32_t u = 0; u < planning->uplinks.count; u++) {
            uint32_t uplink = planning->uplinks.ids[u], node = topology->links[uplink].to;
            uint64_t rank =
                (uint64_t)distance_from(&bearing, node) << 32 | planned_load(planning, uplink);
            if (rank < least && uplink_allowed(topology, uplink, ban) &&
                !ids_contain(switches, count, node)) {
                least = rank;
                nearest[count] = uplink;
                switches[count] = node;
            }
        }
        if (switches[count] == NONE)
            break;
    }
    return count;
}

bool add_drawn_loop(struct planning *planning, uint32_t element, struct ban ban)
{
    uint32_t own = own_uplink(planning->topology, element);
    if (own != NONE && !uplink_allowed(planning->topology, own, ban))
        return false;
    for (int attempt = 0; attempt < FAR_ATTEMPTS; attempt++)
        if (add_best_draw(planning, own, element, ban))
            return true;

    uint32_t nearest[NEAREST_AGENTS] = {0};
    uint32_t count = nearest_uplinks(planning, element, ban, nearest);
    for (uint32_t attempt = 0; attempt < count * NEAR_ATTEMPTS; attempt++)
        if (add_best_draw(planning, nearest[attempt / NEAR_ATTEMPTS], element, ban))
            return true;
    return false;
}

bool add_any_loop(struct planning *planning, uint32_t element, struct ban ban)
{
    if (add_drawn_loop(planning, element, ban))
        return true;
    uint32_t nearest[NEAREST_AGENTS] = {0};
    uint32_t count = nearest_uplinks(planning, element, ban, nearest);
    for (uint32_t i = 0; i < count; i++) {
        struct walk loop;
        if (search_loop(planning, nearest[i], element, ban, &loop) && planning_add(planning, &loop))
            return true;
    }
    return false;
}

bool add_loop_along(struct planning *planning, struct path stretch, uint32_t cable, struct ban ban)
{
    uint32_t nearest[NEAREST_AGENTS], count = 0;
    for (uint32_t attempt = 0;
         attempt < (FAR_ATTEMPTS + count * NEAR_ATTEMPTS) * DRAWS_COMPARED + 1; attempt++) {
        if (attempt == FAR_ATTEMPTS * DRAWS_COMPARED)
            count =
                nearest_uplinks(planning, path_link(planning->topology, stretch, 1), ban, nearest);
        uint32_t uplink = count ? nearest[attempt % count] : sample_uplink(planning, ban);
        struct walk loop;
        struct span span;
        planning->draws_freely = attempt >= DRAWS_COMPARED;
        bool is_drawn =
            uplink != NONE && draw_loop_along(planning, uplink, stretch, ban, &loop, &span);
        planning->draws_freely = false;
        if (is_drawn && segments_compile_with(&planning->compiler, &loop, span, cable) &&
            planning_add_pinned(planning, walk_path(&loop)))
            return true;
    }
    return false;
}
