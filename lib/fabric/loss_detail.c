#include "fabric/loss_detail.h"

#include <stdlib.h>

const char *padding_name(enum padding padding)
{
    static const char *const names[PADDINGS] = {[PADDING_NONE] = "none",
                                                [PADDING_ZEROS] = "zeros",
                                                [PADDING_ONES] = "ones",
                                                [PADDING_ALTERNATING] = "alternating",
                                                [PADDING_RANDOM] = "random"};
    return names[padding];
}

void loss_detail_add_shape(struct loss_detail *detail, struct shape_tally tally)
{
    for (uint32_t i = 0; i < detail->shape_count; i++) {
        struct shape_tally *known = &detail->shapes[i];
        if (known->shape.dscp == tally.shape.dscp && known->shape.padding == tally.shape.padding) {
            known->sent += tally.sent;
            known->lost += tally.lost;
            return;
        }
    }
    if (tally.sent && detail->shape_count < MAX_SHAPES)
        detail->shapes[detail->shape_count++] = tally;
}

void loss_detail_add_flow(struct loss_detail *detail, struct flow flow)
{
    if (detail->flow_count < EXAMPLE_FLOWS)
        detail->flows[detail->flow_count++] = flow;
}

void loss_detail_add_moment(struct loss_detail *detail, int64_t wall_ms)
{
    uint32_t count = detail->moment_count;
    if (count && llabs(wall_ms - detail->moments_ms[count - 1]) < MOMENT_MS)
        return;
    if (count < MAX_MOMENTS)
        detail->moments_ms[detail->moment_count++] = wall_ms;
    else
        detail->lacks_moments = true;
}

void loss_detail_add(struct loss_detail *total, const struct loss_detail *more)
{
    for (uint32_t i = 0; i < more->shape_count; i++)
        loss_detail_add_shape(total, more->shapes[i]);
    for (int i = 0; i < LOSS_COUNTS; i++)
        total->of[i] += more->of[i];
    total->largest_passed = more->largest_passed;
    total->smallest_failed = more->smallest_failed;
    for (uint32_t i = 0; i < more->flow_count; i++)
        loss_detail_add_flow(total, more->flows[i]);
    for (uint32_t i = 0; i < more->moment_count; i++)
        loss_detail_add_moment(total, more->moments_ms[i]);
    total->lacks_moments |= more->lacks_moments;
}

bool loss_detail_fits(const struct loss_detail *detail, uint64_t sent, uint64_t lost)
{
    for (uint32_t i = 0; i < detail->shape_count; i++) {
        const struct shape_tally *tally = &detail->shapes[i];
        if (tally->lost > tally->sent || tally->sent > sent || tally->lost > lost)
            return false;
    }
    for (int i = 0; i < LOSS_COUNTS; i++)
        if (detail->of[i] > (i == LOSS_REPEATS ? sent : lost))
            return false;
    return detail->of[LOSS_FORWARD] + detail->of[LOSS_RETURN] <= lost &&
           detail->of[LOSS_REPEATS_LOST] <= detail->of[LOSS_REPEATS];
}
