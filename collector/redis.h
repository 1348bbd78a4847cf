/* A blocking connection to Redis that opens on demand and is replaced after any failure. */
#ifndef COLLECTOR_REDIS_H
#define COLLECTOR_REDIS_H

#include <hiredis/hiredis.h>

#include "base/address.h"

#define REDIS_SOCKET_PATH_SIZE 108

struct redis_address {
    char socket_path[REDIS_SOCKET_PATH_SIZE]; /* empty for TCP */
    struct endpoint endpoint;
    uint32_t database;
};

/* redis://HOST[:PORT][/DATABASE] or unix:///PATH. */
bool redis_url_parse(const char *url, struct redis_address *address, struct error *error);

struct redis {
    struct redis_address address;
    redisContext *context; /* NULL while closed */
    size_t pending;        /* queued commands whose replies are unread */
};

bool redis_connect(struct redis *redis, struct error *error);
void redis_close(struct redis *redis);

/* Queues a command in hiredis's format on an open connection. Read each one's reply, in order. */
void redis_queue(struct redis *redis, const char *format, ...);

/* The next reply, which the caller frees. After an error reply too, the connection is closed. */
redisReply *redis_reply(struct redis *redis, struct error *error);

/* Reads all replies still due, and keeps none. */
bool redis_flush(struct redis *redis, struct error *error);

#endif
