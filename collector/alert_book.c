#include "collector/alert_book.h"

#include <string.h>

#include "base/clock.h"
#include "base/document.h"
#include "base/json.h"
#include "base/units.h"

#define PENDING_PATIENCE_MS 3000 /* a change of plan leaves a gap in the evidence */
#define BRIEF_WAIT_MS 2000
#define SAVE_PERIOD_MS 2000 /* of an alert whose measure alone has changed */

/* An alert that is back so soon has flapped. From the third time on, its calm must double. */
#define FLAP_MEMORY_MS 600000
#define FREE_FLAPS 2
#define MOST_DOUBLINGS 6

static json_t *witnesses_of(const json_t *alert)
{
    return json_object_get(alert, "witnesses");
}

static bool is_firing(const json_t *alert)
{
    return text_is(alert, "state", "firing");
}

static void reset_calm(json_t *witness)
{
    json_object_del(witness, "calm_ms");
    json_object_del(witness, "calm_weight");
}

void book_open(struct alert_book *book, struct alert_rules rules, json_t *alerts)
{
    *book = (struct alert_book){rules,         alerts,       json_object(),
                                json_object(), json_array(), json_array()};
    for (struct member alert = first_member(alerts); alert.key; alert = next_member(alert))
        for (struct member m = first_member(witnesses_of(alert.value)); m.key; m = next_member(m))
            reset_calm(m.value);
}

void book_close(struct alert_book *book)
{
    json_decref(book->alerts);
    json_decref(book->pending);
    json_decref(book->changed);
    json_decref(book->events);
    json_decref(book->episodes);
    *book = (struct alert_book){0};
}

json_t *finding_new(const char *name, json_t *subject, const char *summary, int64_t wait_ms)
{
    json_t *finding =
        json_pack("{ssssso}", "id", alert_id(name, subject).text, "name", name, "subject", subject);
    json_t *text = json_string(summary); /* NULL if a message was cut within a character */
    json_object_set_new(finding, "summary", text ? text : json_string(name));
    put_time(finding, "wait_ms", wait_ms);
    return finding;
}

bool book_is_firing(const struct alert_book *book, const char *id)
{
    return is_firing(json_object_get(book->alerts, id));
}

bool book_is_open(const struct alert_book *book, const char *id)
{
    return book_is_firing(book, id) || json_object_get(book->pending, id);
}

static void note_change(struct alert_book *book, json_t *alert, int64_t now_ms)
{
    put_flag(book->changed, get_text(alert, "id"), true);
    put_time(alert, "saved_ms", now_ms);
}

static json_t *new_alert(const struct alert_book *book, const json_t *finding, int64_t now_ms)
{
    bool is_critical =
        text_is(finding, "name", FAULT_ALERT) || text_is(finding, "name", STORE_ALERT);
    json_t *labels = json_copy(json_object_get(finding, "subject"));
    json_object_update(labels, book->rules.labels);
    json_t *alert = json_pack("{sssssssssos{}}", "id", get_text(finding, "id"), "name",
                              get_text(finding, "name"), "state", "pending", "severity",
                              is_critical ? "critical" : "warning", "labels", labels, "witnesses");
    put_time(alert, "found_ms", now_ms);
    put_time(alert, "since_ms",
             get_time(finding, "since_ms") ? get_time(finding, "since_ms") : now_ms);
    return alert;
}

/* The highest of many estimates is too high, so the worst is the one that is surest to be bad. */
static void note_worst(json_t *alert, const json_t *fault)
{
    double least = json_number_value(json_array_get(json_object_get(fault, "loss_interval"), 0));
    if (fault && least >= get_real(alert, "worst_bound")) {
        put_real(alert, "worst_bound", least);
        put_real(alert, "worst_loss", get_real(fault, "loss"));
        put_text(alert, "worst_summary", get_text(alert, "summary"));
    }
}

/* Says whether the alert's witnesses have changed. */
static bool add_witness(json_t *alert, const struct testimony *testimony)
{
    json_t *witnesses = witnesses_of(alert);
    size_t count = json_object_size(witnesses);
    bool was_there = json_object_get(witnesses, testimony->witness), has_lasting = false;
    put_flag(put_object(witnesses, testimony->witness), "is_passing", testimony->is_passing);
    for (struct member m = first_member(witnesses); m.key; m = next_member(m))
        has_lasting |= !get_flag(m.value, "is_passing") && !get_time(m.value, "calm_ms");
    for (struct member m = first_member(witnesses); has_lasting && m.key; m = next_member(m))
        if (get_flag(m.value, "is_passing"))
            json_object_del(witnesses, m.key);
    return count != json_object_size(witnesses) ||
           was_there != (json_object_get(witnesses, testimony->witness) != NULL);
}

static void fire(struct alert_book *book, json_t *alert, int64_t now_ms)
{
    const char *id = get_text(alert, "id");
    const json_t *earlier = json_object_get(book->alerts, id);
    bool has_flapped = earlier && now_ms - get_time(earlier, "resolved_ms") < FLAP_MEMORY_MS;
    put_count(alert, "flaps", has_flapped ? get_count(earlier, "flaps") + 1 : 0);
    put_flag(alert, "is_told", get_flag(earlier, "is_told"));
    put_text(alert, "state", "firing");
    put_time(alert, "fired_ms", now_ms);
    json_object_set(book->alerts, id, alert);
    json_object_del(book->pending, id);
    note_change(book, alert, now_ms);
}

