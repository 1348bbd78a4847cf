/*
 * The segment lists among which a host can choose for its own traffic (RFC 8670 section 7). Unlike
 * a probe's, they leave ECMP whatever choice remains.
 */
#ifndef CORRELATE_PATH_CHOICES_H
#define CORRELATE_PATH_CHOICES_H

#include "fabric/segments.h"

enum peering_sid { BY_PEER_NODE, BY_PEER_ADJACENCY, BY_PEER_SET };

/* Where traffic is to leave the fabric: to a host, to an egress peer, or at an anycast member. */
struct target {
    uint32_t vertex; /* NONE for anycast */
    const struct anycast *anycast;
    enum peering_sid peering;
    uint32_t cable; /* its number, for BY_PEER_ADJACENCY */
};

struct choice {
    struct target target;
    uint32_t uplink; /* the source's link */
    uint32_t via;    /* a node to pass; NONE for plain ECMP */
    uint32_t last;   /* the node where the traffic leaves; NONE for the nearest member */
    double share;    /* of the traffic that plain ECMP sends that way */
};

/* Starts zeroed. */
struct choices {
    struct choice *items;
    uint32_t count;
    size_t capacity;
};

/*
 * Adds plain ECMP, then a choice for each of the highest switches on the way, and leaves out any
 * that the topology has no segments for. With `to_member` an anycast target is reached by that
 * member's own segment.
 */
void list_choices(struct segment_compiler *compiler, uint32_t source, struct target target,
                  uint32_t to_member, struct choices *choices);

/* Its labels or SIDs, first segment first; NULL if the topology lacks one. */
json_t *choice_segments(const struct segment_compiler *compiler, const struct choice *choice);

/* One element that the traffic may cross, on the way to the end of its segment. */
struct crossing {
    uint32_t element;
    const char *segment_end; /* the name of a node or an anycast segment; NULL past the last */
};

/* Starts zeroed. */
struct crossings {
    struct crossing *items;
    uint32_t count;
    size_t capacity;
};

/* Replaces the list. */
void choice_crossings(struct segment_compiler *compiler, const struct choice *choice,
                      struct crossings *crossings);

#endif
