#include "collector/redis_cluster.h"

#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"

#define CRC16_XMODEM 0x1021

uint16_t redis_key_slot(const char *key, size_t length)
{
    const char *open = memchr(key, '{', length);
    const char *close = open ? memchr(open, '}', length - (size_t)(open - key)) : NULL;
    if (close && close > open + 1) {
        key = open + 1;
        length = (size_t)(close - key);
    }
    unsigned crc = 0;
    for (size_t i = 0; i < length; i++) {
        crc ^= (unsigned)(uint8_t)key[i] << 8;
        for (int bit = 0; bit < 8; bit++)
            crc = crc << 1 ^ (crc & 0x8000 ? CRC16_XMODEM : 0);
    }
    return crc % REDIS_SLOTS;
}

/* A wrong guess at the key, as for XREAD, costs only a redirection. */
uint16_t redis_command_slot(const char *command)
{
    const char *words[4];
    size_t lengths[4];
    char *at;
    size_t count = strtoul(command + 1, &at, 10);
    for (size_t i = 0; i < count && i < COUNT_OF(words); i++) {
        lengths[i] = strtoul(at + strlen("\r\n$"), &at, 10);
        words[i] = at + strlen("\r\n");
        at += strlen("\r\n") + lengths[i];
    }
    if (count < 2)
        return 0;
    if (strncasecmp(words[0], "EVAL", 4) != 0)
        return redis_key_slot(words[1], lengths[1]);
    return count > 3 && *words[2] != '0' ? redis_key_slot(words[3], lengths[3]) : 0;
}

uint16_t redis_nodes_find(struct redis_nodes *nodes, const struct endpoint *endpoint)
{
    for (size_t i = 0; i < nodes->count; i++)
        if (redis_same_endpoint(&nodes->links[i].endpoint, endpoint))
            return (uint16_t)i;
    nodes->links =
        array_reserve(nodes->links, &nodes->capacity, nodes->count + 1, sizeof *nodes->links);
    nodes->links[nodes->count] =
        (struct redis_link){.endpoint = *endpoint, .patience_ns = REDIS_PATIENCE};
    return (uint16_t)nodes->count++;
}

/* A node that gives no host means the one by which it was reached. */
static uint16_t find_named(struct redis_nodes *nodes, struct endpoint teller, const char *host,
                           size_t length, long long port)
{
    if (length)
        snprintf(teller.host, sizeof teller.host, "%.*s", (int)length, host);
    teller.port = (uint16_t)port;
    return redis_nodes_find(nodes, &teller);
}

static bool is_within(const redisReply *number, long long least, long long most)
{
    return number->type == REDIS_REPLY_INTEGER && number->integer >= least &&
           number->integer <= most;
}

static bool is_node(const redisReply *node)
{
    return node->elements >= 2 && is_within(node->element[1], 1, UINT16_MAX);
}

/* Each range is its first slot, its last, its master and any replicas. */
static bool is_map(const redisReply *map)
{
    for (size_t i = 0; i < map->elements; i++) {
        const redisReply *range = map->element[i];
        if (range->elements < 3 || !is_within(range->element[0], 0, REDIS_SLOTS - 1) ||
            !is_within(range->element[1], 0, REDIS_SLOTS - 1) || !is_node(range->element[2]))
            return false;
    }
    return map->elements > 0;
}

static void adopt_map(struct redis_nodes *nodes, const redisReply *map,
                      const struct endpoint *source)
{
    for (; nodes->count; nodes->count--)
        redis_link_close(&nodes->links[nodes->count - 1]);
    memset(nodes->owners, 0, sizeof nodes->owners);
    nodes->is_stale = false;
    for (size_t i = 0; i < map->elements; i++) {
        redisReply **range = map->element[i]->element;
        for (size_t n = 2; n < map->element[i]->elements && is_node(range[n]); n++) {
            const redisReply *host = range[n]->element[0], *port = range[n]->element[1];
            uint16_t node = find_named(nodes, *source, host->str, host->len, port->integer);
            for (long long slot = range[0]->integer; n == 2 && slot <= range[1]->integer; slot++)
                nodes->owners[slot] = node;
        }
    }
}

static bool learn_from(struct redis_nodes *nodes, struct endpoint source,
                       const struct redis_address *address, struct error *error)
{
    struct redis_link link = {.endpoint = source, .patience_ns = REDIS_SEARCH_PATIENCE};
    redisReply *map = redis_link_open(&link, address, error)
                          ? redis_link_ask(&link, error, "CLUSTER SLOTS")
                          : NULL;
    if (!map)
        return false;
    bool ok = is_map(map) || FAIL(error, "knows of no slots; has the cluster been created?");
    if (ok)
        adopt_map(nodes, map, &source);
    else
        redis_link_abandon(&link, error);
    redis_link_close(&link);
    freeReplyObject(map);
    return ok;
}

/* Sources take turns, so neither dead ones nor one with an old map can hide the others. */
bool redis_cluster_learn(struct redis_nodes *nodes, const struct redis_address *address,
                         struct error *error)
{
    size_t seeds = address->endpoint_count, sources = seeds + nodes->count;
    struct error causes = {0};
    int64_t deadline = monotonic_ns() + REDIS_PATIENCE;
    for (size_t turn = 0; turn < sources && (!turn || monotonic_ns() < deadline); turn++) {
        size_t i = nodes->next_source % sources;
        nodes->next_source = i + 1;
        if (learn_from(nodes, i < seeds ? address->endpoints[i] : nodes->links[i - seeds].endpoint,
                       address, error))
            return true;
        redis_add_cause(&causes, error);
    }
    return FAIL(error, "no node gives the cluster's map: %s", causes.message);
}

/* "MOVED SLOT HOST:PORT", where an IPv6 host has no brackets. */
bool redis_cluster_follow(struct redis_nodes *nodes, const redisReply *reply, uint16_t *node)
{
    bool has_moved = redis_is_error(reply, "MOVED");
    if (!has_moved && !redis_is_error(reply, "ASK"))
        return false;
    char *space;
    unsigned long slot = strtoul(reply->str + strcspn(reply->str, " "), &space, 10);
    const char *colon = strrchr(space, ':');
    long long port = colon ? strtoll(colon + 1, NULL, 10) : 0;
    if (slot >= REDIS_SLOTS || *space != ' ' || port < 1 || port > UINT16_MAX)
        return false;
    *node = find_named(nodes, nodes->links[*node].endpoint, space + 1, (size_t)(colon - space - 1),
                       port);
    if (has_moved && nodes->owners[slot] != *node) {
        nodes->owners[slot] = *node;
        nodes->is_stale = true;
    }
    return true;
}
