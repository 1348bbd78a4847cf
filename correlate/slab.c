#include "correlate/slab.h"

#include <string.h>

#include "base/memory.h"

void slab_widen(struct slab *slab, uint32_t count)
{
    if (count <= slab->count)
        return;
    slab->counts = allocated(reallocarray(slab->counts, count, sizeof *slab->counts));
    memset(slab->counts + slab->count, 0, (count - slab->count) * sizeof *slab->counts);
    slab->count = count;
}

void slab_add(struct slab *slab, const struct slab *more)
{
    slab_widen(slab, more->count);
    for (uint32_t p = 0; p < more->count; p++)
        path_counts_add(&slab->counts[p], &more->counts[p]);
}

void slab_free(struct slab *slab)
{
    path_counts_clear(slab->counts, slab->count);
    free(slab->counts);
    slab->counts = NULL;
    slab->count = 0;
}

struct results slab_to_results(struct slab *slab, const struct results *catalog)
{
    slab_widen(slab, catalog->paths.count);
    struct results results = results_recount(catalog, slab->counts);
    slab->counts = NULL;
    slab->count = 0;
    return results;
}
