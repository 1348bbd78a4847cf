#include <event2/event.h>
#include <malloc.h>
#include <string.h>

#include "base/privileges.h"
#include "base/stop.h"
#include "collector/gate.h"

/* A window that is complete waits no longer than this to be judged. */
#define TICK (20 * MILLISECOND)
#define CHECK_IN_PERIOD (100 * MILLISECOND)
#define LEAST_UPKEEP_PAUSE (500 * MILLISECOND)
#define PAUSE_OVER_WORK 4

/* A loop that gets round to less than a quarter of its ticks has no time to spare. */
#define LOAD_PERIOD (3 * SECOND)
#define MISSED_OVER_TICKS 3

void collector_settings_free(struct collector_settings *settings)
{
    if (!settings)
        return;
    topology_free(settings->topology);
    jobs_free(&settings->jobs);
    policies_free(&settings->policies);
    json_decref(settings->rules.labels);
    outlet_list_free(&settings->outlets);
    server_settings_free(&settings->server);
    free(settings);
}

static void note_trouble(struct collector *collector, const struct error *error)
{
    if (log_limit_allows(&collector->trouble_log))
        log_warning("%s", error->message);
}

static void take_up_settings(struct collector *collector)
{
    const struct collector_settings *settings = collector->settings;
    collector->store.retention_ms = settings->retention_ms;
    collector->store.redis.address.password = settings->redis_password;
    collector->store.redis.address.sentinel_password = settings->sentinel_password;
    collector->store_alarm.book.rules = settings->rules;
    patrols_start(&collector->patrols, &settings->jobs, settings->times, &collector->store,
                  collector->setup->live ? &collector->live : NULL, settings->topology);
    collector->patrols.policies = &settings->policies;
    api_forget_outlook(&collector->api);
    collector->correlator = (struct correlator){&collector->patrols, &collector->lease,
                                                settings->rules, settings->keep_history_ms};
    collector->lease.is_stale = true;
}

static void reload(struct collector *collector)
{
    struct error error;
    struct collector_settings *old = collector->settings,
                              *settings =
                                  collector->setup->reload(collector->setup->context, &error);
    collector->has_bad_config = !settings;
    if (!settings) {
        log_error("%s; keeping the old config", error.message);
        return;
    }
    correlator_free(&collector->correlator);
    patrols_free(&collector->patrols);
    dispatch_close(&collector->dispatch);
    collector->settings = settings;
    if (collector->setup->live)
        live_topology_change_file(&collector->live, settings->topology);
    take_up_settings(collector);
    dispatch_open(&collector->dispatch, &settings->outlets);
    if (collector->store_alarm.last_event)
        dispatch_tell(&collector->dispatch, collector->store_alarm.last_event, false);
    server_update(collector->server, &settings->server);
    collector_settings_free(old);
    log_info("reloaded the config");
}

static void check_in(struct collector *collector)
{
    struct error error;
    bool ok = lease_check_in(&collector->lease, &collector->store, &collector->clock, &error) &&
              api_note_callers(&collector->api, collector_now_ms(collector), &error);
    if (!ok || strcmp(collector->order_waiters.stamp, collector->lease.orders_stamp) != 0)
        json_object_clear(collector->api.known_orders);
    if (!ok)
        note_trouble(collector, &error);
    else if (collector->had_trouble)
        log_info("Redis takes writes again");
    if (ok && collector->lease.is_held != collector->was_correlating && collector->setup->redis)
        log_info(collector->lease.is_held ? "this collector correlates now"
                                          : "another collector correlates now");
    collector->was_correlating = ok ? collector->lease.is_held : collector->was_correlating;
    collector->had_trouble = !ok;
    collector->live.saves = collector->lease.is_held;
    collector->next_check_in_ns = monotonic_ns() + CHECK_IN_PERIOD;
}

/* What every collector does, whether or not it correlates. */
static void upkeep(struct collector *collector)
{
    struct error error;
    int64_t start = monotonic_ns(), now_ms = collector_now_ms(collector);
    if (!api_follow_claims(&collector->api, &error) ||
        !patrols_read_history(&collector->patrols, now_ms, &error))
        note_trouble(collector, &error);
    store_alarm_check(&collector->store_alarm, &collector->store, &collector->dispatch, now_ms);
    int64_t end = monotonic_ns();
    collector->next_upkeep_ns = end + LEAST_UPKEEP_PAUSE + PAUSE_OVER_WORK * (end - start);
}

static void correlate(struct collector *collector)
{
    struct error error;
    if (!collector->lease.is_held ||
        !correlator_is_due(&collector->correlator, collector_now_ms(collector)))
        return;
    if (!((!collector->lease.is_stale ||
           dispatch_prepare(&collector->dispatch, &collector->lease, &collector->store, &error)) &&
          correlator_pass(&collector->correlator, collector_now_ms(collector), &error)))
        note_trouble(collector, &error);
    collector->next_check_in_ns = 0; /* to hear of any new orders at once */
}

static void measure_load(struct collector *collector)
{
    int64_t now = monotonic_ns(), period = now - collector->ticks_since_ns;
    collector->ticks++;
    if (period < LOAD_PERIOD)
        return;
    bool is_overloaded = (1 + MISSED_OVER_TICKS) * TICK * collector->ticks < period;
    if (is_overloaded && !collector->api.is_overloaded)
        log_warning("this collector is overloaded; spooled reports must wait");
    else if (!is_overloaded && collector->api.is_overloaded)
        log_info("this collector is no longer overloaded");
    collector->api.is_overloaded = collector->correlator.is_overloaded = is_overloaded;
    collector->ticks = 0;
    collector->ticks_since_ns = now;
}

