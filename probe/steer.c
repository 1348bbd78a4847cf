#include "probe/steer.h"

#include <poll.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/privileges.h"
#include "base/stop.h"
#include "base/units.h"
#include "label/interface_watch.h"
#include "probe/steer_guard.h"
#include "probe/steer_kernel.h"

#define TICK_MS 200
#define SURVEY_INTERVAL (5 * SECOND)

struct steerer {
    const struct steer_settings *settings;
    struct steer_kernel kernel;
    json_t *answer; /* from which the paths were read */
    struct steer_paths paths;
    bool is_fresh;     /* else the paths are those to fall back on */
    bool needs_choice; /* they are new, or one is on its way back */
    bool needs_applying;
    int64_t fresh_ns, next_survey_ns;
    struct log_limit answer_log;
};

/* Releases the answer, or keeps it. */
static bool adopt(struct steerer *steerer, json_t *answer, bool is_fresh)
{
    struct steer_paths paths;
    struct error error;
    bool ok = steer_paths_read(&paths, answer, !is_fresh, steerer->settings->srh, &error);
    if (!ok && log_limit_allows(&steerer->answer_log))
        log_warning("ignoring the collector's paths: %s", error.message);
    for (size_t i = 0; ok && i < paths.count; i++) {
        struct steer_destination *to = &paths.destinations[i];
        const struct steer_destination *before = steer_paths_find(&steerer->paths, to->name);
        if (before)
            choice_inherit(to, before);
    }
    steer_paths_free(ok ? &steerer->paths : &paths);
    json_decref(ok ? steerer->answer : answer);
    if (!ok)
        return false;
    if (is_fresh && !steerer->is_fresh)
        log_info("following the collector's paths to %zu destination%s", paths.count,
                 plural(paths.count));
    else if (!is_fresh && !steerer->answer)
        log_info("the collector has no fresh evidence yet, so plain ECMP stays");
    steerer->paths = paths;
    steerer->answer = answer;
    steerer->is_fresh = is_fresh;
    steerer->needs_choice = steerer->needs_applying = true;
    return true;
}

/* A short lack of evidence, as when collectors hand over, must not put flows back on a fault. */
static bool take_answer(struct steerer *steerer, json_t *answer, int64_t now_ns,
                        struct error *error)
{
    bool is_fresh = get_flag(answer, "fresh"), is_first = !steerer->answer;
    enum plane plane = steerer->paths.plane;
    if (steerer->is_fresh && !is_fresh) {
        json_decref(answer);
        return true;
    }
    if (!adopt(steerer, answer, is_fresh))
        return true;
    steerer->fresh_ns = is_fresh ? now_ns : steerer->fresh_ns;
    return (!is_first && plane == steerer->paths.plane) ||
           steer_kernel_check(&steerer->kernel, steerer->paths.plane, error);
}

static void fall_back(struct steerer *steerer)
{
    log_warning("no fresh paths for %s, so back to plain ECMP",
                format_duration(steerer->settings->stale_ns).text);
    if (adopt(steerer, json_incref(steerer->answer), false))
        return;
    steer_paths_free(&steerer->paths);
    steerer->is_fresh = false;
    steerer->needs_applying = true;
}

static void choose(struct steerer *steerer, int64_t now_ns)
{
    steerer->needs_choice = false;
    for (size_t i = 0; i < steerer->paths.count; i++) {
        struct steer_destination *to = &steerer->paths.destinations[i];
        struct choice_news news = choice_update(to, &steerer->settings->rules, now_ns);
        bool holds_bad = false;
        for (uint32_t p = 0; p < to->path_count; p++) {
            holds_bad |= to->paths[p].standing == PATH_HELD_IN;
            steerer->needs_choice |= to->paths[p].standing == PATH_RETURNING;
        }
        steerer->needs_applying |= news.slots;
        if (!news.standings)
            continue;
        char *text = choice_describe(to);
        (holds_bad ? log_warning : log_info)(
            "%s to %s", steerer->settings->is_dry ? "would steer" : "steering", text);
        free(text);
    }
}

