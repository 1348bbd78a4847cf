#include "probe/variety.h"

#include "base/rng.h"

/* Source ports that no protocol claims, so that analysers do not misread the payload. */
#define FIRST_SOURCE_PORT 62000
#define SOURCE_PORTS 256
#define FLOW_LABELS 0xfffff

static void add_shape(struct variety *variety, struct shape shape, uint32_t slot, uint32_t period)
{
    for (; slot < TURNS_A_CYCLE; slot += period)
        variety->cycle[slot] = (uint8_t)variety->shape_count;
    variety->shapes[variety->shape_count++] = shape;
}

void variety_init(struct variety *variety, const struct classes *classes, bool has_large,
                  uint64_t seed)
{
    *variety = (struct variety){.seed = seed};
    add_shape(variety, (struct shape){classes->dscp[0]}, 0, 1);
    for (uint8_t padding = PADDING_ZEROS; has_large && padding < PADDINGS; padding++)
        add_shape(variety, (struct shape){classes->dscp[0], padding}, (padding - 1U) * LARGE_PERIOD,
                  PADDING_PERIOD);
    for (uint32_t i = 1; i < classes->count; i++)
        add_shape(variety, (struct shape){classes->dscp[i]}, i + (i - 1) / 3, CLASS_PERIOD);
}

struct flow variety_flow(const struct variety *variety, uint32_t path, uint32_t turn)
{
    uint32_t first_turn = turn - (is_repeat(turn) ? REPEAT_DISTANCE : 0);
    uint64_t hash = scramble(variety->seed + ((uint64_t)path << 32 | first_turn));
    return (struct flow){(uint16_t)(FIRST_SOURCE_PORT + hash % SOURCE_PORTS),
                         (uint32_t)(1 + (hash >> 32) % FLOW_LABELS)};
}
