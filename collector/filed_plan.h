/* One agent's plan, as the numbers of its paths in a catalog. */
#ifndef COLLECTOR_FILED_PLAN_H
#define COLLECTOR_FILED_PLAN_H

#include "collector/fleet.h"

struct filed_plan {
    uint64_t id;
    int64_t used_ms;
    uint32_t host; /* NONE if its probes may not have gone the planned way on this topology */
    uint32_t path_count, spur_count; /* the spurs come last, and older agents skip them */
    uint32_t paths[];                /* NONE for one that cannot be read */
};

/* Each adds to the catalog, and the caller frees the result. The first is NULL unless this
 * collector has made that plan, and it has no spurs. */
struct filed_plan *file_own_plan(const struct fleet *fleet, uint32_t host, uint64_t id,
                                 struct results *catalog);
struct filed_plan *file_stored_plan(const struct fleet *fleet, struct segment_compiler *compiler,
                                    uint64_t id, const char *text, size_t length,
                                    struct results *catalog);

#endif
