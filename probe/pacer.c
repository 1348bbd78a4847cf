#include "probe/pacer.h"

/* Waking costs more than sending, so probes go in small groups: at most so long, or so many. */
#define LONGEST_GROUP (2 * MILLISECOND)
#define LARGEST_GROUP 8

void pacer_start(struct pacer *pacer, uint32_t rate, int64_t now_ns)
{
    *pacer = (struct pacer){.rate = rate, .second_start_ns = now_ns};
}

/* Rounded up, so that the probe is due at that very nanosecond. */
static int64_t due_time(const struct pacer *pacer, int64_t probe)
{
    return pacer->second_start_ns + (probe * SECOND + pacer->rate - 1) / pacer->rate;
}

uint32_t pacer_take(struct pacer *pacer, int64_t now_ns, uint32_t most)
{
    if (pacer->rate == RATE_UNLIMITED)
        return most;
    int64_t lateness = now_ns - due_time(pacer, pacer->taken);
    if (lateness < 0)
        return 0;
    if (lateness > MOST_BACKLOG)
        pacer->second_start_ns += lateness - MOST_BACKLOG;
    int64_t due = (now_ns - pacer->second_start_ns) * pacer->rate / SECOND + 1 - pacer->taken;
    uint32_t count = due < most ? (uint32_t)due : most;
    pacer->taken += count;
    pacer->second_start_ns += pacer->taken / pacer->rate * SECOND;
    pacer->taken %= pacer->rate;
    return count;
}

int64_t pacer_next(const struct pacer *pacer)
{
    if (pacer->rate == RATE_UNLIMITED)
        return 0;
    int64_t group = pacer->rate * LONGEST_GROUP / SECOND;
    group = group < 1 ? 1 : group > LARGEST_GROUP ? LARGEST_GROUP : group;
    return due_time(pacer, pacer->taken + group - 1);
}
