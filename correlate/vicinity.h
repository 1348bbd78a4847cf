/* The paths of a plan that come near a verdict's leads and faults, found in one sweep. */
#ifndef CORRELATE_VICINITY_H
#define CORRELATE_VICINITY_H

#include "correlate/verdict.h"
#include "fabric/plan.h"

/* Set the first three, and free the last. */
struct vicinity {
    const struct topology *topology;
    const struct plan *plan;
    const struct verdict *verdict;
    struct id_lists through; /* by vertex; made when first needed */
};

/* In order, and without spurs. All paths over the element, either way, are among them. */
struct id_run paths_near(struct vicinity *vicinity, uint32_t element);

#endif
