/* A plan: distinct paths, each with the segments that pin it. Starts zeroed but for the plane. */
#ifndef FABRIC_PLAN_H
#define FABRIC_PLAN_H

#include <jansson.h>

#include "fabric/segments.h"

struct plan {
    enum plane plane;
    struct intern paths;
    uint32_t loop_count;    /* the first paths, which cover the links and tell them apart */
    uint32_t added_count;   /* the last, which faults called for */
    uint32_t links_covered; /* between switches */
};

/* False if the plan already has the path. */
bool plan_add(struct plan *plan, struct path path);
void plan_free(struct plan *plan);

static inline uint32_t plan_size(const struct plan *plan)
{
    return plan->paths.count;
}

static inline uint32_t plan_first_added(const struct plan *plan)
{
    return plan_size(plan) - plan->added_count;
}

static inline struct path plan_path(const struct plan *plan, uint32_t id)
{
    return path_set_get(&plan->paths, id);
}

/* One line of `spinewalk plan --json`. */
json_t *plan_path_json(const struct topology *topology, const struct plan *plan, uint32_t id);

#endif
