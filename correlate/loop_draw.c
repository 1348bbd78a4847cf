/* Draws one loop over a link: a leg from each of its ends to the agent's switch. */
#include "correlate/planning.h"

/* How often a leg may step off the shortest paths to get round a ban. */
#define MAX_SIDESTEPS 2

/* The least loaded of so many links is nearly as good as the least loaded of all. */
#define MOST_LINKS_COMPARED 16

struct drawing {
    struct bearing goal;
    bool backward; /* the probe will travel it the other way */
    struct ban ban;
    uint32_t came_from;
};

/* Returns the next node: one that is closer if possible, over the least loaded link. */
static uint32_t choose_step(struct planning *planning, const struct drawing *leg, uint32_t here,
                            bool may_sidestep)
{
    const struct topology *topology = planning->topology;
    uint32_t best = NONE;
    uint64_t least = UINT64_MAX;
    struct link_range links =
        may_sidestep ? fabric_links(&leg->goal, here) : links_onward(&leg->goal, here);
    uint32_t count = links.end - links.first, compared = 0;
    uint32_t distance = distance_from(&leg->goal, here);
    uint32_t l = links.first + (count > MOST_LINKS_COMPARED ? rng_below(&planning->rng, count) : 0);
    for (; count && compared < MOST_LINKS_COMPARED; count--, l++) {
        l = l < links.end ? l : links.first;
        uint32_t next = topology->links[l].to;
        bool closer = distance_from(&leg->goal, next) < distance;
        if (!closer && !may_sidestep)
            continue;
        uint32_t crossed = leg->backward ? topology->links[l].reverse : l;
        if (next == leg->came_from || is_banned(leg->ban, crossed) ||
            is_banned(leg->ban, node_element(topology, next)))
            continue;
        compared += closer;
        uint64_t rank = !closer                  ? UINT32_MAX - 1
                        : planning->draws_freely ? 0
                                                 : planned_load(planning, crossed);
        rank = rank << 32 | rng_next(&planning->rng) >> 32;
        if (rank < least) {
            least = rank;
            best = next;
        }
    }
    return best;
}

static bool draw_leg(struct planning *planning, struct drawing leg, struct walk *walk)
{
    uint32_t here = walk->hops[walk->length - 1];
    int sidesteps = leg.ban.first == NONE && !leg.ban.others ? 0 : MAX_SIDESTEPS;
    if (distance_from(&leg.goal, here) == UNREACHABLE)
        return false;
    leg.came_from = NONE;
    while (here != leg.goal.node) {
        uint32_t next = choose_step(planning, &leg, here, sidesteps > 0);
        if (next == NONE || !walk_add(walk, next))
            return false;
        sidesteps -= distance_from(&leg.goal, next) >= distance_from(&leg.goal, here);
        leg.came_from = here;
        here = next;
    }
    return true;
}

bool draw_onward(struct planning *planning, uint32_t node, struct walk *walk)
{
    struct drawing leg = {.goal = segment_bearing(&planning->compiler, node), .ban = NO_BAN};
    return draw_leg(planning, leg, walk);
}

bool draw_loop_along(struct planning *planning, uint32_t uplink, struct path stretch,
                     struct ban ban, struct walk *loop, struct span *span)
{
    const struct topology *topology = planning->topology;
    const struct link *access = &topology->links[uplink];
    if (is_banned(ban, node_element(topology, stretch.hops[0])))
        return false;

    struct drawing leg = {
        .goal = segment_bearing(&planning->compiler, access->to), .backward = true, .ban = ban};
    struct walk outward = {.hops = {stretch.hops[0]}, .length = 1};
    if (!draw_leg(planning, leg, &outward) || !walk_add(&outward, access->from))
        return false;
    loop->length = outward.length;
    for (uint32_t i = 0; i < outward.length; i++)
        loop->hops[i] = outward.hops[outward.length - 1 - i];

    *span = (struct span){loop->length - 1, loop->length + stretch.length - 2};
    for (uint32_t i = 1; i < stretch.length; i++)
        if (bans_step(topology, ban, path_link(topology, stretch, i)) ||
            !walk_add(loop, stretch.hops[i]))
            return false;
    leg.backward = false;
    return draw_leg(planning, leg, loop) && walk_add(loop, access->from);
}

bool draw_loop(struct planning *planning, uint32_t uplink, uint32_t link, struct ban ban,
               struct walk *loop)
{
    const uint32_t ends[] = {planning->topology->links[link].from,
                             planning->topology->links[link].to};
    struct span span;
    return draw_loop_along(planning, uplink, (struct path){ends, 2}, ban, loop, &span);
}
