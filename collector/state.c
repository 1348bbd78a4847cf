#include "collector/state.h"

#include <stdlib.h>

#include "base/json.h"

#define WRITE_CHECK_KEY STATE_KEY("write-check")

static json_t *parse(const char *bytes, size_t length)
{
    return bytes ? json_loadb(bytes, length, JSON_DECODE_ANY, NULL) : NULL;
}

static void take_value(void *context, const char *bytes, size_t length)
{
    *(json_t **)context = parse(bytes, length);
}

bool state_get(struct store *store, const char *key, const char *field, json_t **value,
               struct error *error)
{
    *value = NULL;
    if (!store_open(store, error))
        return false;
    if (field)
        redis_queue(&store->redis, "HGET %s %s", key, field);
    else
        redis_queue(&store->redis, "GET %s", key);
    return store_visit(store, take_value, value, error);
}

json_t *state_get_all(struct store *store, const char *key, struct error *error)
{
    if (!store_open(store, error))
        return NULL;
    redis_queue(&store->redis, "HGETALL %s", key);
    redisReply *reply = store_reply(store, error);
    if (!reply)
        return NULL;
    json_t *all = json_object();
    for (size_t i = 0; i + 1 < reply->elements; i += 2)
        json_object_set_new(all, reply->element[i]->str,
                            parse(reply->element[i + 1]->str, reply->element[i + 1]->len));
    freeReplyObject(reply);
    return all;
}

bool state_put(struct store *store, const char *key, const char *field, const json_t *value,
               struct error *error)
{
    if (!store_open(store, error))
        return false;
    char *text = json_line(value);
    redis_queue(&store->redis, "HSET %s %s %s", key, field, text);
    free(text);
    return store_visit(store, NULL, NULL, error);
}

bool state_delete(struct store *store, const char *key, const char *field, struct error *error)
{
    if (!store_open(store, error))
        return false;
    redis_queue(&store->redis, "HDEL %s %s", key, field);
    return store_visit(store, NULL, NULL, error);
}

bool state_count(struct store *store, const char *key, uint64_t *fields, struct error *error)
{
    if (!store_open(store, error))
        return false;
    redis_queue(&store->redis, "HLEN %s", key);
    redisReply *reply = store_reply(store, error);
    *fields = reply ? (uint64_t)reply->integer : 0;
    if (reply)
        freeReplyObject(reply);
    return reply != NULL;
}

bool state_increment(struct store *store, const char *key, struct error *error)
{
    if (!store_open(store, error))
        return false;
    redis_queue(&store->redis, "INCR %s", key);
    return store_visit(store, NULL, NULL, error);
}

bool state_check_writes(struct store *store, struct error *error)
{
    if (!store_check(store, error))
        return false;
    redis_queue(&store->redis, "SET " WRITE_CHECK_KEY " 1 PX 1000");
    return store_visit(store, NULL, NULL, error);
}

/* An entry of a stream is its id, and its fields and values in turn. We write one field. */
static json_t *take_events(struct store *store, struct error *error)
{
    redisReply *reply = store_reply(store, error);
    if (!reply)
        return NULL;
    json_t *events = json_array();
    for (size_t i = 0; i < reply->elements; i++) {
        const redisReply *entry = reply->element[i], *value = entry->element[1]->element[1];
        json_array_append_new(
            events, json_pack("[so?]", entry->element[0]->str, parse(value->str, value->len)));
    }
    freeReplyObject(reply);
    return events;
}

json_t *state_get_events(struct store *store, const char *cursor, unsigned most,
                         struct error *error)
{
    if (!store_open(store, error))
        return NULL;
    redis_queue(&store->redis, "XRANGE " EVENTS_KEY " (%s + COUNT %u", cursor, most);
    return take_events(store, error);
}

json_t *state_last_cursor(struct store *store, struct error *error)
{
    if (!store_open(store, error))
        return NULL;
    redis_queue(&store->redis, "XREVRANGE " EVENTS_KEY " + - COUNT 1");
    json_t *events = take_events(store, error);
    json_t *cursor = json_array_size(events)
                         ? json_incref(json_array_get(json_array_get(events, 0), 0))
                     : events ? json_string("0-0")
                              : NULL;
    json_decref(events);
    return cursor;
}

static void append_value(void *context, const char *bytes, size_t length)
{
    json_array_append_new(context, parse(bytes, length));
}

json_t *state_get_episodes(struct store *store, int64_t since_ms, struct error *error)
{
    if (!store_open(store, error))
        return NULL;
    json_t *episodes = json_array();
    redis_queue(&store->redis, "ZREVRANGEBYSCORE " EPISODES_KEY " +inf %lld", (long long)since_ms);
    if (store_visit(store, append_value, episodes, error))
        return episodes;
    json_decref(episodes);
    return NULL;
}
