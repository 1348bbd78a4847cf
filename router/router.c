#include "router/router.h"

#include "base/privileges.h"
#include "base/stop.h"
#include "label/interface_watch.h"
#include "router/control.h"

#define TICK (200 * MILLISECOND)
#define REST_TIME SECOND
#define RECONCILE_PERIOD (10 * SECOND)
#define PAUSE_OVER_WORK 50
/* Routes of an earlier run stay until every peer has sent its table, or for this long. */
#define MOST_STARTUP_TIME (30 * SECOND)

struct router {
    const struct router_config *config;
    void (*print_table)(const json_t *rows);
    struct event_base *loop;
    struct forwarding forwarding;
    struct mnl_socket *watch;
    int64_t started_ns, changed_ns, next_reconcile_ns;
    uint64_t changes_seen, changes_printed;
    bool has_settled;
};

static void on_interface(void *context, uint32_t interface, bool is_up)
{
    struct router *router = context;
    speaker_interface_changed(&router->forwarding.routing.speaker, interface, is_up);
    table_free(&router->forwarding.resolutions);
    router->next_reconcile_ns = 0;
}

static void on_interface_news(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct router *router = context;
    interface_watch_read(router->watch, on_interface, router);
    forwarding_refresh_edge(&router->forwarding);
}

static bool has_all_tables(const struct speaker *speaker)
{
    for (size_t i = 0; i < speaker->config->peer_count; i++) {
        const struct peer *peer = &speaker->peers[i];
        bool gives_nothing = peer->config->import.is_set && !peer->config->import.count;
        if (!gives_nothing && (!peer->session || peer->ended != peer->dialect.families))
            return false;
    }
    return true;
}

static void add_row(void *rows, json_t *row)
{
    json_array_append_new(rows, row);
}

static void on_tick(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct router *router = context;
    const struct routing *routing = &router->forwarding.routing;
    int64_t now = monotonic_ns();
    if (router->changes_seen != routing->changes)
        router->changed_ns = now;
    router->changes_seen = routing->changes;
    bool is_at_rest = now - router->changed_ns >= REST_TIME;

    bool settles = !router->has_settled && ((is_at_rest && has_all_tables(&routing->speaker)) ||
                                            now - router->started_ns >= MOST_STARTUP_TIME);
    router->has_settled |= settles;
    if (settles || now >= router->next_reconcile_ns) {
        forwarding_reconcile(&router->forwarding, router->has_settled);
        router->next_reconcile_ns =
            now + RECONCILE_PERIOD + PAUSE_OVER_WORK * (monotonic_ns() - now);
    }
    if (router->config->is_dry_run && is_at_rest && router->changes_printed != routing->changes) {
        json_t *rows = json_array();
        visit_table(&router->forwarding, "labels", NULL, add_row, rows);
        router->print_table(rows);
        json_decref(rows);
        router->changes_printed = routing->changes;
    }
    if (stop_requested())
        event_base_loopbreak(router->loop);
}

static void serve(struct router *router)
{
    struct event *tick = allocated(event_new(router->loop, -1, EV_PERSIST, on_tick, router));
    struct event *news = allocated(event_new(router->loop, mnl_socket_get_fd(router->watch),
                                             EV_READ | EV_PERSIST, on_interface_news, router));
    struct timeval period = timeval_from_ns(TICK);
    event_add(tick, &period);
    event_add(news, NULL);
    event_base_dispatch(router->loop);
    event_free(tick);
    event_free(news);
}

/* Its ports are bound by now. Before Linux 5.7, binding to an interface takes CAP_NET_RAW. */
static uint64_t needed_capabilities(const struct router_config *config)
{
    uint64_t needed = config->uses_kernel && !config->is_dry_run ? CAPABILITY(CAP_NET_ADMIN) : 0;
    for (size_t i = 0; i < config->speaker.peer_count; i++)
        if (*config->speaker.peers[i].interface && !config->speaker.peers[i].is_passive)
            needed |= CAPABILITY(CAP_NET_RAW);
    return needed;
}

bool router_run(const struct router_config *config, const char *user,
                void (*print_table)(const json_t *rows), struct error *error)
{
    struct router router = {config, print_table, allocated(event_base_new())};
    router.started_ns = router.changed_ns = monotonic_ns();
    /* The socket comes first: it keeps a second router from touching the first one's routes. */
    struct control *control =
        control_open(router.loop, config->control_path, &router.forwarding, error);
    bool ok = control && (router.watch = interface_watch_open(error)) &&
              forwarding_start(&router.forwarding, router.loop, config, error) &&
              privileges_drop(user, needed_capabilities(config), error);
    if (ok)
        serve(&router);
    control_close(control);
    forwarding_stop(&router.forwarding, ok);
    if (router.watch)
        mnl_socket_close(router.watch);
    event_base_free(router.loop);
    return ok;
}
