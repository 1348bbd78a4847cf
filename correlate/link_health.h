/* What one or more verdicts say of each direction of each link. */
#ifndef CORRELATE_LINK_HEALTH_H
#define CORRELATE_LINK_HEALTH_H

#include "correlate/verdict.h"

struct link_health {
    bool is_faulty, is_suspected; /* it, or a switch at its end */
    double fault_loss;
    uint64_t probes;
    struct tally clear;
};

/* `links` has one for each link, and starts zeroed. */
void link_health_add(const struct topology *topology, const struct verdict *verdict,
                     struct link_health *links);

/* Whether it is at fault, or its probes rule out that much loss. */
static inline bool is_monitored(const struct link_health *link, double detect)
{
    return link->is_faulty || loss_bound(&link->clear) <= detect;
}

#endif
