/* The jobs that an agent is running: their shifts, their shares of its rate, and its reflector. */
#ifndef PROBE_CREW_H
#define PROBE_CREW_H

#include "probe/reflector.h"
#include "probe/shift.h"

#define CREW_TICK (100 * MILLISECOND)

struct crew_settings {
    struct engine_settings probing;
    struct reflector_settings reflecting;
    uint32_t most_rate; /* over all jobs, or RATE_UNLIMITED */
};

struct crew;

/* Borrows the settings until it is given others. Any thread may call the next four. */
struct crew *crew_start(struct workplace *workplace, const struct crew_settings *settings,
                        struct error *error);

/* Starts the job, or changes its plan. Takes over the orders. */
void crew_assign(struct crew *crew, struct orders *orders);
void crew_dismiss(struct crew *crew, const char *job);
void crew_reconfigure(struct crew *crew, const struct crew_settings *settings);

/* Call it every CREW_TICK. */
void crew_tend(struct crew *crew);

/* Call it once a stop has been requested. */
void crew_end(struct crew *crew);

#endif
