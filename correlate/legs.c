/* Loss that a reflector's counts put on one leg of a path clears the other. */
#include "correlate/isolation.h"

static uint64_t lost_on(const struct path_counts *counts, enum loss_count leg)
{
    return counts->losses ? counts->losses->of[leg] : 0;
}

static bool can_split(const struct topology *topology, const struct results *results, uint32_t id)
{
    const struct path_counts *counts = &results->counts[id];
    return 2 * (lost_on(counts, LOSS_FORWARD) + lost_on(counts, LOSS_RETURN)) > lost_of(counts) &&
           path_turn(topology, result_path(results, id));
}

static void add_leg(struct results *legs, struct path leg, const struct path_counts *both,
                    uint64_t sent, uint64_t lost)
{
    struct path_counts counts = {sent, sent - lost, .losses = lost ? both->losses : NULL};
    results_add(legs, leg, &counts);
}

struct results *split_legs(const struct topology *topology, const struct results *results)
{
    uint32_t first = 0;
    while (first < results->paths.count && !can_split(topology, results, first))
        first++;
    if (first == results->paths.count)
        return NULL;

    struct results *legs = xcalloc(1, sizeof *legs);
    for (uint32_t r = 0; r < results->paths.count; r++) {
        const struct path_counts *counts = &results->counts[r];
        struct path path = result_path(results, r);
        if (!can_split(topology, results, r)) {
            results_add(legs, path, counts);
            continue;
        }
        /* Losses of unknown leg are shared out as the known ones are. */
        uint64_t forward = lost_on(counts, LOSS_FORWARD),
                 known = forward + lost_on(counts, LOSS_RETURN);
        forward = (uint64_t)((double)lost_of(counts) * (double)forward / (double)known + 0.5);
        uint32_t turn = path_turn(topology, path);
        add_leg(legs, path_part(path, 0, turn), counts, counts->sent, forward);
        add_leg(legs, path_part(path, turn, path.length - 1), counts, counts->sent - forward,
                lost_of(counts) - forward);
    }
    return legs;
}
