/* Loops that tell a link from its parts: each cable of a bundle, and the entry that leads onto it.
 */
#include "correlate/place.h"
#include "correlate/planning.h"

#define LOOPS_A_CABLE 3

static uint32_t loops_on_cable(const struct planning *planning, uint32_t link, uint32_t cable)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < planning->crossings[link].count; i++) {
        struct path path = plan_path(planning->plan, planning->crossings[link].ids[i]);
        count += path.pinning.cable_hop && path.pinning.cable_number == cable &&
                 path_link(planning->topology, path, path.pinning.cable_hop) == link;
    }
    return count;
}

static void pick_cables(struct planning *planning, uint32_t link)
{
    const struct topology *topology = planning->topology;
    const uint32_t ends[] = {topology->links[link].from, topology->links[link].to};
    for (uint32_t c = 1; link_cable(topology, link, c); c++)
        for (uint32_t i = loops_on_cable(planning, link, c);
             i < LOOPS_A_CABLE && adjacency_exists(topology, planning->plan->plane, link, c); i++)
            add_loop_along(planning, (struct path){ends, 2}, c, NO_BAN);
}

/* If one entry put every probe on the link, that entry going wrong would pass for the link. */
static void add_second_entry(struct planning *planning, uint32_t link)
{
    const struct topology *topology = planning->topology;
    const struct id_list *paths = &planning->crossings[link];
    uint32_t target = target_over(topology, plan_path(planning->plan, paths->ids[0]), link);
    for (uint32_t i = 1; i < paths->count; i++)
        if (target_over(topology, plan_path(planning->plan, paths->ids[i]), link) != target)
            return;
    uint32_t nodes[] = {topology->links[link].from, topology->links[link].to, NONE};
    if (target != nodes[1] && add_loop_along(planning, (struct path){nodes, 2}, NONE, NO_BAN))
        return;
    for (uint32_t l = topology->first_link[nodes[1]]; l < topology->first_link[nodes[1] + 1]; l++) {
        nodes[2] = topology->links[l].to;
        if (is_fabric_link(topology, l) && nodes[2] != target &&
            segment_extends(&planning->compiler, nodes, 3) &&
            add_loop_along(planning, (struct path){nodes, 3}, NONE, NO_BAN))
            return;
    }
}

void separate_parts(struct planning *planning)
{
    const struct topology *topology = planning->topology;
    for (uint32_t l = 0; l < topology->link_count; l++) {
        if (!is_watched(planning, l) || !is_fabric_link(topology, l) || !planned_load(planning, l))
            continue;
        if (is_bundle(topology, l))
            pick_cables(planning, l);
        add_second_entry(planning, l);
    }
}