static void keep_up(struct steerer *steerer, int64_t now_ns)
{
    if (steerer->is_fresh && now_ns - steerer->fresh_ns > steerer->settings->stale_ns)
        fall_back(steerer);
    if (steerer->needs_choice)
        choose(steerer, now_ns);
    if (now_ns >= steerer->next_survey_ns) {
        steer_kernel_survey(&steerer->kernel);
        steerer->next_survey_ns = now_ns + SURVEY_INTERVAL;
        steerer->needs_applying = true;
    }
    if (steerer->needs_applying)
        steer_kernel_apply(&steerer->kernel, &steerer->paths);
    steerer->needs_applying = false;
}

/* Soon, and not at once: a host's own routes come a moment after its link, and events in bursts. */
static void survey_soon(void *context, uint32_t interface, bool is_up)
{
    (void)interface, (void)is_up;
    struct steerer *steerer = context;
    int64_t soon_ns = monotonic_ns() + TICK_MS * MILLISECOND;
    steerer->next_survey_ns = soon_ns < steerer->next_survey_ns ? soon_ns : steerer->next_survey_ns;
}

static bool follow(struct steerer *steerer, struct steer_feed *feed, struct error *error)
{
    const struct steer_settings *settings = steerer->settings;
    struct mnl_socket *watch = interface_watch_open(error);
    bool ok = watch != NULL;
    while (ok && !stop_requested()) {
        struct pollfd sources[] = {{steer_feed_descriptor(feed), POLLIN},
                                   {mnl_socket_get_fd(watch), POLLIN}};
        poll(sources, COUNT_OF(sources), TICK_MS);
        interface_watch_read(watch, survey_soon, steerer);
        struct client *client =
            reload_take_request() ? settings->reconnect(settings->context) : NULL;
        if (client)
            steer_feed_use(feed, client);
        json_t *answer;
        ok = steer_feed_take(feed, &answer, error);
        if (!ok)
            json_decref(answer);
        ok = ok && (!answer || take_answer(steerer, answer, monotonic_ns(), error));
        if (ok)
            keep_up(steerer, monotonic_ns());
    }
    if (watch)
        mnl_socket_close(watch);
    return ok;
}

/* Loading takes more privilege than running does. */
static bool load_and_drop(struct steerer *steerer, struct error *error)
{
    static const enum flowlet_unit units[] = {
        [STEER_FLOW] = BY_FLOW, [STEER_FLOWLET] = BY_FLOWLET, [STEER_PACKET] = BY_PACKET};
    const struct steer_settings *settings = steerer->settings;
    struct steer_kernel *kernel = &steerer->kernel;
    kernel->is_dry = settings->is_dry;
    kernel->metric = settings->metric;
    kernel->uses_program = settings->mode != STEER_ROUTES;
    if (kernel->uses_program && !kernel->is_dry) {
        kernel->flowlets = flowlets_open(units[settings->mode], settings->gap_ns, error);
        if (!kernel->flowlets)
            return false;
    }
    uint64_t kept = CAPABILITY(CAP_NET_ADMIN) | (kernel->uses_program ? CAPABILITY(CAP_BPF) : 0);
    return privileges_drop(settings->user, kernel->is_dry ? 0 : kept, error);
}

bool steer_run(const struct steer_settings *settings, struct client *client, struct error *error)
{
    struct steerer steerer = {settings};
    struct steer_guard guard = {0};
    struct error later;
    bool ok =
        load_and_drop(&steerer, error) && (settings->is_dry || steer_guard_start(&guard, error));
    bool is_guarded = ok && !settings->is_dry;
    ok = ok && steer_kernel_open(&steerer.kernel, error);
    if (ok) {
        struct steer_feed *feed = steer_feed_start(client, &settings->question);
        ok = follow(&steerer, feed, error);
        steer_feed_end(feed);
    } else {
        client_close(client);
    }
    steer_kernel_close(&steerer.kernel);
    steer_paths_free(&steerer.paths);
    json_decref(steerer.answer);
    return (!is_guarded || steer_guard_end(&guard, ok ? error : &later)) && ok;
}

enum steer_mode steer_usual_mode(void)
{
    struct error unused;
    struct netlink *netlink = netlink_open(&unused);
    bool needs_program = netlink && !fib_can_push_sids(netlink) && !fib_can_push_labels(netlink);
    netlink_close(netlink);
    return needs_program && flowlets_check_built(&unused) ? STEER_FLOW : STEER_ROUTES;
}
