/* Narrows a plan to the question of one link. */
#include "correlate/edge.h"
#include "correlate/planner.h"

/* Loops that avoid the link, for each other element that the link's own loops cross. */
#define WITNESSES 4

static bool bears_on(const struct topology *topology, struct path path, uint32_t link)
{
    uint32_t reverse = topology->links[link].reverse;
    if (path_spur(topology, path) == SPUR_BARE)
        return is_egress_link(topology, link) && is_border(topology, spur_tip(topology, path));
    return (!path_spur(topology, path) || is_egress_link(topology, link)) &&
           (path_crossings(topology, path, whole(link)) ||
            path_crossings(topology, path, whole(reverse)));
}

void plan_focus(const struct topology *topology, uint32_t link, struct plan *plan)
{
    struct plan focused = {.plane = plan->plane};
    uint32_t *witnesses_wanted = xcalloc(element_count(topology), sizeof *witnesses_wanted);
    uint32_t elements[MAX_PATH_ELEMENTS];

    for (uint32_t p = 0; p < plan_size(plan); p++) {
        uint32_t count = path_elements(topology, plan_path(plan, p), elements);
        if (!bears_on(topology, plan_path(plan, p), link))
            continue;
        plan_add(&focused, plan_path(plan, p));
        for (uint32_t i = 0; i < count; i++)
            witnesses_wanted[elements[i]] = WITNESSES;
    }

    for (uint32_t p = 0; p < plan_size(plan); p++) {
        uint32_t count = path_elements(topology, plan_path(plan, p), elements);
        bool useful = false;
        for (uint32_t i = 0; i < count; i++)
            useful |= witnesses_wanted[elements[i]] > 0;
        if (!useful || path_spur(topology, plan_path(plan, p)) ||
            !plan_add(&focused, plan_path(plan, p)))
            continue;
        for (uint32_t i = 0; i < count; i++)
            witnesses_wanted[elements[i]] -= witnesses_wanted[elements[i]] > 0;
    }

    free(witnesses_wanted);
    plan_free(plan);
    *plan = focused;
}
