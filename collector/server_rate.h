/* A token bucket for each caller, in bounded memory. Starts zeroed. */
#ifndef COLLECTOR_SERVER_RATE_H
#define COLLECTOR_SERVER_RATE_H

#include <stdbool.h>

#include "base/table.h"

#define RATE_BURST_SECONDS 5
#define MOST_RATE_BUCKETS 65536

struct rate_limit {
    struct table buckets;
    int64_t shared_full_ns; /* the bucket of the callers that found no room */
    int64_t next_sweep_ns;
};

/* Counts a request if it is within `rate` a second. A refused one costs the caller nothing. */
bool rate_limit_allows(struct rate_limit *limit, const char *caller, uint32_t rate, int64_t now_ns);
void rate_limit_free(struct rate_limit *limit);

#endif
