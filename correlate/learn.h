/* Works out a topology from BGP routes, and never guesses a link: see docs/learning.md. */
#ifndef CORRELATE_LEARN_H
#define CORRELATE_LEARN_H

#include "base/id_list.h"
#include "correlate/sightings.h"
#include "fabric/topology.h"

struct server_prefix {
    struct prefix prefix;
    uint32_t node;
};

struct learned {
    /*
     * Nodes are named by their loopbacks and have no roles yet. One has an SRGB of its own where
     * there is evidence of it; the common one is an assumption about the rest.
     */
    struct topology *topology;
    struct server_prefix *servers; /* in order */
    size_t server_count, server_capacity;
    bool has_server_length[128 + 1]; /* whether any is so many bits long */
    uint32_t *witnesses;     /* for each node, the ID of another speaker that sees it, or 0 */
    struct id_list speakers; /* the IDs of those that pass on routes, and show their whole table */
    struct intern aliases;   /* prefixes that look like loopbacks but are no node's first */
    struct intern guesses;   /* those of them that could be switches after all */
};

/* Any may be absent. */
struct learn_hints {
    const struct prefix_list *loopbacks; /* where all loopbacks, and nothing else, lie */
    const struct topology *known[2]; /* the operator's file and the memory: their nodes are nodes */
    const struct learned *previous;  /* its aliases stay so while links are down */
};

/* Uses the live feeds. */
void learn_topology(const struct view *view, const struct learn_hints *hints,
                    struct learned *learned);
void learned_free(struct learned *learned);

/* A host, and the addresses by which to find its switches. */
struct host_claim {
    const char *name;
    const struct address *addresses;
    size_t address_count;
};

/* The node whose server prefix holds the address, or NONE. */
uint32_t node_serving(const struct learned *learned, const struct address *address);

/* A topology to merge: the learned nodes, and those of the hosts that some node serves. */
struct topology *place_hosts(const struct learned *learned, const struct host_claim *claims,
                             size_t count);

#endif
