/* A connection to one Redis server or sentinel. Every wait is bounded, and errors name it. */
#ifndef COLLECTOR_REDIS_LINK_H
#define COLLECTOR_REDIS_LINK_H

#include <hiredis/hiredis.h>
#include <string.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "collector/redis_url.h"

/* How long a server that holds data may be silent. */
#define REDIS_PATIENCE (2 * SECOND)

/* The same for one that is only asked the way. A search asks no more once REDIS_PATIENCE is up. */
#define REDIS_SEARCH_PATIENCE (500 * MILLISECOND)

struct redis_link {
    struct endpoint endpoint; /* with no port, the host is a Unix socket's path */
    int64_t patience_ns;
    bool is_sentinel;
    bool timed_out;      /* which is why it closed */
    redisReader *reader; /* NULL while closed */
    int fd;
    struct buffer unsent;
};

/* Connects, logs in, and checks that the server is of the kind that the address promises. */
bool redis_link_open(struct redis_link *link, const struct redis_address *address,
                     struct error *error);
void redis_link_close(struct redis_link *link);

/* For a link that is owed no reply: whether the server has closed it. */
bool redis_link_is_lost(const struct redis_link *link);

/* A failure of these two closes the link. An error reply is no failure. */
bool redis_link_send(struct redis_link *link, struct error *error);
redisReply *redis_link_receive(struct redis_link *link, struct error *error);

/* One command and its reply. Any failure closes the link, an error reply too. */
redisReply *redis_link_ask(struct redis_link *link, struct error *error, const char *format, ...);

/* Puts the server's name before the cause in `error`, and closes the link. */
void redis_link_abandon(struct redis_link *link, struct error *error);

/* Words an error reply for an operator. */
void redis_link_explain(const struct redis_link *link, const redisReply *reply,
                        struct error *error);

/* For a search, in which the last server's excuse may not be the one that matters. */
void redis_add_cause(struct error *causes, const struct error *cause);

bool redis_is_error(const redisReply *reply, const char *code);

/* The text after `name` in a list of names and values, or "". */
const char *redis_field(const redisReply *reply, const char *name);

static inline bool redis_same_endpoint(const struct endpoint *a, const struct endpoint *b)
{
    return a->port == b->port && strcmp(a->host, b->host) == 0;
}

#endif
