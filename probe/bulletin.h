/* What the collectors' answers say of their clock and their aim, for every thread to read. */
#ifndef PROBE_BULLETIN_H
#define PROBE_BULLETIN_H

#include <pthread.h>

#include "probe/orders.h"

struct posted_aim {
    uint64_t plan_id;
    int64_t noted_ns;
    struct id_list paths;
};

struct bulletin {
    _Atomic int64_t clock_offset_ns; /* from monotonic time to the collectors' */
    _Atomic bool knows_clock;
    _Atomic bool is_welcome;           /* a collector has known this agent's name and token */
    _Atomic uint64_t answered_plan_id; /* in the latest answer to a report */
    _Atomic uint64_t answer_count;

    pthread_mutex_t lock; /* for the aims, and for setting the clock */
    struct posted_aim aims[MOST_JOBS];
};

void bulletin_init(struct bulletin *bulletin);
void bulletin_free(struct bulletin *bulletin);

/* Takes the time from the answer to a request that lasted from `asked_ns` to `now_ns`. */
void bulletin_note_clock(struct bulletin *bulletin, const json_t *body, int64_t asked_ns,
                         int64_t now_ns);

/* The collectors' time. */
int64_t bulletin_now(const struct bulletin *bulletin);

/* Takes the plan and its aim from the answer to a report. */
void bulletin_note_aim(struct bulletin *bulletin, const json_t *body);
void bulletin_clear_aims(struct bulletin *bulletin);

/* Makes `paths` that plan's aim, and says whether that changed it. */
bool bulletin_read_aim(struct bulletin *bulletin, uint64_t plan_id, struct id_list *paths);

#endif
