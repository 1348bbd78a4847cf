/* Which results cross a place, and what they add up to. */
#include <string.h>

#include "correlate/edge.h"
#include "correlate/isolation.h"

struct id_list results_over(const struct topology *topology, const struct results *results,
                            struct place place, const struct places *avoided)
{
    struct id_run crossing = id_lists_get(&results_index(topology, results)->over, place.element);
    struct id_list over = {0};
    for (uint32_t i = 0; i < crossing.count; i++) {
        struct path path = result_path(results, crossing.ids[i]);
        if (path_crossings(topology, path, place) &&
            (!path_spur(topology, path) || is_edge(topology, place)) &&
            !(avoided && path_meets(topology, path, avoided)))
            id_list_add(&over, crossing.ids[i]);
    }
    return over;
}

bool *mark_meeting(const struct topology *topology, const struct results *results,
                   const struct places *places)
{
    const struct path_index *index = results_index(topology, results);
    bool *meets = xcalloc(results->paths.count, sizeof *meets);
    for (uint32_t p = 0; p < places->count; p++) {
        struct id_run crossing = id_lists_get(&index->over, places->items[p].element);
        for (uint32_t i = 0; i < crossing.count; i++)
            meets[crossing.ids[i]] |= path_meets(topology, result_path(results, crossing.ids[i]),
                                                 &(struct places){&places->items[p], 1});
    }
    return meets;
}

struct id_list results_meeting(const struct topology *topology, const struct results *results,
                               const struct places *places)
{
    struct id_list met = {0};
    bool *meets = mark_meeting(topology, results, places);
    for (uint32_t r = 0; places->count && r < results->paths.count; r++)
        if (meets[r])
            id_list_add(&met, r);
    free(meets);
    return met;
}

struct tally tally_of(const struct results *results, const struct id_list *ids)
{
    struct tally tally = {0};
    for (uint32_t i = 0; i < ids->count; i++)
        tally_add(&tally, &results->counts[ids->ids[i]]);
    return tally;
}

static void tally_path(struct tally *tallies, struct id_run elements, struct path_counts counts)
{
    for (uint32_t i = 0; i < elements.count; i++)
        tally_add(&tallies[elements.ids[i]], &counts);
}

void tally_elements(const struct topology *topology, struct verdict *verdict)
{
    const struct results *results = verdict->results;
    struct places at_fault = lossy_places(&verdict->faults, NULL);
    bool *meets_fault = mark_meeting(topology, results, &at_fault);
    const struct path_index *index = results_index(topology, results);
    size_t bytes = element_count(topology) * sizeof(struct tally);
    verdict->over = xcalloc(1, bytes);
    /* The clear paths first, which is nearly all: that much the two tallies have in common. */
    for (uint32_t r = 0; r < results->paths.count; r++)
        if (!meets_fault[r])
            tally_path(verdict->over, id_lists_get(&index->crossed, r), results->counts[r]);
    verdict->clear = memcpy(xcalloc(1, bytes), verdict->over, bytes);
    for (uint32_t r = 0; r < results->paths.count; r++)
        if (meets_fault[r])
            tally_path(verdict->over, id_lists_get(&index->crossed, r), results->counts[r]);
    free(meets_fault);
    places_free(&at_fault);
}
