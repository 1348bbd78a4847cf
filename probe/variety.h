/*
 * What sets one probe of a path apart from the next: its class, size, padding and flow. All follow
 * from the probe's turn, so that every path carries the same mix and their losses compare.
 */
#ifndef PROBE_VARIETY_H
#define PROBE_VARIETY_H

#include "fabric/loss_detail.h"
#include "fabric/probe_limits.h"

#define TURNS_A_CYCLE 32

/* A flow is used twice, this many turns apart, to tell loss that sticks to it from chance. */
#define REPEAT_DISTANCE 4

struct classes {
    uint8_t dscp[MAX_CLASSES]; /* the first has most probes, and the large ones */
    uint32_t count;
};

/* One for each class selector that carries data, as MPLS has no more. */
#define DEFAULT_CLASSES ((struct classes){{0, 10, 18, 26, 34, 46}, 6})

struct variety {
    struct shape shapes[MAX_SHAPES];
    uint32_t shape_count;
    uint8_t cycle[TURNS_A_CYCLE];
    uint64_t seed;
};

void variety_init(struct variety *variety, const struct classes *classes, bool has_large,
                  uint64_t seed);

/* Its place among the shapes. Paths are out of step, so that large probes do not come together. */
static inline uint32_t variety_shape(const struct variety *variety, uint32_t path, uint32_t turn)
{
    return variety->cycle[(turn + 7 * path) % TURNS_A_CYCLE];
}

struct flow variety_flow(const struct variety *variety, uint32_t path, uint32_t turn);

static inline bool is_repeat(uint32_t turn)
{
    return turn / REPEAT_DISTANCE % 2;
}

#endif
