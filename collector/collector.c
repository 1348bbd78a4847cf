#include "collector/collector.h"

#include <event2/event.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/stop.h"
#include "collector/http.h"
#include "collector/marksman.h"
#include "collector/private_redis.h"

#define TICK (250 * MILLISECOND)
/* Agents that start together get one plan, and this work takes at most a fifth of the time. */
#define LEAST_REFRESH_PAUSE (500 * MILLISECOND)
#define PAUSE_OVER_WORK 4

struct collector {
    struct event_base *loop;
    struct fleet fleet;
    struct store store;
    struct history history;
    struct marksman marksman;
    struct live_topology *live;          /* or NULL */
    struct private_redis *private_redis; /* or NULL */
    int64_t next_refresh_ns;
    struct log_limit trouble_log;
};

static void on_tick(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct collector *collector = context;
    if (stop_requested()) {
        event_base_loopbreak(collector->loop);
        return;
    }
    if (collector->private_redis)
        private_redis_supervise(collector->private_redis);

    if (collector->live)
        live_topology_refresh(collector->live, wall_ns() / MILLISECOND);
    int64_t start = monotonic_ns();
    if (start < collector->next_refresh_ns)
        return;
    struct error error;
    int64_t now_ms = wall_ns() / MILLISECOND;
    struct fleet *fleet = &collector->fleet;
    if (!(fleet_refresh(fleet, &collector->store, now_ms, &error) &&
          history_refresh(&collector->history, fleet, &collector->store, now_ms, &error) &&
          ((collector->live && collector->live->is_converging) ||
           marksman_review(&collector->marksman, fleet, &collector->store, &collector->history,
                           now_ms, &error))) &&
        log_limit_allows(&collector->trouble_log))
        log_warning("%s", error.message);
    int64_t end = monotonic_ns();
    collector->next_refresh_ns = end + LEAST_REFRESH_PAUSE + PAUSE_OVER_WORK * (end - start);
}

static void on_libevent_log(int severity, const char *message)
{
    static struct log_limit limit;
    if (severity >= EVENT_LOG_WARN && log_limit_allows(&limit))
        log_warning("libevent: %s", message);
}

static bool serve(struct collector *collector, const struct topology *file,
                  const struct collector_settings *settings, struct error *error)
{
    struct api api = {.fleet = &collector->fleet,
                      .store = &collector->store,
                      .history = &collector->history,
                      .default_span_ms = settings->window_ns / MILLISECOND};
    event_set_log_callback(on_libevent_log);
    collector->loop = allocated(event_base_new());
    struct live_topology live = {.fleet = &collector->fleet, .store = &collector->store};
    api.live = collector->live = settings->live ? &live : NULL;
    struct evhttp *server =
        !settings->live || live_topology_start(&live, collector->loop, settings->live, file, error)
            ? http_listen(collector->loop, &settings->listen, &api, error)
            : NULL;
    if (server) {
        struct event *tick =
            allocated(event_new(collector->loop, -1, EV_PERSIST, on_tick, collector));
        struct timeval period = timeval_from_ns(TICK);
        event_add(tick, &period);
        event_base_dispatch(collector->loop);
        event_free(tick);
        evhttp_free(server);
    }
    fleet_free(&collector->fleet); /* while its topology lasts */
    if (settings->live)
        live_topology_stop(&live);
    collector->live = NULL;
    event_base_free(collector->loop);
    return server != NULL;
}

bool collector_run(const struct topology *topology, const struct collector_settings *settings,
                   struct error *error)
{
    struct collector collector = {.store.retention_ms = settings->retention_ns / MILLISECOND};
    int64_t intervals = (settings->window_ns + settings->interval_ns - 1) / settings->interval_ns;
    collector.history = (struct history){settings->history_ns / MILLISECOND,
                                         intervals * settings->interval_ns / MILLISECOND};
    struct private_redis private_redis;
    bool ok = fleet_init(&collector.fleet, settings->live ? NULL : topology, &settings->request,
                         settings->interval_ns / MILLISECOND, error);
    collector.fleet.chooses_plane = settings->chooses_plane;
    if (ok && !settings->redis) {
        collector.private_redis = &private_redis;
        ok = private_redis_start(&private_redis, settings->state_folder, error);
    }
    if (ok) {
        collector.store.redis.address = settings->redis ? *settings->redis : private_redis.address;
        ok = store_check(&collector.store, error) && serve(&collector, topology, settings, error);
    }
    redis_close(&collector.store.redis);
    if (collector.private_redis)
        private_redis_stop(&private_redis);
    history_free(&collector.history);
    fleet_free(&collector.fleet);
    return ok;
}
