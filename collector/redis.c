#include "collector/redis.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/units.h"

#define REDIS_PORT 6379
#define REDIS_TIMEOUT (2 * SECOND)

static bool parse_tcp(const char *rest, struct redis_address *address, struct error *error)
{
    const char *database = rest + strcspn(rest, "/");
    char *authority = xasprintf("%.*s", (int)(database - rest), rest);
    uint64_t number = 0;
    address->endpoint.port = REDIS_PORT;
    bool ok = endpoint_parse(authority, &address->endpoint, error) &&
              (strlen(database) <= 1 || parse_whole(database + 1, 0, UINT16_MAX, &number, error) ||
               FAIL_WITHIN(error, "database"));
    address->database = (uint32_t)number;
    free(authority);
    return ok;
}

bool redis_url_parse(const char *url, struct redis_address *address, struct error *error)
{
    *address = (struct redis_address){0};
    if (strncmp(url, "unix:/", 6) == 0) {
        const char *path = url + (strncmp(url, "unix:///", 8) == 0 ? 7 : 5);
        if (strlen(path) >= sizeof address->socket_path)
            return FAIL(error, "the socket's path %s is longer than %d bytes", path,
                        REDIS_SOCKET_PATH_SIZE - 1);
        snprintf(address->socket_path, sizeof address->socket_path, "%s", path);
        return true;
    }
    /* The URL is not repeated: it may hold a password. */
    if (strchr(url, '@'))
        return FAIL(error, "a user or password in the Redis URL is not supported");
    if (strncmp(url, "redis://", 8) != 0)
        return FAIL(error, "expected redis://HOST[:PORT][/DATABASE] or unix:///PATH");
    return parse_tcp(url + 8, address, error);
}

static bool fail_and_close(struct redis *redis, const char *cause, struct error *error)
{
    const struct redis_address *address = &redis->address;
    if (*address->socket_path)
        error_set(error, "Redis at %s: %s", address->socket_path, cause);
    else
        error_set(error, "Redis at %s:%u: %s", address->endpoint.host, address->endpoint.port,
                  cause);
    /* A new connection, so that no late reply can meet the wrong command. */
    redis_close(redis);
    return false;
}

bool redis_connect(struct redis *redis, struct error *error)
{
    const struct redis_address *address = &redis->address;
    struct timeval timeout = timeval_from_ns(REDIS_TIMEOUT);
    redis->context =
        allocated(*address->socket_path ? redisConnectUnixWithTimeout(address->socket_path, timeout)
                                        : redisConnectWithTimeout(address->endpoint.host,
                                                                  address->endpoint.port, timeout));
    if (redis->context->err || redisSetTimeout(redis->context, timeout) != REDIS_OK)
        return fail_and_close(redis, redis->context->errstr, error);
    fcntl(redis->context->fd, F_SETFD, FD_CLOEXEC);
    if (address->database)
        redis_queue(redis, "SELECT %u", address->database);
    return redis_flush(redis, error);
}

void redis_close(struct redis *redis)
{
    if (redis->context)
        redisFree(redis->context);
    redis->context = NULL;
    redis->pending = 0;
}

void redis_queue(struct redis *redis, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int outcome = redisvAppendCommand(redis->context, format, arguments);
    va_end(arguments);
    if (outcome != REDIS_OK)
        log_fatal("cannot format a Redis command: %s", redis->context->errstr);
    redis->pending++;
}

redisReply *redis_reply(struct redis *redis, struct error *error)
{
    void *answer = NULL;
    if (redisGetReply(redis->context, &answer) != REDIS_OK) {
        fail_and_close(redis, redis->context->errstr, error);
        return NULL;
    }
    redis->pending--;
    redisReply *reply = answer;
    if (reply->type != REDIS_REPLY_ERROR)
        return reply;
    fail_and_close(redis, reply->str, error);
    freeReplyObject(reply);
    return NULL;
}

bool redis_flush(struct redis *redis, struct error *error)
{
    while (redis->pending) {
        redisReply *reply = redis_reply(redis, error);
        if (!reply)
            return false;
        freeReplyObject(reply);
    }
    return true;
}
