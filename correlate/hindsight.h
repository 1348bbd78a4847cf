/* What each of the long spans showed when it was last judged, so that they can take turns. */
#ifndef CORRELATE_HINDSIGHT_H
#define CORRELATE_HINDSIGHT_H

#include "correlate/verdict.h"

#define MOST_LONG_SPANS 8

/* Starts zeroed. */
struct hindsight {
    struct faults faults[MOST_LONG_SPANS];
    struct leads leads[MOST_LONG_SPANS];
    uint32_t next;
    struct places named; /* by the last verdict */
    int64_t until_ms;    /* where that one's evidence ended; 0 if all must be judged again */
};

/*
 * Whether a verdict on evidence up to then would judge all the long spans. That is also so after
 * one that lost a fault, which may have hidden its paths from the longer spans: judge again.
 */
bool hindsight_is_stale(const struct hindsight *hindsight, int64_t until_ms);

/* Says whether the verdict still has all that the last one named. */
bool hindsight_note_named(struct hindsight *hindsight, const struct faults *faults);

void hindsight_free(struct hindsight *hindsight);

#endif
