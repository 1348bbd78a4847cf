/*
 * Edges are the places that only spurs reach: links to egress peers, and switches' entries for
 * anycast segments. They are judged after the fabric, which is judged without the spurs.
 */
#ifndef CORRELATE_EDGE_H
#define CORRELATE_EDGE_H

#include "correlate/timeline.h"
#include "fabric/spur.h"

static inline bool is_edge(const struct topology *topology, struct place place)
{
    return is_egress_link(topology, place.element) || target_anycast(topology, place.target);
}

/* Those that the plane has segments for, but for peers that are said to return nothing. */
struct places list_edges(const struct topology *topology, enum plane plane);

/* The switch at which spurs to the edge leave their pinned way. */
uint32_t edge_tip(const struct topology *topology, struct place edge);

/* Whether the path is a spur that takes just this edge's segment. */
bool spur_tests(const struct topology *topology, struct path path, struct place edge);

/* Whether a probe over the edge may start for home from that node. */
bool may_return_from(const struct topology *topology, struct place edge, uint32_t node);

/* Whether the path tests the edge, or is a bare spur that its loss is compared with. */
bool spur_bears_on(const struct topology *topology, struct path path, struct place edge);

/* Whether the topology has egress peers or anycast segments at all. */
bool has_edges(const struct topology *topology);

/* The same paths, with nothing sent on the spurs. It shares them with the results. */
struct results without_spurs(const struct topology *topology, const struct results *results);

/* edge_judgement.c: adds to a verdict on the fabric, which must own its results. */
void judge_edges(const struct topology *topology, const struct timeline *timeline,
                 struct verdict *verdict);

#endif
