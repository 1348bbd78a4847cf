/*
 * A spur is a path that is pinned only on its way out, to one switch, its tip. There it may take a
 * segment to an egress peer or an anycast segment, and then it comes home by plain IP. One that
 * takes neither is bare: it shows what the others lose in the fabric.
 */
#ifndef FABRIC_SPUR_H
#define FABRIC_SPUR_H

#include <jansson.h>

#include "fabric/segments.h"

#define MOST_TAIL 2

enum spur { SPUR_NONE, SPUR_BARE, SPUR_PEER, SPUR_ANYCAST };

static inline enum spur path_spur(const struct topology *topology, struct path path)
{
    return is_egress_peer(topology, path.hops[path.length - 1]) ? SPUR_PEER
           : path.pinning.anycast_number                        ? SPUR_ANYCAST
           : path.pinning.is_spur                               ? SPUR_BARE
                                                                : SPUR_NONE;
}

static inline uint32_t spur_tip(const struct topology *topology, struct path spur)
{
    return spur.hops[spur.length - 1 - is_host(topology, spur.hops[spur.length - 1])];
}

/* The bare spur that goes the same way. It borrows the hops. */
struct path bare_twin(const struct topology *topology, struct path spur);

/* How many segments follow those that lead to the tip: at most MOST_TAIL. */
uint32_t spur_tail_length(const struct topology *topology, struct path spur);

/* Appends those labels or SIDs. */
void put_spur_tail(json_t *segments, const struct topology *topology, struct path spur);

/* Whether the node has an egress peer. */
bool is_border(const struct topology *topology, uint32_t node);

/*
 * How many links the way home from the tip has, for the hop check. UNREACHABLE if the count would
 * prove nothing, as where a peer can bring a probe home by a nearer border.
 */
uint8_t spur_links_home(const struct topology *topology, struct path spur);

#endif
