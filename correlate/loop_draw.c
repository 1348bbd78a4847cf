/* Draws one loop over a link: a leg from each of its ends to the agent's switch. */
#include "correlate/planning.h"

/* How often a leg may step off the shortest paths to get round a ban. */
#define MAX_SIDESTEPS 2

struct leg {
    const uint8_t *distance; /* to where the leg is drawn to */
    bool backward;           /* the probe will travel it the other way */
    struct ban ban;
    uint32_t came_from;
};

/* Returns the next node: one that is closer if possible, over the least loaded link. */
static uint32_t choose_step(struct planning *planning, const struct leg *leg, uint32_t here,
                            bool may_sidestep)
{
    const struct topology *topology = planning->topology;
    uint32_t best = NONE;
    uint64_t least = UINT64_MAX;
    for (uint32_t l = topology->first_link[here]; l < topology->first_link[here + 1]; l++) {
        uint32_t next = topology->links[l].to;
        if (is_host(topology, next))
            break; /* hosts sort last */
        bool closer = leg->distance[next] < leg->distance[here];
        if (!closer && !may_sidestep)
            continue;
        uint32_t crossed = leg->backward ? topology->links[l].reverse : l;
        if (next == leg->came_from || is_banned(leg->ban, crossed) ||
            is_banned(leg->ban, node_element(topology, next)))
            continue;
        uint64_t rank = closer ? planned_load(planning, crossed) : UINT32_MAX - 1;
        rank = rank << 32 | rng_next(&planning->rng) >> 32;
        if (rank < least) {
            least = rank;
            best = next;
        }
    }
    return best;
}

static bool draw_leg(struct planning *planning, struct leg leg, struct walk *walk)
{
    uint32_t here = walk->hops[walk->length - 1];
    int sidesteps = leg.ban.first == NONE ? 0 : MAX_SIDESTEPS;
    if (leg.distance[here] == UNREACHABLE)
        return false;
    leg.came_from = NONE;
    while (leg.distance[here]) {
        uint32_t next = choose_step(planning, &leg, here, sidesteps > 0);
        if (next == NONE || !walk_add(walk, next))
            return false;
        sidesteps -= leg.distance[next] >= leg.distance[here];
        leg.came_from = here;
        here = next;
    }
    return true;
}

bool draw_onward(struct planning *planning, uint32_t node, struct walk *walk)
{
    struct leg leg = {.distance = segment_distances(&planning->compiler, node), .ban = NO_BAN};
    return draw_leg(planning, leg, walk);
}

bool draw_loop(struct planning *planning, uint32_t uplink, uint32_t link, struct ban ban,
               struct walk *loop)
{
    const struct topology *topology = planning->topology;
    const struct link *access = &topology->links[uplink], *wanted = &topology->links[link];
    if (bans_step(topology, ban, link) || is_banned(ban, node_element(topology, wanted->from)))
        return false;

    struct leg leg = {.distance = segment_distances(&planning->compiler, access->to),
                      .backward = true,
                      .ban = ban};
    struct walk outward = {.hops = {wanted->from}, .length = 1};
    if (!draw_leg(planning, leg, &outward) || !walk_add(&outward, access->from))
        return false;
    loop->length = outward.length;
    for (uint32_t i = 0; i < outward.length; i++)
        loop->hops[i] = outward.hops[outward.length - 1 - i];

    leg.backward = false;
    return walk_add(loop, wanted->to) && draw_leg(planning, leg, loop) &&
           walk_add(loop, access->from);
}
