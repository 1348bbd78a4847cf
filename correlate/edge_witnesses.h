/* Which spurs can speak against an edge, and what the fabric takes from them. */
#ifndef CORRELATE_EDGE_WITNESSES_H
#define CORRELATE_EDGE_WITNESSES_H

#include "correlate/edge.h"

struct witnesses {
    struct segment_compiler compiler; /* for its topology and distances */
    const struct verdict *verdict;
    uint32_t fabric_faults; /* so many of the verdict's faults, from the first */
    struct results spurs;
};

/*
 * Whether a fault or suspect of the fabric lies on the spur's way out or on any way home, and could
 * have a part in `loss`. The spur is one that bears on the edge.
 */
bool is_obstructed(struct witnesses *witnesses, struct path spur, struct place edge, double loss);

/* The share of probes that is lost in the fabric, and the most that it can be. */
struct toll {
    double likely, most;
    bool is_known;
};

/* On the spurs `own`, which test the edge. */
struct toll fabric_toll(struct witnesses *witnesses, struct place edge, const struct id_list *own,
                        double loss);

#endif
