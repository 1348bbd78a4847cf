#include "collector/store.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "collector/job.h"

#define FORMAT_KEY "spinewalk:format"
#define TOPOLOGY_KEY "spinewalk:topology"
#define PLAN_KEY "spinewalk:plan:%016llx"

/* These follow a job's prefix. */
#define WINDOW_KEY "%swindow:%lld"
static const char *const ROLL_KEYS[] = {[ROLL_PROBING] = "agents", [ROLL_BLOCKED] = "blocked"};

struct key_prefix {
    char text[96];
};

static struct key_prefix prefix_for(const char *job)
{
    struct key_prefix prefix = {"spinewalk:"};
    if (strcmp(job, DEFAULT_JOB) != 0)
        snprintf(prefix.text, sizeof prefix.text, "spinewalk:job:%s:", job);
    return prefix;
}

static bool note_failure(struct store *store, const struct error *error)
{
    store->failed_ns = monotonic_ns();
    store->failure = *error;
    return false;
}

redisReply *store_reply(struct store *store, struct error *error)
{
    redisReply *reply = redis_reply(&store->redis, error);
    if (!reply)
        note_failure(store, error);
    return reply;
}

bool store_visit(struct store *store, store_visitor *visit, void *context, struct error *error)
{
    while (store->redis.pending) {
        redisReply *reply = store_reply(store, error);
        if (!reply)
            return false;
        if (visit && reply->type != REDIS_REPLY_ARRAY)
            visit(context, reply->str, reply->len);
        for (size_t i = 0; visit && i < reply->elements; i++)
            visit(context, reply->element[i]->str, reply->element[i]->len);
        freeReplyObject(reply);
    }
    return true;
}

static bool next_number(struct store *store, long long *number, struct error *error)
{
    redisReply *reply = store_reply(store, error);
    if (!reply)
        return false;
    *number = reply->integer;
    freeReplyObject(reply);
    return true;
}

static bool check_format(struct store *store, struct error *error)
{
    redis_queue(&store->redis, "GET " FORMAT_KEY);
    redisReply *reply = store_reply(store, error);
    bool is_new = reply && reply->type == REDIS_REPLY_NIL;
    bool ok =
        reply && (is_new || strtol(reply->str, NULL, 10) == STORE_VERSION ||
                  FAIL(error, "Redis holds spinewalk data of format %s; this release reads %d",
                       reply->str, STORE_VERSION));
    if (reply)
        freeReplyObject(reply);
    if (is_new)
        redis_queue(&store->redis, "SETNX " FORMAT_KEY " %d", STORE_VERSION);
    store->is_checked = ok && store_visit(store, NULL, NULL, error);
    return store->is_checked || note_failure(store, error);
}

bool store_open(struct store *store, struct error *error)
{
    bool is_new = false;
    if (!redis_open(&store->redis, &is_new, error))
        return note_failure(store, error);
    return (store->is_checked && !is_new) || check_format(store, error);
}

bool store_check(struct store *store, struct error *error)
{
    store->is_checked = false;
    return store_open(store, error);
}

bool store_note_agent(struct store *store, const char *job, enum roll roll, const char *name,
                      int64_t now_ms, struct error *error)
{
    if (!store_open(store, error))
        return false;
    struct key_prefix prefix = prefix_for(job);
    redis_queue(&store->redis, "ZADD %s%s %lld %s", prefix.text, ROLL_KEYS[roll], (long long)now_ms,
                name);
    redis_queue(&store->redis, "PEXPIRE %s%s %lld", prefix.text, ROLL_KEYS[roll],
                (long long)store->retention_ms);
    return store_visit(store, NULL, NULL, error);
}

bool store_list_agents(struct store *store, const char *job, enum roll roll, int64_t since_ms,
                       store_visitor *visit, void *context, struct error *error)
{
    if (!store_open(store, error))
        return false;
    redis_queue(&store->redis, "ZRANGEBYSCORE %s%s %lld +inf", prefix_for(job).text,
                ROLL_KEYS[roll], (long long)since_ms);
    return store_visit(store, visit, context, error);
}

/* The correlator renews a plan every third of the retention, and it must outlive its reports. */
static long long plan_life_ms(const struct store *store)
{
    return store->retention_ms * 3 / 2;
}

bool store_put_plan(struct store *store, uint64_t id, const char *plan, struct error *error)
{
    if (!store_open(store, error))
        return false;
    redis_queue(&store->redis, "SET " PLAN_KEY " %s PX %lld", (unsigned long long)id, plan,
                plan_life_ms(store));
    return store_visit(store, NULL, NULL, error);
}

