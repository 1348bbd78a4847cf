#include "correlate/timing.h"

#include <math.h>

#define LEAST_REPLIES 5

/* Up to nine in ten of an agent's paths may be slow. */
#define USUAL_QUANTILE 0.1

#define LEAST_LATENCY_US 25.0
#define LEAST_LATENCY_LINKS 4.0 /* as much as so many healthy links take */
#define LEAST_JITTER_US 200.0
#define LEAST_JITTER_OVER_USUAL 3.0

static double take_quantile(struct sample *sample, double share)
{
    sample_sort(sample);
    double value = sample_quantile(sample, share);
    free(sample->values);
    return value;
}

static int compare_timings(const void *left, const void *right)
{
    const struct timing *a = left, *b = right;
    if (a->group != b->group)
        return a->group < b->group ? -1 : 1;
    return (a->excess_us > b->excess_us) - (a->excess_us < b->excess_us);
}

static double stated_delay_us(const struct topology *topology, struct path path)
{
    double total = 0;
    for (uint32_t hop = 1; hop < path.length; hop++) {
        uint32_t number = hop == path.pinning.cable_hop ? path.pinning.cable_number : 1;
        total += link_cable(topology, path_link(topology, path, hop), number)->delay_us;
    }
    return total;
}

static double links_of(const struct results *results, const struct timing *timing)
{
    return result_path(results, timing->result).length - 1;
}

/* The median slope between paths of one agent (Theil and Sen), which its overhead does not tilt. */
static double healthy_link_us(const struct results *results, const struct timings *timings,
                              uint32_t vertex_count)
{
    struct sample slopes = {0}, means = {0};
    const struct timing **previous = xcalloc(vertex_count, sizeof(void *));
    for (uint32_t i = 0; i < timings->count; i++) {
        const struct timing *timing = &timings->items[i];
        const struct timing **last = &previous[result_path(results, timing->result).hops[0]];
        double more_links = *last ? links_of(results, timing) - links_of(results, *last) : 0;
        if (more_links != 0)
            sample_add(&slopes, (timing->excess_us - (*last)->excess_us) / more_links);
        sample_add(&means, timing->excess_us / links_of(results, timing));
        *last = timing;
    }
    free(previous);
    double slope = take_quantile(&slopes, 0.5), most = take_quantile(&means, USUAL_QUANTILE);
    return fmax(fmin(slope, most), 0);
}

static double usual_us(const struct timings *timings)
{
    struct sample all = {0};
    for (uint32_t i = 0; i < timings->count; i++)
        sample_add(&all, timings->items[i].excess_us);
    return take_quantile(&all, USUAL_QUANTILE);
}

static void subtract_usual(struct timings *timings)
{
    qsort(timings->items, timings->count, sizeof *timings->items, compare_timings);
    for (uint32_t start = 0, end = 0; start < timings->count; start = end) {
        while (end < timings->count && timings->items[end].group == timings->items[start].group)
            end++;
        double usual = timings->items[start + (uint32_t)(USUAL_QUANTILE * (end - start))].excess_us;
        for (uint32_t i = start; i < end; i++)
            timings->items[i].excess_us -= usual;
    }
}

struct timings measure_excess(const struct topology *topology, const struct results *results,
                              enum measure measure, bool by_agent, const struct places *avoided)
{
    struct timings timings = {xcalloc(results->paths.count, sizeof *timings.items)};
    for (uint32_t r = 0; r < results->paths.count; r++) {
        const struct path_counts *counts = &results->counts[r];
        struct path path = result_path(results, r);
        double us = measure == MEASURE_LATENCY ? counts->rtt_us : counts->jitter_us;
        /* A reflector adds what its own clock does not see, which would pass for its access link.
         */
        if (us <= 0 || counts->received < LEAST_REPLIES || path_turn(topology, path) ||
            path_meets(topology, path, avoided))
            continue;
        us -= measure == MEASURE_LATENCY ? stated_delay_us(topology, path) : 0;
        timings.items[timings.count++] = (struct timing){r, by_agent ? path.hops[0] : 0, us};
    }
    if (measure == MEASURE_LATENCY) {
        double link_us = healthy_link_us(results, &timings, topology->vertex_count);
        for (uint32_t i = 0; i < timings.count; i++)
            timings.items[i].excess_us -= link_us * links_of(results, &timings.items[i]);
        timings.least_us = fmax(LEAST_LATENCY_US, LEAST_LATENCY_LINKS * link_us);
    } else {
        timings.least_us = fmax(LEAST_JITTER_US, LEAST_JITTER_OVER_USUAL * usual_us(&timings));
    }
    subtract_usual(&timings);
    return timings;
}
