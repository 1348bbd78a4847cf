/*
 * Finds the places whose paths are slow in one set of timings.
 *
 * Delays add along a path as loss rates do, so the search for loss proposes the places, from each
 * path's excess put as a count of lost probes. Timing noise is not binomial, though, so a proposal
 * stands only if its paths are slow beside the other paths of the same agents.
 */
#ifndef CORRELATE_SLOW_PLACES_H
#define CORRELATE_SLOW_PLACES_H

#include "correlate/timing.h"
#include "correlate/verdict.h"

struct inquiry {
    const struct topology *topology;
    const struct results *results;
    struct timings timings;
};

struct comparison {
    double added_us, spread_us;   /* among its paths */
    uint32_t slow_agent;          /* of a slow path, or 0 */
    bool has_several_agents;      /* with slow paths that no other suspect accounts for */
    uint32_t over, slow_over;     /* paths */
    uint32_t others, slow_others; /* of the same agents */
};

/* Paths over the other `suspects`, which may be NULL, are excused from being quick. */
struct comparison compare_place(const struct inquiry *inquiry, struct place place,
                                const struct places *suspects, double known_us);

bool is_consistently_slow(const struct comparison *comparison);

/* Lists what stands, with what it adds as its delay. */
void list_slow_places(const struct inquiry *inquiry, struct faults *slow);

#endif
