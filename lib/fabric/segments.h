/*
 * The segment compiler: the fewest Prefix-SIDs that leave a packet one possible path.
 *
 * A Prefix-SID follows BGP's best routes, with ECMP (RFC 8670 section 4). So a stretch of a walk
 * is one segment if BGP would accept it as a route, and no switch on it could have another route
 * to its end that is as short. BGP refuses a route that re-enters an AS, which is why shared AS
 * numbers (RFC 7938) both forbid some segments and make others unique.
 */
#ifndef FABRIC_SEGMENTS_H
#define FABRIC_SEGMENTS_H

#include "fabric/distances.h"
#include "fabric/path.h"

#define DEFAULT_MAX_SEGMENTS 6
#define MAX_SEGMENTS 16

struct segment_compiler {
    const struct topology *topology;
    enum plane plane;
    uint32_t max_segments;
    struct distances *distances; /* made on demand */
    uint8_t **rows;              /* the same, spelled out for some nodes */
};

void segment_compiler_init(struct segment_compiler *compiler, const struct topology *topology,
                           enum plane plane, uint32_t max_segments);
void segment_compiler_free(struct segment_compiler *compiler);

/*
 * Pins a walk from host to host, or there and back. False if that takes more segments, either way,
 * than the depth limit.
 */
bool segments_compile(struct segment_compiler *compiler, struct walk *walk);

/* The same for a bare spur, from a host to a switch. */
bool segments_compile_spur(struct segment_compiler *compiler, struct walk *walk);

/*
 * The same for a loop that must have `span` as one of its segments. Unless `cable_number` is NONE,
 * that is the cable's adjacency SID.
 */
bool segments_compile_with(struct segment_compiler *compiler, struct walk *walk, struct span span,
                           uint32_t cable_number);

/* Whether the path's own segments exist, and pin it. Its links must exist. */
bool segments_hold(struct segment_compiler *compiler, struct path path);
static inline bool has_segment(const struct adjacency *adjacency, enum plane plane)
{
    return plane == PLANE_MPLS ? adjacency->label : adjacency->sid6.family;
}

/* Whether the topology has an adjacency SID for that cable, in the link's direction. */
bool adjacency_exists(const struct topology *topology, enum plane plane, uint32_t link,
                      uint32_t cable_number);

struct distances *compiler_distances(struct segment_compiler *compiler);
struct bearing segment_bearing(struct segment_compiler *compiler, uint32_t node);

/* Each node's distance in links from `node`. For many nodes, bearings cost less. */
const uint8_t *segment_distances(struct segment_compiler *compiler, uint32_t node);

/* Given that `nodes` without its first is pinned by the last one's SID: is all of it? */
bool segment_extends(struct segment_compiler *compiler, const uint32_t *nodes, uint32_t count);

/* Whether the topology gives `reader` a label or SID for `target`. */
bool segment_exists(const struct segment_compiler *compiler, uint32_t reader, uint32_t target);

/* A segment's target is a node, or an anycast segment, which is numbered after the vertices. */
static inline uint32_t anycast_target(const struct topology *topology, uint32_t anycast)
{
    return topology->vertex_count + anycast;
}

/* NULL for a node, or for NONE. */
static inline const struct anycast *target_anycast(const struct topology *topology, uint32_t target)
{
    return target == NONE || target < topology->vertex_count
               ? NULL
               : &topology->anycasts[target - topology->vertex_count];
}

const char *target_name(const struct topology *topology, uint32_t target);
const struct address *target_sid(const struct topology *topology, uint32_t target);

/*
 * With penultimate-hop popping a label is first read where the previous segment ends, so it is
 * in that node's SRGB, or among its own labels. NONE if the topology lacks what that takes.
 */
uint32_t segment_label(const struct topology *topology, uint32_t reader, uint32_t target);

#endif
