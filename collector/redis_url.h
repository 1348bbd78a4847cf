/* Where Redis is, and how to log in to it. */
#ifndef COLLECTOR_REDIS_URL_H
#define COLLECTOR_REDIS_URL_H

#include "base/address.h"
#include "base/secret.h"

#define REDIS_SOCKET_PATH_SIZE 108
#define MOST_REDIS_HOSTS 16

enum redis_mode { REDIS_SINGLE, REDIS_SENTINEL, REDIS_CLUSTER };

struct redis_address {
    char socket_path[REDIS_SOCKET_PATH_SIZE]; /* empty for TCP */
    enum redis_mode mode;
    struct endpoint endpoints[MOST_REDIS_HOSTS]; /* the server, the sentinels or the seeds */
    size_t endpoint_count;
    char master[128]; /* its name among the sentinels */
    uint32_t database;
    char user[128]; /* empty for Redis's default user */
    struct secret password, sentinel_password;
};

/* Takes the forms in docs/redis.md, and clears the passwords. No error quotes the URL. */
bool redis_url_parse(const char *url, struct redis_address *address, struct error *error);

#endif
