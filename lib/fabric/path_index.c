#include "fabric/path_index.h"

struct path_index *path_index_new(void)
{
    return xcalloc(1, sizeof(struct path_index));
}

static void empty(struct path_index *index)
{
    free(index->outlines);
    id_lists_free(&index->over);
    id_lists_free(&index->crossed);
    id_lists_free(&index->recrossed);
}

void path_index_free(struct path_index *index)
{
    if (index)
        empty(index);
    free(index);
}

static bool states_delays(const struct topology *topology)
{
    for (uint32_t c = 0; c < topology->cable_count; c++)
        if (topology->cables[c].delay_us)
            return true;
    return false;
}

static double stated_delay_us(const struct topology *topology, struct path path)
{
    double total = 0;
    for (uint32_t hop = 1; hop < path.length; hop++) {
        uint32_t link = path_link(topology, path, hop);
        uint32_t number = hop == path.pinning.cable_hop ? path.pinning.cable_number : 1;
        const struct cable *cable = link == NONE ? NULL : link_cable(topology, link, number);
        total += cable ? cable->delay_us : 0;
    }
    return total;
}

/* `latest` has, by element, how many paths there were when one last crossed it. */
static void add_crossings(struct path_index *index, const struct topology *topology,
                          struct path path, uint32_t *latest)
{
    uint32_t elements[MAX_PATH_ELEMENTS], further[MAX_PATH_ELEMENTS];
    uint32_t paths = index->crossed.ends.count + 1, first_count = 0, further_count = 0;
    for (uint32_t i = 0, count = path_elements(topology, path, elements); i < count; i++) {
        uint32_t element = elements[i];
        if (element == NONE)
            continue; /* a link that has gone down since the path was probed */
        if (latest[element] == paths)
            further[further_count++] = element;
        else
            elements[first_count++] = element;
        latest[element] = paths;
    }
    id_lists_add(&index->crossed, elements, first_count);
    id_lists_add(&index->recrossed, further, further_count);
}

void path_index_update(struct path_index *index, const struct topology *topology,
                       const struct intern *paths)
{
    if (index->topology_serial == topology->serial && index->path_count == paths->count)
        return;
    empty(index);
    *index = (struct path_index){topology->serial, paths->count,
                                 xcalloc(paths->count, sizeof *index->outlines)};
    uint32_t *latest = xcalloc(element_count(topology), sizeof *latest);
    bool has_delays = states_delays(topology);
    for (uint32_t p = 0; p < paths->count; p++) {
        struct path path = path_set_get(paths, p);
        add_crossings(index, topology, path, latest);
        index->outlines[p] = (struct path_outline){
            path.hops[0], (uint16_t)(path.length - 1), path_turn(topology, path) > 0,
            has_delays ? stated_delay_us(topology, path) : 0};
    }
    index->over = id_lists_invert(&index->crossed, element_count(topology));
    free(latest);
}
