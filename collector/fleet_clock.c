#include "collector/fleet_clock.h"

#include "base/clock.h"

#define SLOWING 100 /* one part in so many */
#define TOLERANCE_MS 20

static int64_t reading_at(const struct fleet_clock *clock, int64_t now_ns)
{
    int64_t elapsed = clock->set_ns ? now_ns - clock->set_ns : 0;
    return clock->reading_ns + elapsed - (clock->ahead_ms > TOLERANCE_MS ? elapsed / SLOWING : 0);
}

int64_t fleet_clock_ms(const struct fleet_clock *clock, int64_t now_ns)
{
    return reading_at(clock, now_ns) / MILLISECOND;
}

void fleet_clock_follow(struct fleet_clock *clock, int64_t redis_ms, int64_t noted_ms,
                        int64_t now_ns)
{
    int64_t own = reading_at(clock, now_ns);
    int64_t least = (redis_ms > noted_ms ? redis_ms : noted_ms) * MILLISECOND;
    clock->reading_ns = own > least ? own : least;
    clock->set_ns = now_ns;
    clock->ahead_ms = clock->reading_ns / MILLISECOND - redis_ms;
}
