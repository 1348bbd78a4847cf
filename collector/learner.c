#include "collector/learner.h"

#include <stdio.h>

#include "base/json.h"
#include "base/stop.h"
#include "base/units.h"
#include "bgp/update_write.h"
#include "correlate/overlay.h"

#define POLL_PERIOD (20 * MILLISECOND)
#define MOST_NAMED 4

static void on_established(void *context, struct peer *peer)
{
    struct feed feed = {
        .kind = FEED_SESSION,
        .router_id = peer->open.router_id,
        .asn = peer->open.asn,
        .address = peer->config->address,
        .is_external = peer->dialect.is_external,
    };
    snprintf(feed.name, sizeof feed.name, "%s", peer->config->name);
    peer->user = view_add_feed(context, &feed);

    /* Some routers wait for their peers' End-of-RIB before they choose routes. */
    struct buffer markers = {0};
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        if (family_in(peer->dialect.families, family))
            end_of_rib_write(&markers, family);
    peer_send(peer, &markers);
    buffer_free(&markers);
}

static void on_closed(void *context, struct peer *peer)
{
    view_remove_feed(context, peer->user);
    peer->user = NULL;
}

static void on_route(void *context, struct peer *peer, const struct route_change *change)
{
    struct feed *feed = peer->user;
    view_apply(context, feed, change, false);
    peer->route_count = (uint32_t)feed_size(feed);
}

bool learner_start(struct learner *learner, struct event_base *loop,
                   const struct learner_settings *settings, bool logs_sessions, struct error *error)
{
    static const struct speaker_hooks hooks = {on_established, on_closed, on_route};
    *learner = (struct learner){
        .settings = settings,
        .speaker = {&settings->speaker, loop, &hooks, &learner->view, logs_sessions},
    };
    return speaker_start(&learner->speaker, error) &&
           (!settings->bmp.port ||
            (learner->station = bmp_station_open(loop, &settings->bmp, &learner->view,
                                                 settings->most_routes, error)));
}

void learner_stop(struct learner *learner)
{
    speaker_stop(&learner->speaker);
    bmp_station_close(learner->station);
    view_free(&learner->view);
}

static bool is_live(const struct peer *peer)
{
    return peer->user && ((const struct feed *)peer->user)->is_live;
}

bool learner_refresh(struct learner *learner)
{
    int64_t quiet_ns = learner->settings->quiet_ns;
    bool has_all = !learner->station || bmp_station_refresh(learner->station, quiet_ns);
    for (size_t i = 0; i < learner->settings->speaker.peer_count; i++) {
        struct peer *peer = &learner->speaker.peers[i];
        if (peer->user &&
            (peer->ended == peer->dialect.families || monotonic_ns() - peer->heard_ns >= quiet_ns))
            view_set_live(&learner->view, peer->user);
        has_all &= is_live(peer);
    }
    return has_all;
}

const char *learner_absence(const struct peer *peer)
{
    if (is_live(peer))
        return NULL;
    return peer->session ? "it is still sending its table"
           : peer_state(peer) >= OPEN_SENT && !*peer->last_error.message
               ? "it has not answered our OPEN"
           : *peer->last_error.message ? peer->last_error.message
           : peer->config->is_passive  ? "it has not connected"
                                       : "it does not answer";
}

json_t *learner_absentees(const struct learner *learner)
{
    json_t *list = json_array();
    for (size_t i = 0; i < learner->settings->speaker.peer_count; i++) {
        const struct peer *peer = &learner->speaker.peers[i];
        if (learner_absence(peer))
            json_array_append_new(list, json_pack("{ssss}", "peer", peer->config->name, "reason",
                                                  learner_absence(peer)));
    }
    return list;
}

/* Waiting helps no peer that has refused our OPEN, or sent too much. */
static bool is_hopeless(const struct learner *learner)
{
    bool has_failed = false;
    for (size_t i = 0; i < learner->settings->speaker.peer_count; i++) {
        const struct peer *peer = &learner->speaker.peers[i];
        if (!is_live(peer) && !peer->is_misconfigured && !peer->is_barred)
            return false;
        has_failed |= !is_live(peer);
    }
    return has_failed;
}

static bool fail_absent(const struct learner *learner, int64_t timeout_ns, struct error *error)
{
    struct buffer text = {0};
    json_t *absentees = learner_absentees(learner);
    size_t count = json_array_size(absentees);
    for (size_t i = 0; i < count && i < MOST_NAMED; i++)
        buffer_printf(&text, "%speer %s: %s", i ? "; " : "",
                      get_text(json_array_get(absentees, i), "peer"),
                      get_text(json_array_get(absentees, i), "reason"));
    if (count > MOST_NAMED)
        buffer_printf(&text, "; and %zu more peers", count - MOST_NAMED);
    if (!count)
        buffer_printf(&text, "no router has sent its tables by BMP");
    if (is_hopeless(learner) || stop_requested())
        error_set(error, "%s%s", stop_requested() ? "stopped early: " : "", text.bytes);
    else
        error_set(error, "timed out after %s: %s", format_duration(timeout_ns).text, text.bytes);
    json_decref(absentees);
    buffer_free(&text);
    return false;
}

bool learn_once(const struct learner_settings *settings, const struct topology *file,
                int64_t timeout_ns, struct learned *learned, struct error *error)
{
    struct event_base *loop = allocated(event_base_new());
    struct learner learner;
    struct timeval period = timeval_from_ns(POLL_PERIOD);
    bool ok = learner_start(&learner, loop, settings, false, error);
    for (int64_t deadline = monotonic_ns() + timeout_ns; ok && !learner_refresh(&learner);) {
        ok = (monotonic_ns() < deadline && !stop_requested() && !is_hopeless(&learner)) ||
             fail_absent(&learner, timeout_ns, error);
        event_base_loopexit(loop, &period);
        event_base_dispatch(loop);
    }
    learn_topology(&learner.view, &(struct learn_hints){&settings->loopbacks, {file}}, learned);
    learner_stop(&learner);
    event_base_free(loop);
    return ok;
}

void learner_settings_free(struct learner_settings *settings)
{
    speaker_config_free(&settings->speaker);
    free(settings->loopbacks.items);
}

void log_gaps(const struct topology *topology)
{
    const json_t *missing = json_object_get(topology->learning, "missing");
    for (size_t i = 0; i < json_array_size(missing); i++)
        log_warning("incomplete: %s", json_string_value(json_array_get(missing, i)));
    char *unmatched = describe_unmatched(topology);
    if (unmatched)
        log_warning("%s", unmatched);
    free(unmatched);
}
