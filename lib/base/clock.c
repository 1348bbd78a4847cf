#include "base/clock.h"

static int64_t read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

int64_t monotonic_ns(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

int64_t wall_ns(void)
{
    return read_clock(CLOCK_REALTIME);
}

void sleep_until(int64_t deadline_ns)
{
    struct timespec deadline = timespec_from_ns(deadline_ns);
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL);
}

struct timespec timespec_from_ns(int64_t ns)
{
    return (struct timespec){.tv_sec = ns / SECOND, .tv_nsec = ns % SECOND};
}

struct timeval timeval_from_ns(int64_t ns)
{
    return (struct timeval){.tv_sec = ns / SECOND, .tv_usec = ns % SECOND / MICROSECOND};
}
