/* Spurs to each egress peer and anycast entry, each with its bare twin. */
#include <string.h>

#include "correlate/edge.h"
#include "correlate/planning.h"

#define MOST_SENDERS 3
#define WAYS_TO_A_TIP 4
#define DRAWS_A_WAY 4

/* Spread over the agents, as they are listed. All borders get the same, so that they compare. */
static struct id_list choose_senders(const struct planning *planning, uint32_t tip)
{
    const struct id_list *uplinks = &planning->uplinks;
    uint32_t count = uplinks->count < MOST_SENDERS ? uplinks->count : MOST_SENDERS;
    bool stands_alone = planning->plan->plane == PLANE_SRV6 && !is_border(planning->topology, tip);
    struct id_list senders = {0};
    for (uint32_t i = 0; i < count; i++)
        id_list_add(
            &senders,
            uplinks->ids[(i * uplinks->count / count + (stands_alone ? tip : 0)) % uplinks->count]);
    return senders;
}

static bool fits(const struct planning *planning, struct path spur)
{
    return (uint32_t)__builtin_popcountll(spur.pinning.ends) +
               spur_tail_length(planning->topology, spur) <=
           planning->compiler.max_segments;
}

static void add_with_tail(struct planning *planning, struct walk spur, struct place edge)
{
    const struct topology *topology = planning->topology;
    if (edge.target != NONE) {
        spur.pinning.anycast_number = edge.target - anycast_target(topology, 0) + 1;
    } else {
        uint32_t peer = topology->links[edge.element].to;
        if (edge.cable != NONE ||
            !has_segment(&topology->vertices[peer].peer_node, planning->plan->plane)) {
            spur.pinning.cable_hop = (uint16_t)spur.length;
            spur.pinning.cable_number = edge.cable == NONE ? 1 : edge.cable;
        }
        if (!walk_add(&spur, peer))
            return;
    }
    if (fits(planning, walk_path(&spur)))
        plan_add(planning->plan, walk_path(&spur));
}

/* Adds the bare spur, and those that go on from it. */
static bool add_way(struct planning *planning, struct path way, const struct places *edges)
{
    struct walk spur = {.length = way.length, .pinning = way.pinning};
    memcpy(spur.hops, way.hops, way.length * sizeof *way.hops);
    if (!plan_add(planning->plan, way))
        return false;
    for (uint32_t e = 0; e < edges->count; e++)
        if (edge_tip(planning->topology, edges->items[e]) == way.hops[way.length - 1])
            add_with_tail(planning, spur, edges->items[e]);
    return true;
}

static void add_ways(struct planning *planning, uint32_t uplink, uint32_t tip, uint32_t wanted,
                     const struct places *edges, const struct plan *ways)
{
    const struct link *access = &planning->topology->links[uplink];
    for (uint32_t w = 0; wanted && w < plan_size(ways); w++) {
        struct path way = plan_path(ways, w);
        if (way.hops[way.length - 1] == tip && path_link(planning->topology, way, 1) == uplink)
            wanted -= add_way(planning, way, edges);
    }
    for (uint32_t draws = wanted * DRAWS_A_WAY; wanted && draws; draws--) {
        struct walk spur = {.hops = {access->from, access->to}, .length = 2};
        wanted -= draw_onward(planning, tip, &spur) &&
                  segments_compile_spur(&planning->compiler, &spur) &&
                  add_way(planning, walk_path(&spur), edges);
    }
}

static bool is_tip(const struct topology *topology, const struct places *edges, uint32_t node)
{
    for (uint32_t e = 0; e < edges->count; e++)
        if (edge_tip(topology, edges->items[e]) == node ||
            may_return_from(topology, edges->items[e], node))
            return true;
    return false;
}

void add_spurs(struct planning *planning, const bool *scope, const struct plan *ways)
{
    const struct topology *topology = planning->topology;
    struct places all = list_edges(topology, planning->plan->plane), edges = {0};
    for (uint32_t e = 0; e < all.count; e++)
        if (!scope || scope[all.items[e].element])
            places_add(&edges, all.items[e]);
    planning->draws_freely = true;
    for (uint32_t tip = 0; tip < topology->node_count; tip++) {
        if (!is_tip(topology, &edges, tip))
            continue;
        struct id_list senders = choose_senders(planning, tip);
        for (uint32_t s = 0; s < senders.count; s++)
            add_ways(planning, senders.ids[s], tip,
                     (WAYS_TO_A_TIP + senders.count - 1) / senders.count, &edges, ways);
        id_list_free(&senders);
    }
    planning->draws_freely = false;
    places_free(&all);
    places_free(&edges);
}
