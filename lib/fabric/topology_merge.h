/* Joins two descriptions of one fabric, and cuts parts out of one. */
#ifndef FABRIC_TOPOLOGY_MERGE_H
#define FABRIC_TOPOLOGY_MERGE_H

#include "fabric/topology.h"

/*
 * For each node of `from`, the same node in `to`, or NONE. Nodes match by loopback, segment or
 * name; those of `from` that have no address also by index, or by an AS number that is theirs
 * alone. The caller frees the list.
 */
uint32_t *match_nodes(const struct topology *from, const struct topology *to);

enum merging {
    MERGE_NAMES,  /* no node or link is added */
    MERGE_FILE,   /* all are */
    MERGE_MEMORY, /* all are, but `extra` is only older learning, whose assumptions do not last */
};

/*
 * `learned` has the say on what BGP knows. `extra` gives names, roles, ports, parallel cables,
 * hosts and whatever else is missing. The learned nodes keep their numbers. Egress peers of one
 * border match by an address, a SID, or an AS that is theirs alone there; anycast segments by an
 * address.
 */
struct topology *topology_merge(const struct topology *learned, const struct topology *extra,
                                enum merging merging);

/* A copy with the same tiers. Either list of marks may be NULL; a link is marked both ways.
 * Of the links at the edge, only those to egress peers are left out. */
struct topology *topology_without(const struct topology *topology, const bool *links,
                                  const bool *nodes);

/* Leaves nodes only the SRGBs that differ from the common one. */
void topology_tidy(struct topology *topology);

#endif
