#include "correlate/hindsight.h"

#include <stdlib.h>

#define LIFE_MS 10000

bool hindsight_is_stale(const struct hindsight *hindsight, int64_t until_ms)
{
    return !hindsight->until_ms || until_ms - hindsight->until_ms > LIFE_MS;
}

bool hindsight_note_named(struct hindsight *hindsight, const struct faults *faults)
{
    struct places named = {0};
    for (uint32_t i = 0; i < faults->count; i++)
        if (faults->items[i].is_sure)
            places_add(&named, faults->items[i].place);
    bool has_all = true;
    for (uint32_t i = 0; i < hindsight->named.count; i++)
        has_all &= places_have(&named, hindsight->named.items[i]);
    places_free(&hindsight->named);
    hindsight->named = named;
    return has_all;
}

void hindsight_free(struct hindsight *hindsight)
{
    for (uint32_t span = 0; span < MOST_LONG_SPANS; span++) {
        faults_free(&hindsight->faults[span]);
        free(hindsight->leads[span].items);
    }
    places_free(&hindsight->named);
    *hindsight = (struct hindsight){0};
}
