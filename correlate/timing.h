/* Round-trip times, or their spread, as what each path takes beyond its agent's usual. */
#ifndef CORRELATE_TIMING_H
#define CORRELATE_TIMING_H

#include "base/id_list.h"
#include "base/sample.h"
#include "correlate/place.h"
#include "fabric/results.h"

enum measure { MEASURE_LATENCY, MEASURE_JITTER };

struct timing {
    uint32_t result;
    uint32_t group; /* its agent, or 0 where all agents are taken as alike */
    double excess_us;
};

struct timings {
    struct timing *items;
    uint32_t count;
    double least_us; /* that a fault adds */
};

/* Of the results that have the measure and meet none of `avoided`: what each takes beyond healthy
 * links. The caller frees the items. */
struct timings measure_times(const struct topology *topology, const struct results *results,
                             enum measure measure, const struct places *avoided);

/* A copy of those, group by group, less what is usual in the group. */
struct timings measure_excess(const struct topology *topology, const struct timings *times,
                              bool by_agent);

#endif
