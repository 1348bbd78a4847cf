/*
 * One plan of one job being probed, on a thread of its own. A new plan gets a new shift, which
 * opens its engine while the old one still probes, and sends while the old one awaits its last
 * replies.
 *
 * Collectors keep one report for each job, agent and window, so a job's shifts must divide the
 * windows between them. Times here are on the collectors' clock.
 */
#ifndef PROBE_SHIFT_H
#define PROBE_SHIFT_H

#include "probe/courier.h"

/* What all of an agent's shifts share. */
struct workplace {
    const char *agent;
    struct bulletin *bulletin;
    struct courier *courier;
    struct throttle throttle;
    atomic_bool plane_works[2];
};

struct handover {
    int64_t start_ns; /* the earlier shifts send until then */
    int64_t free_ns;  /* and report no window that starts then or later */
    bool is_warm; /* they have been probing the same fabric, so switches know their neighbours */
};

struct shift;

/*
 * Copies the settings, and holds the orders. `rate` is its share to begin with, at most the
 * settings'. With a refusal it only reports that it is blocked.
 */
struct shift *shift_start(struct workplace *workplace, struct orders *orders,
                          const struct engine_settings *settings, uint32_t rate,
                          const struct error *refusal, struct handover handover);

void shift_set_rate(struct shift *shift, uint32_t rate);

/* Whether it is probing, or is about to go on where another was. */
bool shift_is_warm(const struct shift *shift);

/*
 * It is to send until then, and to report the window which that cuts short only if `is_last`.
 * Returns from when the windows are free.
 */
int64_t shift_end_at(struct shift *shift, int64_t end_ns, bool is_last);

bool shift_is_over(const struct shift *shift);

/* Waits until it is over, which a stop also brings about. */
void shift_free(struct shift *shift);

#endif
