/* Paths: every host and switch that a probe passes, in order. */
#ifndef FABRIC_PATH_H
#define FABRIC_PATH_H

#include "fabric/pinning.h"
#include "fabric/topology.h"

#define MAX_HOPS 64
#define MAX_PATH_ELEMENTS (2 * MAX_HOPS)

/* Borrows its hops. */
struct path {
    const uint32_t *hops;
    uint32_t length;
    struct pinning pinning;
};

/* A path under construction. */
struct walk {
    uint32_t hops[MAX_HOPS];
    uint32_t length;
    struct pinning pinning;
};

static inline struct path walk_path(const struct walk *walk)
{
    return (struct path){walk->hops, walk->length, walk->pinning};
}

/* False if the walk is full. */
static inline bool walk_add(struct walk *walk, uint32_t vertex)
{
    if (walk->length == MAX_HOPS)
        return false;
    walk->hops[walk->length++] = vertex;
    return true;
}

/* A set of paths is a `struct intern` of their hops and pinning. */
bool path_set_add(struct intern *set, struct path path, uint32_t *id);
uint32_t path_set_find(const struct intern *set, struct path path);
struct path path_set_get(const struct intern *set, uint32_t id);

/* Lists the links and switches that the path crosses, once a crossing, and returns how many. */
uint32_t path_elements(const struct topology *topology, struct path path,
                       uint32_t elements[static MAX_PATH_ELEMENTS]);

/* The link that leads to a hop. */
static inline uint32_t path_link(const struct topology *topology, struct path path, uint32_t hop)
{
    return topology_link(topology, path.hops[hop - 1], path.hops[hop]);
}

/* The hop at which a host reflects the probe; 0 for a loop or a one-way path. */
uint32_t path_turn(const struct topology *topology, struct path path);

/* The hops from `first` to `last`, as a path of their own. */
struct path path_part(struct path path, uint32_t first, uint32_t last);

/* Lists the segments in order, and returns how many. */
uint32_t path_spans(const struct topology *topology, struct path path,
                    struct span spans[static MAX_HOPS]);

#endif