/* The end of a run cuts short all but a doubtful fault's wait, and the operator's. */
static int64_t wait_for(const struct alert_book *book, const struct testimony *testimony,
                        const json_t *finding)
{
    int64_t wait_ms = get_time(finding, "wait_ms");
    if (testimony->is_last && !json_object_get(finding, "fault"))
        return 0;
    return book->rules.fire_after_ms +
           (testimony->is_last && wait_ms <= BRIEF_WAIT_MS ? 0 : wait_ms);
}

static void take_finding(struct alert_book *book, const struct testimony *testimony,
                         const json_t *finding, int64_t now_ms)
{
    const char *id = get_text(finding, "id");
    if (!book_is_open(book, id))
        json_object_set_new(book->pending, id, new_alert(book, finding, now_ms));
    json_t *alert = json_object_get(book_is_firing(book, id) ? book->alerts : book->pending, id);
    for (const char *const *key = KEYS("summary", "fault", "depends_on"); *key; key++)
        json_object_set(alert, *key, json_object_get(finding, *key));
    note_worst(alert, json_object_get(finding, "fault"));
    put_time(alert, "seen_ms", now_ms);
    bool is_news = add_witness(alert, testimony);
    if (is_firing(alert) && (is_news || now_ms - get_time(alert, "saved_ms") >= SAVE_PERIOD_MS))
        note_change(book, alert, now_ms);
    if (!is_firing(alert) &&
        now_ms - get_time(alert, "found_ms") >= wait_for(book, testimony, finding))
        fire(book, alert, now_ms);
}

static void drop_witness(struct alert_book *book, json_t *alert, const char *witness,
                         const char *resolution, int64_t now_ms)
{
    json_object_del(witnesses_of(alert), witness);
    if (!is_firing(alert)) {
        if (!json_object_size(witnesses_of(alert)))
            json_object_del(book->pending, get_text(alert, "id"));
        return;
    }
    note_change(book, alert, now_ms);
    if (json_object_size(witnesses_of(alert)))
        return;
    put_text(alert, "state", "resolved");
    put_time(alert, "resolved_ms", now_ms);
    put_text(alert, "resolution", resolution);
    json_array_append_new(book->episodes, alert_episode(alert));
}

static bool is_calm_enough(const struct alert_book *book, const struct testimony *testimony,
                           json_t *alert, double weight)
{
    json_t *witness = json_object_get(witnesses_of(alert), testimony->witness);
    int64_t calm_ms = get_time(witness, "calm_ms") + testimony->elapsed_ms;
    uint64_t flaps = get_count(alert, "flaps"),
             doublings = flaps > FREE_FLAPS ? flaps - FREE_FLAPS : 0;
    weight += get_real(witness, "calm_weight");
    put_time(witness, "calm_ms", calm_ms);
    put_real(witness, "calm_weight", weight);
    return weight >= 1 &&
           (testimony->is_last ||
            calm_ms >= book->rules.resolve_after_ms
                           << (doublings < MOST_DOUBLINGS ? doublings : MOST_DOUBLINGS));
}

static void weigh_absence(struct alert_book *book, const struct testimony *testimony, json_t *alert,
                          int64_t now_ms)
{
    struct sign sign = testimony->sign_of ? testimony->sign_of(testimony->context, alert)
                                          : (struct sign){SIGN_CALM, 1};
    bool is_over = is_firing(alert) ? sign.kind == SIGN_GONE ||
                                          (sign.kind == SIGN_CALM &&
                                           is_calm_enough(book, testimony, alert, sign.weight))
                                    : sign.kind != SIGN_NONE || testimony->is_last ||
                                          now_ms - get_time(alert, "seen_ms") > PENDING_PATIENCE_MS;
    if (is_over)
        drop_witness(book, alert, testimony->witness, sign.resolution ? sign.resolution : RECOVERED,
                     now_ms);
}

void book_hear(struct alert_book *book, const struct testimony *testimony, int64_t now_ms)
{
    json_t *found = json_object();
    for (size_t i = 0; i < json_array_size(testimony->findings); i++) {
        const json_t *finding = json_array_get(testimony->findings, i);
        if (!json_object_get(found, get_text(finding, "id")))
            take_finding(book, testimony, finding, now_ms);
        put_flag(found, get_text(finding, "id"), true);
    }
    json_t *const shelves[] = {book->pending, book->alerts};
    for (size_t s = 0; s < COUNT_OF(shelves); s++)
        for (struct member alert = first_member(shelves[s]); alert.key; alert = next_member(alert))
            if (json_object_get(witnesses_of(alert.value), testimony->witness) &&
                !json_object_get(found, alert.key))
                weigh_absence(book, testimony, alert.value, now_ms);
    json_decref(found);
}

void book_keep_witnesses(struct alert_book *book, const json_t *witnesses, const char *heir,
                         int64_t now_ms)
{
    for (struct member alert = first_member(book->alerts); alert.key; alert = next_member(alert)) {
        for (struct member m = first_member(witnesses_of(alert.value)); m.key; m = next_member(m)) {
            if (json_object_get(witnesses, m.key))
                continue;
            if (heir && text_is(alert.value, "name", FAULT_ALERT) &&
                !get_flag(m.value, "is_passing"))
                put_object(witnesses_of(alert.value), heir);
            drop_witness(book, alert.value, m.key, "the job that found it has been removed",
                         now_ms);
        }
    }
}
