/* Time in nanoseconds. A name says "wall" where it is not monotonic time or a duration. */
#ifndef BASE_CLOCK_H
#define BASE_CLOCK_H

#include <stdint.h>
#include <sys/time.h>
#include <time.h>

#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)

int64_t monotonic_ns(void);
int64_t wall_ns(void);

static inline int64_t earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

/* Returns early if a signal arrives. */
void sleep_until(int64_t deadline_ns);

struct timespec timespec_from_ns(int64_t ns);
struct timeval timeval_from_ns(int64_t ns);

#endif