static void on_inbox_due(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct collector *collector = context;
    inbox_empty(&collector->inbox, &collector->api, collector_now_ms(collector));
}

static void on_tick(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct collector *collector = context;
    if (stop_requested()) {
        event_base_loopbreak(collector->loop);
        return;
    }
    measure_load(collector);
    if (reload_take_request())
        reload(collector);
    if (monotonic_ns() >= collector->next_check_in_ns) {
        if (!collector->setup->redis)
            private_redis_supervise(&collector->private_redis);
        check_in(collector);
        if (collector->setup->live)
            live_topology_refresh(&collector->live, collector_now_ms(collector));
    }
    if (strcmp(collector->path_waiters.stamp, collector->lease.paths_stamp) != 0)
        api_forget_outlook(&collector->api);
    waiters_serve(&collector->path_waiters, &collector->api, collector->lease.paths_stamp,
                  collector_now_ms(collector));
    waiters_serve(&collector->order_waiters, &collector->api, collector->lease.orders_stamp,
                  collector_now_ms(collector));
    if (monotonic_ns() >= collector->next_upkeep_ns)
        upkeep(collector);
    correlate(collector);
    dispatch_step(&collector->dispatch, &collector->correlator);
}

static void on_libevent_log(int severity, const char *message)
{
    static struct log_limit limit;
    if (severity >= EVENT_LOG_WARN && log_limit_allows(&limit))
        log_warning("libevent: %s", message);
}

static void on_adoption(void *patrols)
{
    patrols_follow(patrols);
}

static void run_loop(struct collector *collector)
{
    struct event *tick = allocated(event_new(collector->loop, -1, EV_PERSIST, on_tick, collector));
    struct timeval period = timeval_from_ns(TICK);
    check_in(collector);
    dispatch_open(&collector->dispatch, &collector->settings->outlets);
    store_alarm_open(&collector->store_alarm, collector->settings->rules,
                     collector->setup->state_folder, &collector->dispatch,
                     collector_now_ms(collector));
    collector->inbox_timer = allocated(evtimer_new(collector->loop, on_inbox_due, collector));
    collector->scrapes.loop = collector->loop;
    collector->ticks_since_ns = monotonic_ns();
    event_add(tick, &period);
    event_base_dispatch(collector->loop);
    event_free(tick);
    on_inbox_due(-1, 0, collector);
    event_free(collector->inbox_timer);
    scrapes_finish(&collector->scrapes);
    waiters_dismiss(&collector->order_waiters);
    waiters_dismiss(&collector->path_waiters);
    api_forget_outlook(&collector->api);
    dispatch_close(&collector->dispatch);
    store_alarm_close(&collector->store_alarm);
    lease_release(&collector->lease, &collector->store);
}

static bool open_store(struct collector *collector, struct error *error)
{
    const struct collector_setup *setup = collector->setup;
    if (!setup->redis) {
        if (!private_redis_start(&collector->private_redis, setup->state_folder,
                                 setup->most_redis_bytes, error))
            return false;
        collector->store.redis.address = collector->private_redis.address;
    }
    return store_check(&collector->store, error) &&
           (!setup->live || live_topology_recall(&collector->live, error));
}

/* Without the list of changes, each request costs several calls to epoll_ctl. */
static struct event_base *open_loop(void)
{
    struct event_config *config = allocated(event_config_new());
    event_config_set_flag(config, EVENT_BASE_FLAG_EPOLL_USE_CHANGELIST);
    struct event_base *loop = allocated(event_base_new_with_config(config));
    event_config_free(config);
    return loop;
}

/* Each pass needs as much memory as the last, and to get it back from the kernel is slow. */
static void keep_freed_memory(void)
{
#ifdef M_TRIM_THRESHOLD
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 256 << 20);
    mallopt(M_MXFAST, 0);
#endif
}

bool collector_run(const struct collector_setup *setup, struct collector_settings *settings,
                   struct error *error)
{
    struct collector *collector = xcalloc(1, sizeof *collector);
    *collector =
        (struct collector){setup,
                           settings,
                           .private_redis.lock = -1,
                           .live = {.store = &collector->store,
                                    .on_adoption = on_adoption,
                                    .context = &collector->patrols},
                           .api = {&collector->patrols, &collector->store,
                                   .known_orders = json_object(), .callers = json_object()},
                           .order_waiters = {api_orders_again},
                           .path_waiters = {api_paths}};
    if (setup->redis)
        collector->store.redis.address = *setup->redis;
    keep_freed_memory();
    event_set_log_callback(on_libevent_log);
    collector->loop = open_loop();
    lease_init(&collector->lease, !setup->redis);
    take_up_settings(collector);

    /* Only the listening needs any privilege. */
    bool ok = (!setup->live || live_topology_start(&collector->live, collector->loop, setup->live,
                                                   settings->topology, error)) &&
              (collector->server = server_open(collector->loop, &settings->server, serve_request,
                                               collector, error)) &&
              privileges_drop(setup->user, 0, error) && open_store(collector, error);
    if (ok)
        run_loop(collector);

    if (collector->server)
        server_close(collector->server);
    correlator_free(&collector->correlator);
    patrols_free(&collector->patrols); /* while their topology lasts */
    if (setup->live)
        live_topology_stop(&collector->live);
    event_base_free(collector->loop);
    redis_close(&collector->store.redis);
    if (!setup->redis)
        private_redis_stop(&collector->private_redis);
    json_decref(collector->api.known_orders);
    json_decref(collector->api.callers);
    collector_settings_free(collector->settings);
    free(collector);
    return ok;
}
