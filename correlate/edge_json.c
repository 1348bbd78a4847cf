/* What a verdict's coverage says of egress links and anycast entries. */
#include <math.h>

#include "base/json.h"
#include "correlate/wording.h"

const struct edge *edge_on(const struct verdict *verdict, uint32_t link)
{
    const struct edge *found = NULL;
    for (uint32_t e = 0; e < verdict->edge_count; e++)
        if (verdict->edges[e].place.element == link && !(found && found->doubt))
            found = &verdict->edges[e];
    return found;
}

double cover_anycasts(const struct topology *topology, const struct verdict *verdict,
                      const bool *covered, const bool *blamed, json_t *unmonitored)
{
    double bound = 0;
    for (uint32_t e = 0; e < verdict->edge_count; e++) {
        const struct edge *edge = &verdict->edges[e];
        if (edge->place.target == NONE || blamed[edge->place.element] ||
            (covered && !covered[edge->place.element]))
            continue;
        if (edge->clear.received)
            bound = fmax(bound, loss_bound(&edge->clear));
        if (!edge->doubt)
            continue;
        json_t *entry = place_json(topology, results_plane(verdict->results), edge->place);
        put_text(entry, "reason", edge->doubt);
        json_array_append_new(unmonitored, entry);
    }
    return bound;
}
