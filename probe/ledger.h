/*
 * The account of every probe in flight. Pure: the caller brings the clock.
 *
 * A probe is counted only once its timeout has passed, answered or not. Until then it can be
 * struck out together with all others in flight, which leaves the loss rate unbiased.
 */
#ifndef PROBE_LEDGER_H
#define PROBE_LEDGER_H

#include "probe/echoes.h"
#include "probe/stamp.h"

struct ledger {
    int64_t timeout_ns;
    struct probe *probes; /* a ring, by sequence number */
    uint64_t capacity;
    uint64_t oldest, next; /* those between are in flight */
    uint64_t unanswered;
    struct echoes *echoes; /* where probes go when they are settled */
    struct prober_counts prober;
};

void ledger_init(struct ledger *ledger, uint64_t most_in_flight, int64_t timeout_ns,
                 struct echoes *echoes);
void ledger_free(struct ledger *ledger);

static inline uint64_t ledger_room(const struct ledger *ledger)
{
    return ledger->capacity - (ledger->next - ledger->oldest);
}

/* Enters a probe and returns its sequence number. Needs room. */
uint32_t ledger_enter(struct ledger *ledger, const struct probe *probe);
void ledger_send_failed(struct ledger *ledger, uint32_t sequence);

/* The last so many probes have left by now. If that took long, they count but are not timed. */
void ledger_note_departure(struct ledger *ledger, uint32_t count, int64_t now_ns);

/*
 * Finds the probe of a genuine reply, and marks it answered; the caller may refine that. NULL if
 * the reply is late or a duplicate.
 */
struct probe *ledger_reply(struct ledger *ledger, const struct stamp *stamp,
                           int64_t arrival_wall_ns);

/* Strikes out all probes in flight. */
void ledger_discard(struct ledger *ledger);

/* Passes on the probes whose timeout has passed at `now_ns`. */
void ledger_settle(struct ledger *ledger, int64_t now_ns);

#endif
