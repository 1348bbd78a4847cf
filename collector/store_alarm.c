#include "collector/store_alarm.h"

#include <unistd.h>

#include "base/clock.h"
#include "base/folder.h"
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

void store_alarm_open(struct store_alarm *alarm, struct alert_rules rules, const char *folder,
                      struct dispatch *dispatch, int64_t now_ms)
{
    book_open(&alarm->book, rules, json_object());
    hear(alarm, "it has been started again", true, now_ms);
    hear(alarm, NULL, true, now_ms);
    alarm->folder = folder;
    alarm->marker = xasprintf("%s/store-failing", folder);
    bool was_firing = access(alarm->marker, F_OK) == 0;
    alarm->last_event = was_firing ? json_incref(json_array_get(alarm->book.events, 1)) : NULL;
    dispatch_tell(dispatch, json_array_get(alarm->book.events, 1), !was_firing);
    json_array_clear(alarm->book.events);
}

void store_alarm_close(struct store_alarm *alarm)
{
    book_close(&alarm->book);
    free(alarm->marker);
    json_decref(alarm->last_event);
}

void store_alarm_check(struct store_alarm *alarm, const struct store *store,
                       struct dispatch *dispatch, int64_t now_ms)
{
    bool is_failing = store->failed_ns && monotonic_ns() - store->failed_ns < FAILURE_MEMORY;
    hear(alarm, is_failing ? store->failure.message : NULL, false, now_ms);
    for (size_t i = 0; i < json_array_size(alarm->book.events); i++) {
        struct error unused;
        json_decref(alarm->last_event);
        alarm->last_event = json_incref(json_array_get(alarm->book.events, i));
        dispatch_tell(dispatch, alarm->last_event, false);
        FILE *marker = folder_create(alarm->folder, &unused) ? fopen(alarm->marker, "we") : NULL;
        if (marker)
            fclose(marker);
    }
    json_array_clear(alarm->book.events);
    if (text_is(alarm->last_event, "status", "resolved") && !dispatch_has_own_events(dispatch)) {
        unlink(alarm->marker);
        json_decref(alarm->last_event);
        alarm->last_event = NULL;
    }
}
