/* A queue that overflows for a moment drops whatever arrives, on every path over its link. */
#include "correlate/isolation.h"

/* Steady loss has a few coincidences too. */
#define MOST_EVENTS_A_LOSS 0.9
#define LEAST_STEADY_EVENTS 6
#define LEAST_STEADY_SHARE 0.15

struct moment {
    int64_t wall_ms;
    uint32_t result;
};

static int compare_moments(const void *left, const void *right)
{
    const struct moment *a = left, *b = right;
    if (a->wall_ms != b->wall_ms)
        return a->wall_ms < b->wall_ms ? -1 : 1;
    return (a->result > b->result) - (a->result < b->result);
}

/* A path that lost at too many moments to list them has lasting loss. */
static bool has_moments(const struct path_counts *counts)
{
    return counts->losses && !counts->losses->lacks_moments &&
           counts->losses->moment_count <= lost_of(counts);
}

/* Leaves the first of each bunch, and returns how many. */
static size_t keep_events(struct moment *moments, size_t count)
{
    size_t events = 0;
    qsort(moments, count, sizeof *moments, compare_moments);
    for (size_t m = 0; m < count; m++)
        if (!events || moments[m].wall_ms - moments[events - 1].wall_ms >= MOMENT_MS)
            moments[events++] = moments[m];
    return events;
}

/* Heavy loss has several in every moment, and goes on. */
static bool is_steady(const struct moment *events, size_t count)
{
    return count >= LEAST_STEADY_EVENTS &&
           (double)count * MOMENT_MS >=
               LEAST_STEADY_SHARE * (double)(events[count - 1].wall_ms - events[0].wall_ms);
}

bool thin_bursts(const struct id_list *over, struct path_counts *counts)
{
    struct moment *moments = xcalloc(over->count, MAX_MOMENTS * sizeof *moments);
    uint64_t lost = 0;
    size_t count = 0, listed = 0, lasting = 0;
    for (uint32_t i = 0; i < over->count; i++) {
        const struct path_counts *path = &counts[over->ids[i]];
        lasting += path->losses && !has_moments(path);
        if (!has_moments(path))
            continue;
        for (uint32_t m = 0; m < path->losses->moment_count; m++)
            moments[count++] = (struct moment){path->losses->moments_ms[m], over->ids[i]};
        lost += lost_of(path);
        listed++;
    }
    size_t events = keep_events(moments, count);
    bool is_bunched = listed > lasting && !is_steady(moments, events) &&
                      (double)events < MOST_EVENTS_A_LOSS * (double)lost;
    for (uint32_t i = 0; is_bunched && i < over->count; i++)
        if (has_moments(&counts[over->ids[i]]))
            counts[over->ids[i]] =
                (struct path_counts){counts[over->ids[i]].sent, counts[over->ids[i]].sent};
    for (size_t e = 0; is_bunched && e < events; e++)
        counts[moments[e].result].received--;
    free(moments);
    return is_bunched;
}
