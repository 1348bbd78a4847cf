/* How other threads hold back an engine that is running. */
#ifndef PROBE_LEASH_H
#define PROBE_LEASH_H

#include <stdatomic.h>

#include "probe/pacer.h"

/* Above a pacer's backlog, so that engines which keep to their shares never feel the throttle. */
#define THROTTLE_BURST (50 * MILLISECOND)

/* A bound on the rate of several engines together, however often they start. Starts zeroed. */
struct throttle {
    _Atomic uint32_t rate;    /* or RATE_UNLIMITED */
    _Atomic int64_t spent_ns; /* until when the probes so far have used it up */
};

/* Returns how many of `count` probes may go now. */
uint32_t throttle_take(struct throttle *throttle, int64_t now_ns, uint32_t count);

struct leash {
    _Atomic uint32_t rate;    /* in place of the settings', which must be no lower */
    _Atomic int64_t until_ns; /* from then on nothing is sent */
    struct throttle *throttle;
};

#endif
