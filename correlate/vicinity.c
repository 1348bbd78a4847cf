#include "correlate/vicinity.h"

#include "fabric/spur.h"

static void mark_ends(const struct topology *topology, uint32_t element, bool *marks)
{
    if (element_is_link(topology, element))
        marks[topology->links[element].from] = marks[topology->links[element].to] = true;
    else
        marks[element_node(topology, element)] = true;
}

static struct id_lists list_paths_through(const struct vicinity *vicinity)
{
    const struct topology *topology = vicinity->topology;
    const struct verdict *verdict = vicinity->verdict;
    bool *is_wanted = xcalloc(topology->vertex_count, sizeof *is_wanted);
    for (uint32_t i = 0; i < verdict->leads.count; i++)
        mark_ends(topology, verdict->leads.items[i].place.element, is_wanted);
    for (uint32_t i = 0; i < verdict->faults.count; i++)
        mark_ends(topology, verdict->faults.items[i].place.element, is_wanted);
    struct id_lists hops = {0};
    for (uint32_t p = 0; p < plan_size(vicinity->plan); p++) {
        struct path path = plan_path(vicinity->plan, p);
        uint32_t wanted[MAX_HOPS], count = 0;
        for (uint32_t hop = 0; hop < path.length; hop++) {
            if (is_wanted[path.hops[hop]] && !ids_contain(wanted, count, path.hops[hop]))
                wanted[count++] = path.hops[hop];
        }
        id_lists_add(&hops, wanted, count && !path_spur(topology, path) ? count : 0);
    }
    struct id_lists through = id_lists_invert(&hops, topology->vertex_count);
    id_lists_free(&hops);
    free(is_wanted);
    return through;
}

struct id_run paths_near(struct vicinity *vicinity, uint32_t element)
{
    const struct topology *topology = vicinity->topology;
    if (!vicinity->through.ends.count)
        vicinity->through = list_paths_through(vicinity);
    if (!element_is_link(topology, element))
        return id_lists_get(&vicinity->through, element_node(topology, element));
    struct id_run from = id_lists_get(&vicinity->through, topology->links[element].from),
                  to = id_lists_get(&vicinity->through, topology->links[element].to);
    return from.count < to.count ? from : to;
}
