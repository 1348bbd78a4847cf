/*
 * Judges results over several spans of time at once: the newest show that a fault has begun or
 * ended, and the oldest bring out loss that is too slight for the usual window.
 */
#ifndef CORRELATE_TIMELINE_H
#define CORRELATE_TIMELINE_H

#include "correlate/hindsight.h"
#include "correlate/slab.h"

/* What this element lost until then is past, and not to be found again on a long span. */
struct repair {
    uint32_t element;
    int64_t at_ms;
};

/* Slabs go newest first, and do not overlap. The first `recent` make up the window. */
struct timeline {
    const struct results *catalog; /* whose paths they go by */
    const struct slab *const *slabs;
    uint32_t count, recent;
    const struct repair *repairs;
    size_t repair_count;
    /* To save time: unless this is stale, only the next long span is judged, if `looks_back`. */
    struct hindsight *hindsight;
    bool looks_back;
};

void isolate_over_time(const struct topology *topology, struct timeline timeline,
                       struct verdict *verdict);

#endif
