/* What users and outputs are told of alerts. */
#include <inttypes.h>

#include "base/calendar.h"
#include "base/document.h"
#include "base/json.h"
#include "collector/alert_book.h"
#include "collector/silence.h"

#define EVENT_VERSION 1
#define KEEP_RESOLVED_MS 3600000

static json_t *pick(const json_t *object, const char *const *keys)
{
    json_t *part = json_object();
    for (; *keys; keys++)
        json_object_set(part, *keys, json_object_get(object, *keys));
    return part;
}

json_t *alert_view(const json_t *alert)
{
    return pick(alert, KEYS("id", "name", "state", "severity", "labels", "summary", "since_ms",
                            "fired_ms", "seen_ms", "resolved_ms", "resolution", "flaps",
                            "silenced_until_ms", "worst_loss", "fault"));
}

json_t *alert_episode(const json_t *alert)
{
    json_t *episode = pick(
        alert, KEYS("id", "name", "labels", "summary", "since_ms", "resolution", "worst_loss"));
    const json_t *fault = json_object_get(alert, "fault");
    json_object_set(episode, "summary", json_object_get(alert, "worst_summary"));
    json_object_set(episode, "symptom", json_object_get(fault, "symptom"));
    if (text_is(alert, "state", "resolved"))
        put_time(episode, "until_ms", get_time(alert, "seen_ms"));
    return episode;
}

/* To an output, an alert that falls silent has ended: else it would go on paging. */
json_t *alert_event(const json_t *alert)
{
    const char *status = get_flag(alert, "is_told") ? "firing" : "resolved";
    json_t *view = alert_view(alert);
    if (!text_is(alert, "state", status)) {
        put_text(view, "state", status);
        put_time(view, "resolved_ms", get_time(alert, "told_ms"));
        json_object_set_new(view, "resolution",
                            json_sprintf("it is not repaired, but silenced until %s",
                                         format_time(get_time(alert, "silenced_until_ms")).text));
    }
    return json_pack("{sisossso}", "version", EVENT_VERSION, "event_id",
                     json_sprintf("%s-%" PRId64 "-%s", get_text(alert, "id"),
                                  get_time(alert, "told_ms"), status),
                     "status", status, "alert", view);
}

static void settle(struct alert_book *book, json_t *alert, const json_t *silences, int64_t now_ms)
{
    bool is_firing = text_is(alert, "state", "firing");
    int64_t silenced_ms =
        get_time(is_firing ? silence_of_alert(silences, alert, now_ms) : NULL, "until_ms");
    bool is_news = get_flag(alert, "is_told") != (is_firing && !silenced_ms);
    if (is_news || silenced_ms != get_time(alert, "silenced_until_ms"))
        put_flag(book->changed, get_text(alert, "id"), true);
    if (silenced_ms)
        put_time(alert, "silenced_until_ms", silenced_ms);
    else
        json_object_del(alert, "silenced_until_ms");
    if (!is_news)
        return;
    put_flag(alert, "is_told", is_firing && !silenced_ms);
    put_time(alert, "told_ms", now_ms);
    json_array_append_new(book->events, alert_event(alert));
}

void book_settle(struct alert_book *book, const json_t *silences, int64_t now_ms)
{
    /* Firing comes first, so that an alert that takes over from another leaves no all-clear. */
    for (const char *const *state = KEYS("firing", "resolved"); *state; state++)
        for (struct member alert = first_member(book->alerts); alert.key;
             alert = next_member(alert))
            if (text_is(alert.value, "state", *state))
                settle(book, alert.value, silences, now_ms);
    for (struct member alert = first_member(book->alerts); alert.key; alert = next_member(alert)) {
        if (text_is(alert.value, "state", "resolved") &&
            now_ms - get_time(alert.value, "resolved_ms") > KEEP_RESOLVED_MS) {
            put_flag(book->changed, alert.key, true);
            json_object_del(book->alerts, alert.key);
        }
    }
}
