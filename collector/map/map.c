#include "collector/map/map.h"

#include <string.h>

#include "base/json.h"
#include "collector/map/drawing.h"
#include "fabric/fault_words.h"
#include "fabric/topology_file.h"

void map_start(struct map *map, const struct topology *topology)
{
    *map = (struct map){topology, xcalloc(element_count(topology), sizeof *map->elements),
                        json_array()};
    for (uint32_t l = 0; l < topology->link_count; l++)
        map->elements[l].look = LOOK_UNMONITORED;
}

void map_free(struct map *map)
{
    free(map->elements);
    json_decref(map->findings);
}

static void mark(struct map *map, const json_t *place, const json_t *fault, enum look look)
{
    const struct topology *topology = map->topology;
    uint32_t element = element_from_json(topology, place);
    struct appearance condition = {look, (float)get_real(fault, "loss")};
    if (element == NONE)
        return;
    worsen(&map->elements[element], condition);
    if (element_is_link(topology, element)) {
        if (text_is(fault, "symptom", "down"))
            worsen(&map->elements[topology->links[element].reverse], condition);
        return;
    }
    uint32_t node = element_node(topology, element);
    for (uint32_t l = topology->first_link[node];
         !json_object_get(place, "entry") && l < topology->first_link[node + 1]; l++) {
        worsen(&map->elements[l], condition);
        worsen(&map->elements[topology->links[l].reverse], condition);
    }
}

json_t *map_add_finding(struct map *map, const json_t *fault, bool is_confirmed)
{
    const json_t *alternatives = json_object_get(fault, "alternatives");
    mark(map, fault, fault, is_confirmed ? LOOK_FAULTY : LOOK_SUSPECT);
    for (size_t i = 0; i < json_array_size(alternatives); i++)
        mark(map, json_array_get(alternatives, i), fault, LOOK_SUSPECT);
    char *place = printed(print_element, fault), *symptom = printed(print_symptom, fault);
    json_t *finding =
        json_pack("{sssssbsO}", "place", place, "symptom", symptom + (*symptom == ' '), "confirmed",
                  is_confirmed, "fault", fault);
    json_array_append_new(map->findings, finding);
    free(place);
    free(symptom);
    return finding;
}

char *map_for_page(const struct map *map)
{
    return draw_map(map, NULL);
}

char *map_of_verdict(const struct topology *topology, const struct link_health *links,
                     const json_t *verdict, double detect)
{
    struct map map;
    map_start(&map, topology);
    for (uint32_t l = 0; l < topology->link_count; l++)
        map.elements[l] = (struct appearance){links[l].is_suspected             ? LOOK_SUSPECT
                                              : is_monitored(&links[l], detect) ? LOOK_HEALTHY
                                                                                : LOOK_UNMONITORED,
                                              (float)share_lost(&links[l].clear)};
    for (const char *const *key = KEYS("faults", "faults_elsewhere", "suspects"); *key; key++)
        for (size_t i = 0; i < json_array_size(json_object_get(verdict, *key)); i++)
            map_add_finding(&map, json_array_get(json_object_get(verdict, *key), i),
                            strcmp(*key, "suspects") != 0);
    char *svg = draw_map(&map, verdict);
    map_free(&map);
    return svg;
}
