/* Shows the paths behind a fault, so that a reader can check the reasoning. */
#include "base/json.h"
#include "correlate/isolation.h"
#include "correlate/wording.h"
#include "fabric/results_file.h"
#include "fabric/topology_file.h"

#define MOST_ACCUSERS 8

static json_t *witness_json(const struct topology *topology, const struct results *results,
                            uint32_t id)
{
    json_t *line = result_json(topology, results, id);
    for (const char *const *key = KEYS("losses", "plane", "segment_links", "version"); *key; key++)
        json_object_del(line, *key);
    return line;
}

static double badness(const struct path_counts *counts, const struct fault *fault)
{
    return fault->symptom == SYMPTOM_LATENCY  ? counts->rtt_us
           : fault->symptom == SYMPTOM_JITTER ? counts->jitter_us
                                              : (double)lost_of(counts);
}

/* Leaves the worst of them, worst first. */
static void keep_accusers(const struct results *results, const struct fault *fault,
                          struct id_list *paths)
{
    uint32_t kept = 0;
    for (; kept < paths->count && kept < MOST_ACCUSERS; kept++) {
        uint32_t worst = kept;
        for (uint32_t i = kept + 1; i < paths->count; i++)
            if (badness(&results->counts[paths->ids[i]], fault) >
                badness(&results->counts[paths->ids[worst]], fault))
                worst = i;
        uint32_t id = paths->ids[worst];
        if (badness(&results->counts[id], fault) <= 0)
            break;
        paths->ids[worst] = paths->ids[kept];
        paths->ids[kept] = id;
    }
    paths->count = kept;
}

/* The other elements on the accusing paths, those on most of them first. */
static struct id_list list_neighbours(const struct topology *topology,
                                      const struct results *results, const struct id_list *accusers,
                                      struct place place)
{
    struct id_list seen = {0}, neighbours = {0};
    uint32_t *paths = xcalloc(element_count(topology), sizeof *paths), elements[MAX_PATH_ELEMENTS];
    for (uint32_t a = 0; a < accusers->count; a++) {
        uint32_t count = path_elements(topology, result_path(results, accusers->ids[a]), elements);
        for (uint32_t i = 0; i < count; i++)
            if (!ids_contain(elements, i, elements[i]) && !place_equal(whole(elements[i]), place) &&
                !paths[elements[i]]++)
                id_list_add(&seen, elements[i]);
    }
    for (uint32_t wanted = accusers->count; wanted > 0; wanted--)
        for (uint32_t i = 0; i < seen.count; i++)
            if (paths[seen.ids[i]] == wanted)
                id_list_add(&neighbours, seen.ids[i]);
    id_list_free(&seen);
    free(paths);
    return neighbours;
}

static json_t *neighbour_json(const struct topology *topology, const struct results *results,
                              uint32_t element, const struct places *at_fault)
{
    struct id_list witnesses = results_over(topology, results, whole(element), at_fault);
    struct tally tally = tally_of(results, &witnesses);
    json_t *entry = element_json(topology, element);
    put_tally(put_object(entry, "evidence"), &tally);
    uint32_t best = NONE;
    for (uint32_t i = 0; i < witnesses.count; i++)
        if (results->counts[witnesses.ids[i]].received >
            (best == NONE ? 0 : results->counts[best].received))
            best = witnesses.ids[i];
    if (best != NONE)
        json_object_set_new(entry, "cleared_by", witness_json(topology, results, best));
    id_list_free(&witnesses);
    return entry;
}

json_t *explanation_json(const struct topology *topology, const struct verdict *verdict,
                         const struct fault *fault)
{
    const struct results *results = verdict->results;
    struct places at_fault = lossy_places(&verdict->faults, NULL);
    places_add(&at_fault, fault->place);
    struct id_list accusers = results_over(topology, results, fault->place, NULL);
    keep_accusers(results, fault, &accusers);
    struct id_list neighbours = list_neighbours(topology, results, &accusers, fault->place);

    json_t *object = json_object(), *list = put_list(object, "accusing_paths");
    for (uint32_t i = 0; i < accusers.count; i++)
        json_array_append_new(list, witness_json(topology, results, accusers.ids[i]));
    list = put_list(object, "neighbours");
    for (uint32_t i = 0; i < neighbours.count; i++)
        if (!places_have(&at_fault, whole(neighbours.ids[i])))
            json_array_append_new(list,
                                  neighbour_json(topology, results, neighbours.ids[i], &at_fault));
    id_list_free(&accusers);
    id_list_free(&neighbours);
    places_free(&at_fault);
    return object;
}
