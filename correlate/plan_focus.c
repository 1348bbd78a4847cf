/* Narrows a plan to the question of one link. */
#include "correlate/planner.h"

/* Loops that avoid the link, for each other element that the link's own loops cross. */
#define WITNESSES 4

void plan_focus(const struct topology *topology, uint32_t link, struct plan *plan)
{
    struct plan focused = {.plane = plan->plane};
    uint32_t *witnesses_wanted = xcalloc(element_count(topology), sizeof *witnesses_wanted);
    uint32_t elements[MAX_PATH_ELEMENTS];

    for (uint32_t p = 0; p < plan_size(plan); p++) {
        uint32_t count = path_elements(topology, plan_path(plan, p), elements);
        if (!ids_contain(elements, count, link) &&
            !ids_contain(elements, count, topology->links[link].reverse))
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
        if (!useful || !plan_add(&focused, plan_path(plan, p)))
            continue;
        for (uint32_t i = 0; i < count; i++)
            witnesses_wanted[elements[i]] -= witnesses_wanted[elements[i]] > 0;
    }

    free(witnesses_wanted);
    plan_free(plan);
    *plan = focused;
}
