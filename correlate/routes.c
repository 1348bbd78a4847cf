#include "correlate/routes.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

/* More than any Clos of five stages has; beyond it, an oddly meshed fabric gets only the first. */
#define MOST_ROUTES 65536

struct route_search {
    const struct topology *topology;
    uint8_t *distance; /* to the destination's switch */
    uint32_t destination;
    struct walk walk;
    struct intern routes;
};

static void descend(struct route_search *search, uint32_t here)
{
    const struct topology *topology = search->topology;
    uint32_t length = search->walk.length, id;
    if (search->routes.count == MOST_ROUTES || length + search->distance[here] + 2 > MAX_HOPS / 2)
        return;
    walk_add(&search->walk, here);
    if (!search->distance[here]) {
        walk_add(&search->walk, search->destination);
        path_set_add(&search->routes, walk_path(&search->walk), &id);
    }
    for (uint32_t l = topology->first_link[here]; l < topology->first_link[here + 1]; l++)
        if (is_fabric_link(topology, l) &&
            search->distance[topology->links[l].to] < search->distance[here])
            descend(search, topology->links[l].to);
    search->walk.length = length;
}

struct intern list_routes(const struct topology *topology, struct host_pair pair)
{
    const uint32_t *first = topology->first_link;
    struct route_search search = {
        topology, xcalloc(topology->node_count, 1), pair.destination, {{pair.source}, 1}};
    for (uint32_t down = first[pair.destination]; down < first[pair.destination + 1]; down++) {
        memset(search.distance, UNREACHABLE, topology->node_count);
        search.distance[topology->links[down].to] = 0;
        topology_spread_distance(topology, search.distance);
        for (uint32_t up = first[pair.source]; up < first[pair.source + 1]; up++)
            descend(&search, topology->links[up].to);
    }
    free(search.distance);
    return search.routes;
}
