/* Spreads probes evenly over time. Pure: the caller brings the clock. */
#ifndef PROBE_PACER_H
#define PROBE_PACER_H

#include "base/clock.h"

#define RATE_UNLIMITED 0

/* Lateness up to this is made up, so that the mean rate holds on a busy machine. */
#define MOST_BACKLOG (20 * MILLISECOND)

struct pacer {
    uint32_t rate; /* probes a second */
    int64_t second_start_ns;
    uint32_t taken; /* since then; below `rate` */
};

void pacer_start(struct pacer *pacer, uint32_t rate, int64_t now_ns);

/* Takes the probes that are due, up to `most`. After a stall it skips ahead rather than burst. */
uint32_t pacer_take(struct pacer *pacer, int64_t now_ns, uint32_t most);

/* When to call pacer_take next. */
int64_t pacer_next(const struct pacer *pacer);

#endif
