/* Takes the ToR pairs of `--coverage paths` a slice at a time, where they are too many at once. */
#ifndef CORRELATE_PLAN_SWEEP_H
#define CORRELATE_PLAN_SWEEP_H

#include "base/units.h"
#include "correlate/planner.h"

/* Zeroed where one plan has them all. */
struct sweep {
    uint64_t pairs;  /* two ToRs and a spine, for both directions */
    uint64_t slices; /* how many make one sweep */
    uint32_t slice_size;
    uint32_t rate;    /* probes a second from each agent */
    uint64_t slice_s; /* how long a slice is probed; see sweep_time */
};

struct sweep sweep_for(const struct topology *topology, const struct plan_request *request,
                       uint32_t rate);

/* Counts from 0, and goes round. */
struct slice sweep_slice(const struct sweep *sweep, uint64_t number);

/* Sets how long the plan's slice takes: until the busiest agent has probed each path enough. */
void sweep_time(struct sweep *sweep, const struct topology *topology, const struct plan *plan);

/* Adds "sweep", if there is one. */
void put_sweep(json_t *object, const struct sweep *sweep);

/* Of that member: "one sweep of ... takes ...". The caller frees it. */
char *describe_sweep(const json_t *sweep);

/* As "45 seconds" or "19.7 days". */
struct short_text format_sweep_time(uint64_t seconds);

#endif
