/* Any part of a mistyped URL may be a password, so other parsers' messages are not passed on. */
#include "collector/redis_url.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "base/units.h"

#define NO_PASSWORD "a password must not stand in the Redis URL; use --redis-password-file"

static const struct scheme {
    const char *prefix;
    enum redis_mode mode;
    uint16_t port;
} SCHEMES[] = {
    {"redis://", REDIS_SINGLE, 6379},
    {"redis+sentinel://", REDIS_SENTINEL, 26379},
    {"redis+cluster://", REDIS_CLUSTER, 6379},
};

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static bool copy_part(char *to, size_t size, const char *part, const char *what,
                      struct error *error)
{
    if (!part || !*part || strlen(part) >= size)
        return FAIL(error, "%s in the Redis URL must have 1 to %zu bytes", what, size - 1);
    snprintf(to, size, "%s", part);
    return true;
}

static bool parse_hosts(char *hosts, uint16_t port, struct redis_address *address,
                        struct error *error)
{
    while (hosts) {
        if (address->endpoint_count && address->mode == REDIS_SINGLE)
            return FAIL(error, "several hosts need redis+sentinel:// or redis+cluster://");
        if (address->endpoint_count == MOST_REDIS_HOSTS)
            return FAIL(error, "the Redis URL may name at most %d hosts", MOST_REDIS_HOSTS);
        struct endpoint *endpoint = &address->endpoints[address->endpoint_count++];
        endpoint->port = port;
        if (!endpoint_parse(strsep(&hosts, ","), endpoint, error) || !endpoint->port)
            return FAIL(error,
                        "host %zu of the Redis URL is not HOST[:PORT], with a port from 1 to 65535 "
                        "and any IPv6 address in brackets",
                        address->endpoint_count);
    }
    return true;
}

static bool parse_database(const char *text, struct redis_address *address, struct error *error)
{
    uint64_t number = 0;
    if (text && *text && !parse_whole(text, 0, UINT16_MAX, &number, error))
        return FAIL(error, "the database in the Redis URL must be a number from 0 to 65535");
    address->database = (uint32_t)number;
    return !number || address->mode != REDIS_CLUSTER ||
           FAIL(error, "a Redis Cluster has only database 0");
}

static bool parse_tcp(char *rest, const struct scheme *scheme, struct redis_address *address,
                      struct error *error)
{
    address->mode = scheme->mode;
    char *at = strrchr(rest, '@');
    if (at) {
        *at = '\0';
        if (strchr(rest, ':'))
            return FAIL(error, NO_PASSWORD);
        if (!copy_part(address->user, sizeof address->user, rest, "the user", error))
            return false;
        rest = at + 1;
    }
    return parse_hosts(strsep(&rest, "/"), scheme->port, address, error) &&
           (scheme->mode != REDIS_SENTINEL ||
            copy_part(address->master, sizeof address->master, strsep(&rest, "/"),
                      "the master's name, after the hosts and a slash,", error)) &&
           parse_database(rest, address, error);
}

bool redis_url_parse(const char *url, struct redis_address *address, struct error *error)
{
    *address = (struct redis_address){0};
    if (strchr(url, '?'))
        return FAIL(error, "the Redis URL takes no query; for a password use "
                           "--redis-password-file");
    if (text_has_controls(url))
        return FAIL(error, "the Redis URL holds a control character");
    if (starts_with(url, "unix:/")) {
        bool is_full = starts_with(url, "unix:///");
        if (!is_full && starts_with(url, "unix://") && strchr(url, '@'))
            return FAIL(error, "with unix:///PATH use --redis-user and --redis-password-file");
        return copy_part(address->socket_path, sizeof address->socket_path, url + (is_full ? 7 : 5),
                         "the socket's path", error);
    }
    for (size_t i = 0; i < COUNT_OF(SCHEMES); i++) {
        if (!starts_with(url, SCHEMES[i].prefix))
            continue;
        char *rest = xstrdup(url + strlen(SCHEMES[i].prefix));
        bool ok = parse_tcp(rest, &SCHEMES[i], address, error);
        free(rest);
        return ok;
    }
    if (starts_with(url, "rediss"))
        return FAIL(error, "TLS to Redis is not supported; use a Unix socket or a tunnel");
    return FAIL(error, "expected redis://HOST[:PORT][/DB], unix:///PATH, "
                       "redis+sentinel://HOST[:PORT],.../MASTER[/DB] or "
                       "redis+cluster://HOST[:PORT],...");
}
