/*
 * Shortest distances between switches, made on demand. Switches with the same neighbours, as the
 * ToRs of a pod or the spines of a plane, are *twins*: they are equally far from all others. So the
 * search runs over groups of twins, of which a Clos fabric has few.
 */
#ifndef FABRIC_DISTANCES_H
#define FABRIC_DISTANCES_H

#include "fabric/topology.h"

/* Links out of one switch, from `first` to before `end`. */
struct link_range {
    uint32_t first, end;
};

/* From a group to one switch. The others count among a member's links; 0 until asked for. */
struct way {
    uint16_t first, end;
    uint8_t distance;
};

/* How to get to `node` from anywhere. It borrows from the distances. */
struct bearing {
    const struct distances *distances;
    const uint32_t *group_of;
    struct way *ways; /* by group */
    uint32_t node;
};

struct distances *distances_new(const struct topology *topology);
void distances_free(struct distances *distances);

/* As topology_link, but in lists that twins share, which stay in the cache. */
uint32_t find_link(const struct distances *distances, uint32_t from, uint32_t to);

struct bearing take_bearing(struct distances *distances, uint32_t node);

/* In links, or UNREACHABLE. */
static inline uint8_t distance_from(const struct bearing *bearing, uint32_t node)
{
    return node == bearing->node ? 0 : bearing->ways[bearing->group_of[node]].distance;
}

/* The range has every link that leads closer, and may have others. `node` is not there yet. */
struct link_range links_onward(const struct bearing *bearing, uint32_t node);

/* Those that lead to switches. */
struct link_range fabric_links(const struct bearing *bearing, uint32_t node);

#endif
