#include "correlate/link_health.h"

#include <math.h>

static void mark(struct link_health *link, const struct fault *fault, bool is_chosen)
{
    link->is_suspected = true;
    if (fault->is_sure && is_chosen) {
        link->is_faulty = true;
        link->fault_loss = fmax(link->fault_loss, fault->loss.value);
    }
}

static void mark_place(const struct topology *topology, const struct fault *fault,
                       struct place place, struct link_health *links)
{
    bool is_chosen = place_equal(place, fault->place);
    if (element_is_link(topology, place.element)) {
        mark(&links[place.element], fault, is_chosen);
    } else if (place.target == NONE) {
        uint32_t node = element_node(topology, place.element);
        for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++) {
            mark(&links[l], fault, is_chosen);
            mark(&links[topology->links[l].reverse], fault, is_chosen);
        }
    }
}

void link_health_add(const struct topology *topology, const struct verdict *verdict,
                     struct link_health *links)
{
    for (uint32_t l = 0; l < topology->link_count; l++) {
        links[l].probes += verdict->over[l].sent;
        links[l].clear.sent += verdict->clear[l].sent;
        links[l].clear.received += verdict->clear[l].received;
    }
    for (uint32_t l = 0; verdict->has_stray_loss && l < topology->link_count; l++)
        links[l].is_suspected |= verdict->clear[l].lossy_paths > 0;
    for (uint32_t i = 0; i < verdict->faults.count; i++) {
        const struct fault *fault = &verdict->faults.items[i];
        mark_place(topology, fault, fault->place, links);
        for (uint32_t a = 0; a < fault->alternatives.count; a++)
            mark_place(topology, fault, fault->alternatives.items[a], links);
    }
    for (uint32_t i = 0; i < verdict->unexplained.count; i++) {
        struct path path = result_path(verdict->results, verdict->unexplained.ids[i]);
        for (uint32_t hop = 1; hop < path.length; hop++)
            links[path_link(topology, path, hop)].is_suspected = true;
    }
}
