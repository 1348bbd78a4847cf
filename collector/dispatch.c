#include "collector/dispatch.h"

#include "base/clock.h"
#include "base/json.h"

#define EVENTS_A_BATCH 64
#define MOST_OWN_EVENTS 16
#define FIRST_PAUSE (500 * MILLISECOND)
#define LONGEST_PAUSE (30 * SECOND)

/* An Alertmanager forgets its alerts when it restarts. */
#define REMINDER_PERIOD MINUTE

void dispatch_open(struct dispatch *dispatch, const struct outlet_list *outlets)
{
    *dispatch =
        (struct dispatch){xcalloc(outlets->count, sizeof *dispatch->channels), outlets->count};
    for (size_t i = 0; i < outlets->count; i++)
        dispatch->channels[i] = (struct channel){
            &outlets->items[i], outlet_open(&outlets->items[i]), json_array(),
            .remind_ns = outlets->items[i].kind == OUTLET_ALERTMANAGER ? 0 : INT64_MAX};
}

void dispatch_close(struct dispatch *dispatch)
{
    for (size_t i = 0; i < dispatch->count; i++) {
        outlet_close(dispatch->channels[i].outlet);
        json_decref(dispatch->channels[i].own_events);
        json_decref(dispatch->channels[i].cursor);
        json_decref(dispatch->channels[i].batch);
    }
    free(dispatch->channels);
    *dispatch = (struct dispatch){0};
}

bool dispatch_prepare(struct dispatch *dispatch, struct lease *lease, struct store *store,
                      struct error *error)
{
    json_t *cursors = state_get_all(store, CURSORS_KEY, error);
    json_t *last = cursors ? state_last_cursor(store, error) : NULL;
    struct batch batch = {0};
    for (size_t i = 0; last && i < dispatch->count; i++) {
        struct channel *channel = &dispatch->channels[i];
        const char *name = channel->settings->name;
        /* A new output is told of what is firing, and not of all that ever was. */
        bool was_new = channel->is_new;
        channel->is_new = !json_is_string(json_object_get(cursors, name));
        if (!channel->is_new || !was_new) {
            json_decref(channel->cursor);
            channel->cursor = json_incref(channel->is_new ? last : json_object_get(cursors, name));
        }
        channel->has_news = true;
        json_object_del(cursors, name);
    }
    for (struct member gone = first_member(last ? cursors : NULL); gone.key;
         gone = next_member(gone))
        batch_put(&batch, CURSORS_KEY, gone.key, NULL);
    bool ok = last && lease_commit(lease, store, &batch, error);
    json_decref(cursors);
    json_decref(last);
    return ok;
}

void dispatch_tell(struct dispatch *dispatch, json_t *event, bool only_alertmanagers)
{
    for (struct channel *channel = dispatch->channels;
         channel < dispatch->channels + dispatch->count; channel++) {
        if (only_alertmanagers && channel->settings->kind != OUTLET_ALERTMANAGER)
            continue;
        /* They are all of one alert, so the newest has the last word. */
        if (json_array_size(channel->own_events) == MOST_OWN_EVENTS)
            json_array_remove(channel->own_events, MOST_OWN_EVENTS - 1);
        json_array_append(channel->own_events, event);
    }
}

bool dispatch_has_own_events(const struct dispatch *dispatch)
{
    for (size_t i = 0; i < dispatch->count; i++)
        if (json_array_size(dispatch->channels[i].own_events))
            return true;
    return false;
}

static void note_delivery(struct channel *channel, struct correlator *correlator, size_t count,
                          bool is_whole)
{
    struct batch batch = {0};
    struct error unused;
    channel->delivered += count;
    for (size_t i = 0; channel->under_way == SOURCE_MEMORY && i < count; i++)
        json_array_remove(channel->own_events, 0);
    if (channel->under_way == SOURCE_REMINDER && is_whole)
        channel->remind_ns = channel->settings->kind == OUTLET_ALERTMANAGER
                                 ? monotonic_ns() + REMINDER_PERIOD
                                 : INT64_MAX;
    bool has_moved = channel->under_way == SOURCE_STREAM && count;
    if (has_moved) {
        json_decref(channel->cursor);
        channel->cursor = json_incref(json_array_get(json_array_get(channel->batch, count - 1), 0));
    }
    if (correlator->lease->is_held &&
        (has_moved || (channel->is_new && channel->under_way == SOURCE_REMINDER && is_whole))) {
        batch_put(&batch, CURSORS_KEY, channel->settings->name, channel->cursor);
        channel->is_new &=
            !lease_commit(correlator->lease, correlator->patrols->store, &batch, &unused);
    }
    channel->under_way = SOURCE_NONE;
}

