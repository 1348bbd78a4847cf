/* The results of one stretch of time, by the numbers of a set of paths that many slabs share. */
#ifndef CORRELATE_SLAB_H
#define CORRELATE_SLAB_H

#include "fabric/results.h"

/* Starts zeroed but for its times. Paths from `count` on had no probes. */
struct slab {
    int64_t start_ms, end_ms;
    struct path_counts *counts;
    uint32_t count;
};

/* Makes room for so many paths. */
void slab_widen(struct slab *slab, uint32_t count);

/* `more` is the later one. The times stay as they are. */
void slab_add(struct slab *slab, const struct slab *more);
void slab_free(struct slab *slab);

static inline const struct path_counts *slab_counts(const struct slab *slab, uint32_t path)
{
    static const struct path_counts none;
    return path < slab->count ? &slab->counts[path] : &none;
}

/* Takes over the counts, and shares the catalog's paths, which must not change meanwhile. */
struct results slab_to_results(struct slab *slab, const struct results *catalog);

#endif
