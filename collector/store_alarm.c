#include "collector/store_alarm.h"

#include <unistd.h>

#include "base/clock.h"
#include "base/json.h"

#define WAIT_MS 10000 /* a failover is no outage */

/* A Redis at its limit takes some writes, as old keys expire. */
#define FAILURE_MEMORY (3 * SECOND)

static void hear(struct store_alarm *alarm, const char *failure, bool is_last, int64_t now_ms)
{
    json_t *findings = json_array();
    if (failure) {
        char host[256] = "";
        gethostname(host, sizeof host - 1);
        char *summary = xasprintf(
            "faults go unseen, as the collector on %s cannot use its store: %s", host, failure);
        json_array_append_new(
            findings,
            finding_new(STORE_ALERT, json_pack("{ss}", "collector", host), summary, WAIT_MS));
        free(summary);
    }
    book_hear(&alarm->book,
              &(struct testimony){"store", findings, now_ms - alarm->heard_ms, .is_last = is_last},
              now_ms);
    book_settle(&alarm->book, NULL, now_ms);
    json_decref(findings);
    json_object_clear(alarm->book.changed);
    json_array_clear(alarm->book.episodes);
    alarm->heard_ms = now_ms;
}

void store_alarm_open(struct store_alarm *alarm, struct alert_rules rules,
                      struct dispatch *dispatch, int64_t now_ms)
{
    book_open(&alarm->book, rules, json_object());
    hear(alarm, "it has been started again", true, now_ms);
    hear(alarm, NULL, true, now_ms);
    dispatch_tell(dispatch, json_array_get(alarm->book.events, 1), true);
    json_array_clear(alarm->book.events);
}

void store_alarm_close(struct store_alarm *alarm)
{
    book_close(&alarm->book);
}

void store_alarm_check(struct store_alarm *alarm, const struct store *store,
                       struct dispatch *dispatch, int64_t now_ms)
{
    bool is_failing = store->failed_ns && monotonic_ns() - store->failed_ns < FAILURE_MEMORY;
    hear(alarm, is_failing ? store->failure.message : NULL, false, now_ms);
    for (size_t i = 0; i < json_array_size(alarm->book.events); i++)
        dispatch_tell(dispatch, json_array_get(alarm->book.events, i), false);
    json_array_clear(alarm->book.events);
}
