#include "correlate/place.h"

#include <stdlib.h>

#include "base/memory.h"
#include "fabric/segments.h"

static uint32_t list_entries(const struct topology *topology, struct path path,
                             struct place *entries)
{
    struct span spans[MAX_HOPS];
    uint32_t count = 0;
    for (uint32_t s = 0, span_count = path_spans(topology, path, spans); s < span_count; s++) {
        if (spans[s].end == path.pinning.cable_hop)
            continue;
        /* A SID is also read where it ends; a label has been popped by then. */
        uint32_t last = spans[s].end - (path.pinning.plane == PLANE_MPLS);
        for (uint32_t hop = spans[s].start; hop <= last; hop++)
            entries[count++] = (struct place){node_element(topology, path.hops[hop]),
                                              path.hops[spans[s].end], NONE};
    }
    if (path.pinning.anycast_number)
        entries[count++] =
            (struct place){node_element(topology, path.hops[path.length - 1]),
                           anycast_target(topology, path.pinning.anycast_number - 1), NONE};
    return count;
}

uint32_t path_parts(const struct topology *topology, struct path path,
                    struct place parts[static MAX_PATH_PARTS])
{
    uint32_t count = list_entries(topology, path, parts);
    for (uint32_t hop = 1; has_bundles(topology) && hop < path.length; hop++) {
        uint32_t link = path_link(topology, path, hop);
        if (is_bundle(topology, link))
            parts[count++] = (struct place){
                link, NONE,
                hop == path.pinning.cable_hop ? path.pinning.cable_number : HASHED_CABLE};
    }
    return count;
}

static uint32_t element_crossings(const struct topology *topology, struct path path,
                                  uint32_t element)
{
    bool is_link = element_is_link(topology, element);
    uint32_t to = is_link ? topology->links[element].to : element_node(topology, element),
             count = 0;
    for (uint32_t i = is_link; i < path.length; i++)
        count +=
            path.hops[i] == to && (!is_link || path.hops[i - 1] == topology->links[element].from);
    return count;
}

uint32_t path_crossings(const struct topology *topology, struct path path, struct place place)
{
    uint32_t count = element_crossings(topology, path, place.element);
    if (!count || is_whole(place))
        return count;
    struct place parts[MAX_PATH_PARTS];
    count = 0;
    for (uint32_t i = path_parts(topology, path, parts); i-- > 0;)
        count += place_equal(parts[i], place);
    return count;
}

uint32_t target_over(const struct topology *topology, struct path path, uint32_t link)
{
    struct span spans[MAX_HOPS];
    for (uint32_t s = path_spans(topology, path, spans); s-- > 0;)
        for (uint32_t hop = spans[s].start + 1; hop <= spans[s].end; hop++)
            if (path.hops[hop - 1] == topology->links[link].from &&
                path.hops[hop] == topology->links[link].to && hop != path.pinning.cable_hop)
                return path.hops[spans[s].end];
    return NONE;
}

void places_add(struct places *places, struct place place)
{
    if (places_have(places, place))
        return;
    places->items =
        array_reserve(places->items, &places->capacity, places->count + 1, sizeof place);
    places->items[places->count++] = place;
}

bool places_have(const struct places *places, struct place place)
{
    for (uint32_t i = 0; i < places->count; i++)
        if (place_equal(places->items[i], place))
            return true;
    return false;
}

void places_free(struct places *places)
{
    free(places->items);
    *places = (struct places){0};
}

bool path_meets(const struct topology *topology, struct path path, const struct places *places)
{
    for (uint32_t i = 0; i < places->count; i++) {
        struct place place = places->items[i];
        if (path_crossings(topology, path, place) ||
            (place.cable != NONE &&
             path_crossings(topology, path, (struct place){place.element, NONE, HASHED_CABLE})))
            return true;
    }
    return false;
}