bool store_renew_plan(struct store *store, uint64_t id, bool *exists, struct error *error)
{
    if (!store_open(store, error))
        return false;
    long long renewed = 0;
    redis_queue(&store->redis, "PEXPIRE " PLAN_KEY " %lld", (unsigned long long)id,
                plan_life_ms(store));
    bool ok = next_number(store, &renewed, error);
    *exists = renewed == 1;
    return ok;
}

bool store_get_plans(struct store *store, const uint64_t *ids, size_t count, store_visitor *visit,
                     void *context, struct error *error)
{
    if (!store_open(store, error))
        return false;
    for (size_t i = 0; i < count; i++)
        redis_queue(&store->redis, "GET " PLAN_KEY, (unsigned long long)ids[i]);
    return store_visit(store, visit, context, error);
}

bool store_put_topology(struct store *store, const char *text, int64_t keep_ms, struct error *error)
{
    if (!store_open(store, error))
        return false;
    redis_queue(&store->redis, "SET " TOPOLOGY_KEY " %s PX %lld", text,
                (long long)(keep_ms > store->retention_ms ? keep_ms : store->retention_ms));
    return store_visit(store, NULL, NULL, error);
}

bool store_get_topology(struct store *store, store_visitor *visit, void *context,
                        struct error *error)
{
    if (!store_open(store, error))
        return false;
    redis_queue(&store->redis, "GET " TOPOLOGY_KEY);
    return store_visit(store, visit, context, error);
}

static enum roll roll_of(const struct filing *filing)
{
    return report_is_blocked(filing->report) ? ROLL_BLOCKED : ROLL_PROBING;
}

/* A key's life is set once for a run of reports that go to it. */
static void queue_upkeep(struct store *store, const struct filing *filing,
                         const struct filing *last, int64_t now_ms)
{
    struct key_prefix prefix = prefix_for(filing->job);
    const char *roll = ROLL_KEYS[roll_of(filing)];
    bool is_like_last = last && !strcmp(last->job, filing->job) &&
                        roll_of(last) == roll_of(filing) &&
                        last->report->window_ms == filing->report->window_ms;
    long long life_ms = store->retention_ms;
    if (!is_like_last)
        redis_queue(&store->redis, "PEXPIRE " WINDOW_KEY " %lld", prefix.text,
                    (long long)filing->report->window_ms, life_ms);
    if (filing->is_recent)
        redis_queue(&store->redis, "ZADD %s%s %lld %s", prefix.text, roll, (long long)now_ms,
                    filing->report->agent);
    if (filing->is_recent && !(is_like_last && last->is_recent))
        redis_queue(&store->redis, "PEXPIRE %s%s %lld", prefix.text, roll, life_ms);
}

bool store_put_reports(struct store *store, struct filing *filings, size_t count, int64_t now_ms,
                       struct error *error)
{
    if (!store_open(store, error))
        return false;
    for (const struct filing *filing = filings; filing < filings + count; filing++)
        if (filing->job)
            redis_queue(&store->redis, "HSET " WINDOW_KEY " %s %b", prefix_for(filing->job).text,
                        (long long)filing->report->window_ms, filing->report->agent,
                        filing->packed->bytes, filing->packed->length);
    for (const struct filing *filing = filings, *last = NULL; filing < filings + count; filing++) {
        if (filing->job)
            queue_upkeep(store, filing, last, now_ms);
        last = filing->job ? filing : last;
    }
    for (struct filing *filing = filings; filing < filings + count; filing++) {
        long long added = 0;
        if (filing->job && !next_number(store, &added, error))
            return false;
        filing->is_new = added == 1;
    }
    return store_visit(store, NULL, NULL, error);
}

bool store_count_reports(struct store *store, const char *job, struct windows windows,
                         uint32_t *counts, struct error *error)
{
    if (!store_open(store, error))
        return false;
    for (uint32_t w = 0; w < windows.count; w++)
        redis_queue(&store->redis, "HLEN " WINDOW_KEY, prefix_for(job).text,
                    (long long)windows.first_ms + w * windows.interval_ms);
    for (uint32_t w = 0; w < windows.count; w++) {
        long long length;
        if (!next_number(store, &length, error))
            return false;
        counts[w] = (uint32_t)length;
    }
    return true;
}

bool store_get_reports(struct store *store, const char *job, int64_t window_ms,
                       store_visitor *visit, void *context, struct error *error)
{
    if (!store_open(store, error))
        return false;
    redis_queue(&store->redis, "HVALS " WINDOW_KEY, prefix_for(job).text, (long long)window_ms);
    return store_visit(store, visit, context, error);
}
