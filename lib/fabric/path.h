/* Paths: every host and switch that a probe passes, in order. */
#ifndef FABRIC_PATH_H
#define FABRIC_PATH_H

#include <jansson.h>

#include "base/buffer.h"
#include "fabric/topology.h"

#define MAX_HOPS 64
#define MAX_PATH_ELEMENTS (2 * MAX_HOPS)

/* Borrows its hops. */
struct path {
    const uint32_t *hops;
    uint32_t length;
};

/* A path under construction. */
struct walk {
    uint32_t hops[MAX_HOPS];
    uint32_t length;
};

static inline struct path walk_path(const struct walk *walk)
{
    return (struct path){walk->hops, walk->length};
}

/* False if the walk is full. */
static inline bool walk_add(struct walk *walk, uint32_t vertex)
{
    if (walk->length == MAX_HOPS)
        return false;
    walk->hops[walk->length++] = vertex;
    return true;
}

/* A set of paths is a `struct intern` of their hops. */
bool path_set_add(struct intern *set, struct path path, uint32_t *id);
struct path path_set_get(const struct intern *set, uint32_t id);

/* Lists the links and switches that the path crosses, once a crossing, and returns how many. */
uint32_t path_elements(const struct topology *topology, struct path path,
                       uint32_t elements[static MAX_PATH_ELEMENTS]);

/* Reads a list of names, and fails unless they are a path through the topology. */
bool walk_from_json(const struct topology *topology, const json_t *names, struct walk *walk,
                    struct error *error);

/* Adds "agent" and "hops". */
void put_path(json_t *object, const struct topology *topology, struct path path);

#endif
