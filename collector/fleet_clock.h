/*
 * The one clock of all collectors and agents. It follows Redis's, so that the collectors' own do
 * not matter. It never goes back, as windows would then be used twice: after such a step it runs
 * a little slow until Redis's has caught up. Pure: the caller brings monotonic time.
 */
#ifndef COLLECTOR_FLEET_CLOCK_H
#define COLLECTOR_FLEET_CLOCK_H

#include <stdint.h>

/* Starts zeroed. */
struct fleet_clock {
    int64_t set_ns, reading_ns; /* a monotonic time, and the clock's then */
    int64_t ahead_ms;           /* of Redis's */
};

int64_t fleet_clock_ms(const struct fleet_clock *clock, int64_t now_ns);

/* Takes Redis's time, and the latest that any collector has noted there. */
void fleet_clock_follow(struct fleet_clock *clock, int64_t redis_ms, int64_t noted_ms,
                        int64_t now_ns);

#endif
