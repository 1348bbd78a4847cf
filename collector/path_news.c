/* Tells all collectors when the answers of the path service may have changed. */
#include <string.h>

#include "base/json.h"
#include "collector/correlator.h"
#include "correlate/path_observations.h"

static uint64_t hash_text(const char *text)
{
    return hash_bytes(text, strlen(text));
}

static uint64_t hash_faults(const json_t *faults)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < json_array_size(faults); i++) {
        const json_t *fault = json_array_get(faults, i);
        hash += hash_text(place_alert_id(fault).text) *
                (1 + json_array_size(json_object_get(fault, "alternatives")));
    }
    return hash;
}

void pass_over_paths(struct pass *pass)
{
    struct correlator *correlator = pass->correlator;
    uint64_t hash = correlator->links_hash + hash_text(pass->patrols->items->fleet.topology_id);
    for (size_t j = 0; j < pass->patrols->count; j++)
        hash += hash_faults(json_object_get(correlator->duties[j].outcome, "faults"));
    for (struct member m = first_member(correlator->book.alerts); m.key; m = next_member(m))
        hash += text_is(m.value, "state", "firing") ? 3 * hash_text(m.key) : 0;
    for (struct member m = first_member(pass->patrols->observations); m.key; m = next_member(m))
        hash += observed_loss(m.value) > 0 ? hash_text(m.key) : 0;
    if (hash != correlator->paths_hash)
        batch_add(&pass->batch, KEYS("INCR", PATHS_STAMP_KEY));
    correlator->paths_hash = hash;
}