static void await_outcome(struct channel *channel, struct correlator *correlator)
{
    size_t delivered;
    struct error error;
    enum outlet_state state = outlet_poll(channel->outlet, &delivered, &error);
    if (state == OUTLET_BUSY)
        return;
    note_delivery(channel, correlator, delivered, state == OUTLET_IDLE);
    if (state == OUTLET_IDLE) {
        if (channel->pause_ns)
            log_info("output %s takes alerts again", channel->settings->name);
        channel->pause_ns = 0;
        channel->failure = (struct error){0};
        return;
    }
    channel->failures++;
    channel->failure = error;
    channel->pause_ns = !channel->pause_ns || delivered ? FIRST_PAUSE : 2 * channel->pause_ns;
    channel->pause_ns = channel->pause_ns < LONGEST_PAUSE ? channel->pause_ns : LONGEST_PAUSE;
    channel->retry_ns = monotonic_ns() + channel->pause_ns;
    if (log_limit_allows(&channel->failure_log))
        log_warning("output %s: %s; trying again in %s", channel->settings->name, error.message,
                    format_duration(channel->pause_ns).text);
}

static void send_events(struct channel *channel, enum source source, const json_t *events)
{
    if (!json_array_size(events))
        return;
    outlet_send(channel->outlet, events);
    channel->under_way = source;
}

static void send_news(struct channel *channel, struct store *store)
{
    struct error unused;
    json_decref(channel->batch);
    channel->batch =
        state_get_events(store, json_string_value(channel->cursor), EVENTS_A_BATCH, &unused);
    channel->has_news = !channel->batch || json_array_size(channel->batch);
    json_t *events = json_array();
    for (size_t i = 0; i < json_array_size(channel->batch); i++)
        json_array_append(events, json_array_get(json_array_get(channel->batch, i), 1));
    send_events(channel, SOURCE_STREAM, events);
    json_decref(events);
}

static void remind(struct channel *channel, struct correlator *correlator)
{
    json_t *events = json_array();
    for (struct member alert = first_member(correlator->book.alerts); alert.key;
         alert = next_member(alert))
        if (get_flag(alert.value, "is_told"))
            json_array_append_new(events, alert_event(alert.value));
    send_events(channel, SOURCE_REMINDER, events);
    if (!json_array_size(events)) {
        channel->under_way = SOURCE_REMINDER;
        note_delivery(channel, correlator, 0, true);
    }
    json_decref(events);
}

void dispatch_step(struct dispatch *dispatch, struct correlator *correlator)
{
    int64_t now = monotonic_ns();
    for (struct channel *channel = dispatch->channels;
         channel < dispatch->channels + dispatch->count; channel++) {
        channel->has_news |= dispatch->events_seen != correlator->events;
        if (channel->under_way)
            await_outcome(channel, correlator);
        if (channel->under_way || now < channel->retry_ns)
            continue;
        send_events(channel, SOURCE_MEMORY, channel->own_events);
        if (channel->under_way || !correlator->lease->is_held || correlator->lease->is_stale ||
            !channel->cursor)
            continue;
        if (channel->has_news && !channel->is_new)
            send_news(channel, correlator->patrols->store);
        if (channel->is_new || (!channel->has_news && now >= channel->remind_ns))
            remind(channel, correlator);
    }
    dispatch->events_seen = correlator->events;
}

json_t *dispatch_json(const struct dispatch *dispatch)
{
    json_t *list = json_array();
    for (size_t i = 0; i < dispatch->count; i++) {
        const struct channel *channel = &dispatch->channels[i];
        json_t *entry = json_pack("{ss}", "name", channel->settings->name);
        put_count(entry, "delivered", channel->delivered);
        put_count(entry, "failures", channel->failures);
        put_text(entry, "error", *channel->failure.message ? channel->failure.message : NULL);
        json_array_append_new(list, entry);
    }
    return list;
}
