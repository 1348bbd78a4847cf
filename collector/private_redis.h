/* A redis-server of the collector's own, on a Unix socket in its state folder. */
#ifndef COLLECTOR_PRIVATE_REDIS_H
#define COLLECTOR_PRIVATE_REDIS_H

#include <sys/types.h>

#include "collector/redis.h"

struct private_redis {
    char *folder;
    struct redis_address address;
    uint64_t most_bytes;
    int lock;
    pid_t pid; /* 0 while it is not running */
    int64_t started_ns;
};

/*
 * Returns once the server answers. It refuses writes beyond `most_bytes` of memory, unless that is
 * 0. Call private_redis_stop whatever the outcome.
 */
bool private_redis_start(struct private_redis *server, const char *folder, uint64_t most_bytes,
                         struct error *error);

/* Starts the server again if it has ended, at most once a second. */
void private_redis_supervise(struct private_redis *server);

void private_redis_stop(struct private_redis *server);

#endif
