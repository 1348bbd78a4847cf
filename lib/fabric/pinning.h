/* How a path's probes are held to it: where its segments end, and which cable one of them picks. */
#ifndef FABRIC_PINNING_H
#define FABRIC_PINNING_H

#include <stdint.h>

enum plane { PLANE_MPLS, PLANE_SRV6 };

/* Bit i is set if a segment ends at hop i of the path. */
typedef uint64_t segment_ends;

/* Zeroed where it is not known, as in another tool's results. It has no padding. */
struct pinning {
    segment_ends ends;
    uint32_t cable_number; /* within its link, of the cable that an adjacency SID picks */
    uint16_t cable_hop;    /* where that cable leads; 0 for none */
    uint16_t plane;
    uint32_t is_spur;        /* it comes home by plain IP: see spur.h */
    uint32_t anycast_number; /* from 1, of the anycast segment that a spur ends with; or 0 */
};

/* The hops at which one segment becomes active, and ends. */
struct span {
    uint32_t start, end;
};

static inline const char *plane_name(enum plane plane)
{
    return plane == PLANE_MPLS ? "mpls" : "srv6";
}

#endif
