#include "correlate/timing.h"

#include <math.h>

#include "correlate/isolation.h"

#define LEAST_REPLIES 5

/* Up to nine in ten of an agent's paths may be slow. */
#define USUAL_QUANTILE 0.1

#define LEAST_LATENCY_US 25.0
#define LEAST_LATENCY_LINKS 4.0 /* as much as so many healthy links take */
#define LEAST_JITTER_US 200.0
#define LEAST_JITTER_OVER_USUAL 3.0

static struct sample sample_with_room(uint32_t count)
{
    return (struct sample){xcalloc(count, sizeof(double)), .capacity = count};
}

static double take_quantile(struct sample *sample, double share)
{
    double value = sample_select(sample, share);
    free(sample->values);
    return value;
}

/* The median slope between paths of one agent (Theil and Sen), which its overhead does not tilt. */
static double healthy_link_us(const struct path_outline *outlines, const struct timings *timings,
                              uint32_t vertex_count)
{
    struct sample slopes = sample_with_room(timings->count),
                  means = sample_with_room(timings->count);
    const struct timing **previous = xcalloc(vertex_count, sizeof(void *));
    for (uint32_t i = 0; i < timings->count; i++) {
        const struct timing *timing = &timings->items[i];
        const struct timing **last = &previous[outlines[timing->result].agent];
        double links = outlines[timing->result].links;
        double more_links = *last ? links - outlines[(*last)->result].links : 0;
        if (more_links != 0)
            sample_add(&slopes, (timing->excess_us - (*last)->excess_us) / more_links);
        sample_add(&means, timing->excess_us / links);
        *last = timing;
    }
    free(previous);
    double slope = take_quantile(&slopes, 0.5), most = take_quantile(&means, USUAL_QUANTILE);
    return fmax(fmin(slope, most), 0);
}

static double usual_us(const struct timings *timings)
{
    struct sample all = sample_with_room(timings->count);
    for (uint32_t i = 0; i < timings->count; i++)
        sample_add(&all, timings->items[i].excess_us);
    return take_quantile(&all, USUAL_QUANTILE);
}

struct timings measure_times(const struct topology *topology, const struct results *results,
                             enum measure measure, const struct places *avoided)
{
    const struct path_outline *outlines = results_index(topology, results)->outlines;
    struct timings timings = {xcalloc(results->paths.count, sizeof *timings.items)};
    bool *is_avoided = mark_meeting(topology, results, avoided);
    for (uint32_t r = 0; r < results->paths.count; r++) {
        const struct path_counts *counts = &results->counts[r];
        double us = measure == MEASURE_LATENCY ? counts->rtt_us : counts->jitter_us;
        /* A reflector adds what its own clock does not see, which would pass for its access link.
         */
        if (us <= 0 || counts->received < LEAST_REPLIES || outlines[r].is_reflected ||
            is_avoided[r])
            continue;
        us -= measure == MEASURE_LATENCY ? outlines[r].delay_us : 0;
        timings.items[timings.count++] = (struct timing){r, outlines[r].agent, us};
    }
    free(is_avoided);
    if (measure == MEASURE_LATENCY) {
        double link_us = healthy_link_us(outlines, &timings, topology->vertex_count);
        for (uint32_t i = 0; i < timings.count; i++)
            timings.items[i].excess_us -= link_us * outlines[timings.items[i].result].links;
        timings.least_us = fmax(LEAST_LATENCY_US, LEAST_LATENCY_LINKS * link_us);
    } else {
        timings.least_us = fmax(LEAST_JITTER_US, LEAST_JITTER_OVER_USUAL * usual_us(&timings));
    }
    return timings;
}

static void subtract_usual(struct timing *group, uint32_t count, double *spare)
{
    for (uint32_t i = 0; i < count; i++)
        spare[i] = group[i].excess_us;
    double usual = select_rank(spare, count, (uint32_t)(USUAL_QUANTILE * count));
    for (uint32_t i = 0; i < count; i++)
        group[i].excess_us -= usual;
}

struct timings measure_excess(const struct topology *topology, const struct timings *times,
                              bool by_agent)
{
    struct timings excess = {xcalloc(times->count, sizeof *excess.items), times->count,
                             times->least_us};
    struct id_lists groups = {0};
    for (uint32_t i = 0; i < times->count; i++)
        id_lists_add(&groups, &(uint32_t){by_agent ? times->items[i].group : 0}, 1);
    struct id_lists members = id_lists_invert(&groups, topology->vertex_count);
    double *spare = xcalloc(times->count, sizeof *spare);
    struct timing *next = excess.items;
    for (uint32_t group = 0; group < topology->vertex_count; group++) {
        struct id_run own = id_lists_get(&members, group);
        for (uint32_t i = 0; i < own.count; i++) {
            next[i] = times->items[own.ids[i]];
            next[i].group = group;
        }
        if (own.count)
            subtract_usual(next, own.count, spare);
        next += own.count;
    }
    free(spare);
    id_lists_free(&groups);
    id_lists_free(&members);
    return excess;
}
