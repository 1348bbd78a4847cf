/*
 * The account of every probe in flight. Pure: the caller brings the clock.
 *
 * A probe enters its path's counts only once its timeout has passed, answered or not. Until then
 * it can be struck out together with all others in flight, which leaves the loss rate unbiased.
 */
#ifndef PROBE_LEDGER_H
#define PROBE_LEDGER_H

#include "base/rng.h"
#include "fabric/results.h"
#include "probe/stamp.h"

struct ledger {
    int64_t timeout_ns;
    struct ledger_entry *entries; /* a ring, by sequence number */
    uint64_t capacity;
    uint64_t oldest, next; /* those between are in flight */
    uint64_t unanswered;

    uint32_t path_count;
    struct path_counts *counts;
    float *rtt_samples; /* a reservoir for each path */
    uint32_t samples_a_path;
    struct rng rng;
    struct prober_counts prober;
};

void ledger_init(struct ledger *ledger, uint32_t path_count, uint64_t most_in_flight,
                 int64_t timeout_ns);
void ledger_free(struct ledger *ledger);

static inline uint64_t ledger_room(const struct ledger *ledger)
{
    return ledger->capacity - (ledger->next - ledger->oldest);
}

/* Enters a probe and returns its sequence number. Needs room. */
uint32_t ledger_enter(struct ledger *ledger, uint32_t path, int64_t now_ns);
void ledger_send_failed(struct ledger *ledger, uint32_t sequence);

/* Takes a genuine reply, unless it is late or a duplicate. */
void ledger_reply(struct ledger *ledger, const struct stamp *stamp, int64_t arrival_wall_ns,
                  bool detoured);

/* Strikes out all probes in flight. */
void ledger_discard(struct ledger *ledger);

/* Counts the probes whose timeout has passed at `now_ns`. */
void ledger_settle(struct ledger *ledger, int64_t now_ns);

/* Hands over the counts, for `path_count` paths, and starts them again. */
void ledger_harvest(struct ledger *ledger, struct path_counts *counts,
                    struct prober_counts *prober);

#endif
