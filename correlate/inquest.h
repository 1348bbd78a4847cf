/*
 * One host's search for an answer: after each round of probes it judges all results so far, and
 * says where the next round should go, or that there is no need for one.
 */
#ifndef CORRELATE_INQUEST_H
#define CORRELATE_INQUEST_H

#include "correlate/aim.h"
#include "correlate/planner.h"

/* Of the probes. The rest go on sweeping, for whatever else may be wrong. */
#define AIMED_SHARE 0.85

/* Starts zeroed, but for the first four. */
struct inquest {
    const struct topology *topology;
    const struct plan_request *request;
    struct question question;
    struct plan *plan; /* it gains loops that go round faults, or take a lossy path apart */

    struct verdict verdict;
    struct id_list aimed;

    bool is_sure;
    uint64_t planned_for;
    uint32_t extensions;
};

/* The verdict borrows the results. */
void inquest_review(struct inquest *inquest, const struct results *results, int64_t elapsed_ms);
void inquest_free(struct inquest *inquest);

/*
 * Aimed and added paths are timed later than the rest, so if the host grows busy meanwhile, a link
 * that they share looks slow. True if the results name slowness slight enough to be that.
 */
bool wants_retiming(const struct topology *topology, const struct results *results);

/* Takes the times of `even`, whose paths were all probed together. False if it has too few. */
bool retime(struct results *results, const struct results *even);

#endif
