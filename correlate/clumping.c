#include "correlate/clumping.h"

#include <math.h>

/* Uneven links alone put this many times as many pairs of losses on one path. */
#define UNEVENNESS 1.3
#define DEVIATIONS 3.0
#define CHANCE_PAIRS 6.0

/* A path that loses more has a fault of its own, and says nothing of the background. */
#define MOST_BURST_LOSS 0.1
#define MOST_CLUMPING 10.0
#define LEAST_CLUMPING 1.1 /* less is not worth another search */

static bool crosses_fault(const struct loss_model *model, const struct lossy_path *path)
{
    const struct term *terms = model->path_terms + path->first_term;
    for (uint32_t t = 0; t < path->term_count; t++)
        if (terms[t].id < model->first_path && cause_of(model, terms[t].id)->rate > 0)
            return true;
    return false;
}

/* Counts ordered pairs of losses on one path, against what independent losses would make. */
double background_clumping(const struct loss_model *model, const struct results *results)
{
    if (!model->path_count)
        return 1;
    const struct path_outline *outlines = results_index(model->topology, results)->outlines;
    double lost = 0, pairs = 0, crossings = 0, squares = 0;
    for (uint32_t r = 0, next = 0; r < results->paths.count; r++) {
        const struct path_counts *counts = &results->counts[r];
        double own = (double)lost_of(counts), sent = (double)counts->sent;
        if (own > 0 &&
            (crosses_fault(model, &model->paths[next++]) || own > MOST_BURST_LOSS * sent))
            continue;
        double own_crossings = sent * outlines[r].links;
        lost += own;
        pairs += own * (own - 1);
        crossings += own_crossings;
        squares += own_crossings * own_crossings;
    }
    if (lost <= 0)
        return 1;
    double expected = squares * (lost / crossings) * (lost / crossings);
    double excess = pairs - UNEVENNESS * expected - DEVIATIONS * sqrt(2 * expected) - CHANCE_PAIRS;
    double clumping = fmin(1 + excess / lost, MOST_CLUMPING);
    return clumping < LEAST_CLUMPING ? 1 : clumping;
}
