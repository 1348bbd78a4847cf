/*
 * Finds the largest size that passes a path, with the large probes that it gets anyway. Several
 * are in flight at once, so sizes are drawn at random from what is still open.
 */
#ifndef PROBE_SIZE_SEARCH_H
#define PROBE_SIZE_SEARCH_H

#include <stdbool.h>

#include "base/rng.h"

/* Starts zeroed. */
struct size_search {
    uint16_t largest_passed;
    uint16_t smallest_failed; /* 0 while no size is thought to fail */
    uint8_t doubts;           /* losses in a row at sizes that have passed */
};

/* From `least` to `most`. The `hint` is another path's search, which may have the same cause. */
uint16_t size_search_next(const struct size_search *search, const struct size_search *hint,
                          uint16_t least, uint16_t most, struct rng *rng);

void size_search_note(struct size_search *search, uint16_t size, bool passed);

#endif
