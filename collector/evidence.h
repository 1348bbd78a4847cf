/*
 * Sums the fleet's recent reports into results.
 *
 * Paths may only be compared over the same stretch of time. Otherwise, when a fault begins, one
 * agent's older, clean probes would clear the link that another's newer ones accuse, and the
 * blame would move to a wrong one. So the span ends at the last window that all reporting agents
 * have sent, and starts no earlier than any of them last took up its plan.
 */
#ifndef COLLECTOR_EVIDENCE_H
#define COLLECTOR_EVIDENCE_H

#include "collector/archive.h"

#define MOST_RECENT_SLABS 9

struct evidence {
    const struct results *catalog;        /* NULL if nothing was gathered */
    struct slab slabs[MOST_RECENT_SLABS]; /* newest first */
    uint32_t slab_count;
    struct prober_counts prober;
    int64_t start_ms, end_ms; /* both 0 if no agent reports */
    uint32_t reporting_agents;
    struct id_list silent_hosts, blocked_hosts;
    /* If the slabs leave out loss of the span that was asked for, this has all its reports. */
    bool leaves_out_loss;
    struct slab uncut;
};

/* The archive must be open. The span is one slab, or `is_sliced` into some that grow with age. Call
 * evidence_free whatever the outcome. */
bool evidence_gather(struct archive *archive, int64_t now_ms, int64_t span_ms, bool is_sliced,
                     struct evidence *evidence, struct error *error);
void evidence_free(struct evidence *evidence);

#endif
