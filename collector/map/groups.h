/* The pods and planes of a fabric, which the map folds. */
#ifndef COLLECTOR_MAP_GROUPS_H
#define COLLECTOR_MAP_GROUPS_H

#include "fabric/topology.h"

struct group {
    char *name;
    bool is_upper;        /* it is drawn above the pods, not among them */
    bool is_whole_tier;   /* and so needs no frame */
    struct id_list nodes; /* in the order of their names */
};

struct groups {
    struct group *items; /* in the order of their first nodes' names */
    uint32_t count;
    size_t capacity;
    uint32_t *of_node;
    bool has_pods;
};

/* Where tiers are unknown, all nodes are in the lowest. */
static inline uint32_t drawn_tier(const struct topology *topology, uint32_t node)
{
    return topology->vertices[node].tier == UNREACHABLE ? 0 : topology->vertices[node].tier;
}

void find_groups(const struct topology *topology, struct groups *groups);
void groups_free(struct groups *groups);

/* "ToRs", "spines" and so on. */
const char *tier_name(const struct topology *topology, uint32_t node);

#endif
