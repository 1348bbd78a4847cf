#include "collector/lease.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"

#define LEASE_KEY STATE_KEY("lease")
#define SERIAL_KEY STATE_KEY("serial")
#define CLOCK_KEY STATE_KEY("clock")

static const char CHECK_IN[] =
    "local time = redis.call('TIME')\n"
    "local noted = math.max(tonumber(redis.call('GET', KEYS[3]) or 0), tonumber(ARGV[2]))\n"
    "redis.call('SET', KEYS[3], string.format('%.0f', noted))\n"
    "local is_ours = (redis.call('GET', KEYS[1]) or ARGV[1]) == ARGV[1]\n"
    "if is_ours then redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[3]) end\n"
    "return {time[1] * 1000 + math.floor(time[2] / 1000), noted, is_ours and 1 or 0,\n"
    "        redis.call('GET', KEYS[2]) or '', redis.call('GET', KEYS[4]) or '',\n"
    "        redis.call('GET', KEYS[5]) or ''}";

/* After the holder and the two serials, each command is its length and its words. The serial is
 * written first: Redis checks its memory only at a script's first write. */
static const char COMMIT[] = "if (redis.call('GET', KEYS[1]) or ARGV[1]) ~= ARGV[1] or\n"
                             "   (redis.call('GET', KEYS[2]) or '') ~= ARGV[2] then return 0 end\n"
                             "redis.call('SET', KEYS[2], ARGV[3])\n"
                             "local i = 4\n"
                             "while i <= #ARGV do\n"
                             "  redis.call(unpack(ARGV, i + 1, i + ARGV[i]))\n"
                             "  i = i + ARGV[i] + 1\n"
                             "end\n"
                             "return 1";

static const char RELEASE[] =
    "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end";

static const char *const COMMIT_KEYS[] = {
    LEASE_KEY, SERIAL_KEY,   ORDERS_KEY, ORDERS_STAMP_KEY, STATUS_KEY,       LINKS_KEY,
    RUNS_KEY,  ALERTS_KEY,   EVENTS_KEY, CURSORS_KEY,      EPISODES_KEY,     REQUESTS_KEY,
    HEARD_KEY, SILENCES_KEY, CLAIMS_KEY, DRAINS_KEY,       OBSERVATIONS_KEY, PATHS_STAMP_KEY};

void lease_init(struct lease *lease, bool is_alone)
{
    uint64_t random[2];
    if (getrandom(random, sizeof random, 0) != sizeof random)
        log_fatal("cannot get random bytes");
    *lease = (struct lease){.is_stale = true, .batches = random[0]};
    snprintf(lease->holder, sizeof lease->holder, "%016" PRIx64, is_alone ? 0 : random[1]);
}

bool lease_check_in(struct lease *lease, struct store *store, struct fleet_clock *clock,
                    struct error *error)
{
    redisReply *reply = NULL;
    if (store_open(store, error)) {
        redis_queue(&store->redis,
                    "EVAL %s 5 " LEASE_KEY " " SERIAL_KEY " " CLOCK_KEY " " ORDERS_STAMP_KEY
                    " " PATHS_STAMP_KEY " %s %lld %d",
                    CHECK_IN, lease->holder, (long long)fleet_clock_ms(clock, monotonic_ns()),
                    LEASE_MS);
        reply = store_reply(store, error);
    }
    lease->is_held = reply && reply->element[2]->integer;
    lease->is_stale |= !lease->is_held || strcmp(lease->serial, reply->element[3]->str) != 0;
    if (!reply)
        return false;
    fleet_clock_follow(clock, reply->element[0]->integer, reply->element[1]->integer,
                       monotonic_ns());
    snprintf(lease->serial, sizeof lease->serial, "%s", reply->element[3]->str);
    snprintf(lease->orders_stamp, sizeof lease->orders_stamp, "%s", reply->element[4]->str);
    snprintf(lease->paths_stamp, sizeof lease->paths_stamp, "%s", reply->element[5]->str);
    freeReplyObject(reply);
    return true;
}

void lease_release(struct lease *lease, struct store *store)
{
    struct error unused;
    if (lease->is_held && store_open(store, &unused)) {
        redis_queue(&store->redis, "EVAL %s 1 " LEASE_KEY " %s", RELEASE, lease->holder);
        store_visit(store, NULL, NULL, &unused);
    }
    lease->is_held = false;
}

static void add_word(struct batch *batch, const char *word)
{
    batch->words = array_reserve(batch->words, &batch->capacity, batch->count + 1, sizeof(char *));
    batch->words[batch->count++] = xstrdup(word);
}

struct short_text batch_number(int64_t number)
{
    struct short_text text;
    snprintf(text.text, sizeof text.text, "%" PRId64, number);
    return text;
}

void batch_add(struct batch *batch, const char *const *words)
{
    int64_t count = 0;
    while (words[count])
        count++;
    add_word(batch, batch_number(count).text);
    while (*words)
        add_word(batch, *words++);
}

void batch_put(struct batch *batch, const char *key, const char *field, const json_t *value)
{
    char *text = value ? json_line(value) : NULL;
    const char *const in_hash[] = {value ? "HSET" : "HDEL", key, field, text, NULL};
    const char *const alone[] = {"SET", key, text, NULL};
    batch_add(batch, field ? in_hash : alone);
    free(text);
}

void batch_free(struct batch *batch)
{
    while (batch->count)
        free(batch->words[--batch->count]);
    free(batch->words);
    *batch = (struct batch){0};
}

static redisReply *run_batch(const struct lease *lease, struct store *store,
                             const struct batch *batch, const char *serial, struct error *error)
{
    if (!store_open(store, error))
        return NULL;
    struct short_text key_count = batch_number(COUNT_OF(COMMIT_KEYS));
    const char **words = xcalloc(6 + COUNT_OF(COMMIT_KEYS) + batch->count, sizeof *words);
    size_t count = 0;
    words[count++] = "EVAL";
    words[count++] = COMMIT;
    words[count++] = key_count.text;
    for (size_t i = 0; i < COUNT_OF(COMMIT_KEYS); i++)
        words[count++] = COMMIT_KEYS[i];
    words[count++] = lease->holder;
    words[count++] = lease->serial;
    words[count++] = serial;
    for (size_t i = 0; i < batch->count; i++)
        words[count++] = batch->words[i];
    redis_queue_words(&store->redis, count, words, NULL);
    free(words);
    return store_reply(store, error);
}

bool lease_commit(struct lease *lease, struct store *store, struct batch *batch,
                  struct error *error)
{
    if (!batch->count)
        return true;
    char serial[sizeof lease->serial];
    snprintf(serial, sizeof serial, "%s-%016" PRIx64, lease->holder, ++lease->batches);
    redisReply *reply = run_batch(lease, store, batch, serial, error);
    bool ok = reply && (reply->integer == 1 ||
                        FAIL(error, "another collector has taken over, or Redis has lost writes"));
    if (reply)
        freeReplyObject(reply);
    if (ok)
        memcpy(lease->serial, serial, sizeof serial);
    lease->is_stale |= !ok;
    lease->is_held &= ok;
    batch_free(batch);
    return ok;
}
