/* A small seeded generator (SplitMix64) for plans and probe order. Not for secrets. */
#ifndef BASE_RNG_H
#define BASE_RNG_H

#include <stdint.h>

struct rng {
    uint64_t state;
};

static inline uint64_t scramble(uint64_t value)
{
    value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
    return value ^ value >> 31;
}

static inline uint64_t rng_next(struct rng *rng)
{
    rng->state += UINT64_C(0x9e3779b97f4a7c15);
    return scramble(rng->state);
}

static inline uint32_t rng_below(struct rng *rng, uint32_t bound)
{
    return (uint32_t)((rng_next(rng) >> 32) * bound >> 32);
}

/* One step of a Fisher-Yates shuffle: swaps a random later item into `position` and returns it. */
static inline uint32_t rng_draw(struct rng *rng, uint32_t *items, uint32_t count, uint32_t position)
{
    uint32_t other = position + rng_below(rng, count - position);
    uint32_t drawn = items[other];
    items[other] = items[position];
    items[position] = drawn;
    return drawn;
}

#endif
