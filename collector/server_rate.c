#include "collector/server_rate.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"

#define BURST (RATE_BURST_SECONDS * SECOND)

struct bucket {
    int64_t full_ns; /* when it will have filled up again */
    char caller[];
};

/* A full bucket is as good as none. */
static void sweep(struct rate_limit *limit, int64_t now_ns)
{
    struct table kept = {0};
    for (size_t slot = 0; slot < limit->buckets.slots; slot++) {
        struct bucket *bucket = limit->buckets.items[slot];
        if (bucket && bucket->full_ns > now_ns) {
            table_add(&kept, bucket, bucket->caller, strlen(bucket->caller) + 1);
            limit->buckets.items[slot] = NULL;
        }
    }
    table_free(&limit->buckets);
    limit->buckets = kept;
    limit->next_sweep_ns = now_ns + BURST;
}

bool rate_limit_allows(struct rate_limit *limit, const char *caller, uint32_t rate, int64_t now_ns)
{
    if (now_ns >= limit->next_sweep_ns)
        sweep(limit, now_ns);
    size_t size = strlen(caller) + 1;
    struct bucket *bucket =
        table_find(&limit->buckets, caller, size, offsetof(struct bucket, caller));
    if (!bucket && limit->buckets.count < MOST_RATE_BUCKETS) {
        bucket = xcalloc(1, sizeof *bucket + size);
        memcpy(bucket->caller, caller, size);
        table_add(&limit->buckets, bucket, caller, size);
    }
    int64_t *full_ns = bucket ? &bucket->full_ns : &limit->shared_full_ns;
    int64_t later_ns = (*full_ns > now_ns ? *full_ns : now_ns) + SECOND / rate;
    if (later_ns > now_ns + BURST)
        return false;
    *full_ns = later_ns;
    return true;
}

void rate_limit_free(struct rate_limit *limit)
{
    table_free(&limit->buckets);
}
