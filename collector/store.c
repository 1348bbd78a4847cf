#include "collector/store.h"

#include <poll.h>
#include <stdlib.h>

#define FORMAT_KEY "spinewalk:format"
#define TOPOLOGY_KEY "spinewalk:topology"
#define PLAN_KEY "spinewalk:plan:%016llx"
#define WINDOW_KEY "spinewalk:window:%lld"

static const char *const ROLL_KEYS[] = {
    [ROLL_PROBING] = "spinewalk:agents", [ROLL_BLOCKED] = "spinewalk:blocked"};

static bool check_format(struct redis *redis, struct error *error)
{
    redis_queue(redis, "GET " FORMAT_KEY);
    redisReply *reply = redis_reply(redis, error);
    if (!reply)
        return false;
    bool is_new = reply->type == REDIS_REPLY_NIL;
    bool ok = is_new || strtol(reply->str, NULL, 10) == STORE_VERSION ||
              FAIL(error, "Redis holds spinewalk data of format %s; this release reads %d",
                   reply->str, STORE_VERSION);
    freeReplyObject(reply);
    if (is_new)
        redis_queue(redis, "SETNX " FORMAT_KEY " %d", STORE_VERSION);
    if (!ok)
        redis_close(redis);
    return ok && redis_flush(redis, error);
}

static bool open_store(struct store *store, struct error *error)
{
    struct redis *redis = &store->redis;
    /* An idle connection has nothing to read, unless Redis has closed it. */
    if (redis->context && poll(&(struct pollfd){redis->context->fd, POLLIN, 0}, 1, 0) != 0)
        redis_close(redis);
    return redis->context || (redis_connect(redis, error) && check_format(redis, error));
}

/* Visits each reply still due, or each item of one that is a list. */
static bool visit_replies(struct redis *redis, store_visitor *visit, void *context,
                          struct error *error)
{
    while (redis->pending) {
        redisReply *reply = redis_reply(redis, error);
        if (!reply)
            return false;
        if (reply->type != REDIS_REPLY_ARRAY)
            visit(context, reply->str, reply->len);
        for (size_t i = 0; i < reply->elements; i++)
            visit(context, reply->element[i]->str, reply->element[i]->len);
        freeReplyObject(reply);
    }
    return true;
}

bool store_check(struct store *store, struct error *error)
{
    return open_store(store, error) && check_format(&store->redis, error);
}

bool store_note_agent(struct store *store, enum roll roll, const char *name, int64_t now_ms,
                      struct error *error)
{
    if (!open_store(store, error))
        return false;
    redis_queue(&store->redis, "ZADD %s %lld %s", ROLL_KEYS[roll], (long long)now_ms, name);
    redis_queue(&store->redis, "PEXPIRE %s %lld", ROLL_KEYS[roll], (long long)store->retention_ms);
    return redis_flush(&store->redis, error);
}

bool store_list_agents(struct store *store, enum roll roll, int64_t since_ms, store_visitor *visit,
                       void *context, struct error *error)
{
    if (!open_store(store, error))
        return false;
    redis_queue(&store->redis, "ZRANGEBYSCORE %s %lld +inf", ROLL_KEYS[roll], (long long)since_ms);
    return visit_replies(&store->redis, visit, context, error);
}

bool store_put_plan(struct store *store, uint64_t id, const char *plan, struct error *error)
{
    if (!open_store(store, error))
        return false;
    redis_queue(&store->redis, "SET " PLAN_KEY " %s PX %lld", (unsigned long long)id, plan,
                (long long)store->retention_ms);
    return redis_flush(&store->redis, error);
}

bool store_renew_plan(struct store *store, uint64_t id, bool *exists, struct error *error)
{
    if (!open_store(store, error))
        return false;
    redis_queue(&store->redis, "PEXPIRE " PLAN_KEY " %lld", (unsigned long long)id,
                (long long)store->retention_ms);
    redisReply *reply = redis_reply(&store->redis, error);
    if (!reply)
        return false;
    *exists = reply->integer == 1;
    freeReplyObject(reply);
    return true;
}

bool store_get_plans(struct store *store, const uint64_t *ids, size_t count, store_visitor *visit,
                     void *context, struct error *error)
{
    if (!open_store(store, error))
        return false;
    for (size_t i = 0; i < count; i++)
        redis_queue(&store->redis, "GET " PLAN_KEY, (unsigned long long)ids[i]);
    return visit_replies(&store->redis, visit, context, error);
}

bool store_put_topology(struct store *store, const char *text, int64_t keep_ms, struct error *error)
{
    if (!open_store(store, error))
        return false;
    redis_queue(&store->redis, "SET " TOPOLOGY_KEY " %s PX %lld", text,
                (long long)(keep_ms > store->retention_ms ? keep_ms : store->retention_ms));
    return redis_flush(&store->redis, error);
}

bool store_get_topology(struct store *store, store_visitor *visit, void *context,
                        struct error *error)
{
    if (!open_store(store, error))
        return false;
    redis_queue(&store->redis, "GET " TOPOLOGY_KEY);
    return visit_replies(&store->redis, visit, context, error);
}

bool store_put_report(struct store *store, const struct report *report, const void *packed,
                      size_t length, struct error *error)
{
    if (!open_store(store, error))
        return false;
    long long window = report->window_ms;
    redis_queue(&store->redis, "HSET " WINDOW_KEY " %s %b", window, report->agent, packed, length);
    redis_queue(&store->redis, "PEXPIRE " WINDOW_KEY " %lld", window,
                (long long)store->retention_ms);
    return redis_flush(&store->redis, error);
}

bool store_get_reports(struct store *store, int64_t first_ms, int64_t last_ms, int64_t interval_ms,
                       store_visitor *visit, void *context, struct error *error)
{
    if (!open_store(store, error))
        return false;
    for (int64_t window = first_ms - first_ms % interval_ms; window <= last_ms;
         window += interval_ms)
        redis_queue(&store->redis, "HVALS " WINDOW_KEY, (long long)window);
    return visit_replies(&store->redis, visit, context, error);
}
