/* A blocking, pipelining client for one Redis, for a master under sentinels, or for a cluster. */
#ifndef COLLECTOR_REDIS_H
#define COLLECTOR_REDIS_H

#include <hiredis/hiredis.h>

#include "collector/redis_url.h"

/* Starts zeroed but for the address. */
struct redis {
    struct redis_address address;
    size_t pending;                /* queued commands whose replies are unread; 0 after a failure */
    struct redis_session *session; /* NULL until opened */
    int64_t paused_until_ns;       /* redis_open fails at once till then, with `trouble` */
    struct error trouble;
};

/*
 * Makes it ready to queue; call it before each pipeline. `is_new` says that the server may be
 * another than before. It says so again if the first reply after that was an error.
 */
bool redis_open(struct redis *redis, bool *is_new, struct error *error);

/* Frees all. It may be opened again, after any pause that a failure began. */
void redis_close(struct redis *redis);

/* Queues a command in hiredis's format. In a cluster its keys must share a slot. */
void redis_queue(struct redis *redis, const char *format, ...);

/* With no `lengths`, the words are strings. */
void redis_queue_words(struct redis *redis, size_t count, const char *const *words,
                       const size_t *lengths);

/*
 * The next reply in the order of the queue, which the caller frees. An error reply is a failure
 * too. After a failure, any of the commands that were still due may have run.
 */
redisReply *redis_reply(struct redis *redis, struct error *error);

/* Reads all replies still due, and keeps none. */
bool redis_flush(struct redis *redis, struct error *error);

#endif
