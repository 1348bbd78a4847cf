#include "probe/agent.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/log.h"
#include "base/stop.h"
#include "base/units.h"
#include "probe/courier.h"
#include "probe/plane_check.h"
#include "probe/port.h"

#define IDLE_PAUSE (20 * MILLISECOND)
#define REOPEN_PAUSE SECOND

/* The rest go on sweeping, whatever the collector asks. */
#define AIMED_SHARE 0.5

struct agent {
    const char *name;
    const struct engine_settings *settings;
    const struct reflector_settings *reflecting;
    struct reflector *reflector; /* NULL until there is someone to reflect for */
    struct courier *courier;
    struct orders *orders;
    struct engine *engine;
    struct report report;
    int64_t window_ns; /* the start of the window being probed, on the collector's clock */
    bool has_had_replies;
    struct log_limit trouble_log;
};

static void stop_probing(struct agent *agent)
{
    engine_close(agent->engine);
    agent->engine = NULL;
}

static void reflect_for(struct agent *agent, const struct prefix_list *callers)
{
    struct error error;
    if (!agent->reflector && callers->count &&
        !(agent->reflector = reflector_start(agent->reflecting, &error)))
        log_warning("not reflecting: %s", error.message);
    if (agent->reflector)
        reflector_allow(agent->reflector, callers);
}

static void follow_new_orders(struct agent *agent)
{
    struct orders *orders = courier_take_orders(agent->courier);
    if (!orders)
        return;
    stop_probing(agent);
    orders_free(agent->orders);
    agent->orders = orders;
    reflect_for(agent, &orders->callers);

    report_free(&agent->report);
    agent->report.plan_id = orders->plan_id;
    agent->report.path_count = orders->assignment.path_count;
    agent->report.counts = xcalloc(agent->report.path_count, sizeof *agent->report.counts);
    log_info("%s has plan %016" PRIx64 ": %u %s path%s", agent->name, orders->plan_id,
             agent->report.path_count, plane_name(orders->assignment.plane),
             plural(agent->report.path_count));
}

static int64_t current_window(const struct agent *agent)
{
    int64_t now = monotonic_ns() + courier_clock_offset(agent->courier);
    return now - now % agent->orders->interval_ns;
}

static bool start_probing(struct agent *agent, struct error *error)
{
    const struct assignment *assignment = &agent->orders->assignment;
    agent->engine = engine_open(assignment, agent->settings, error);
    if (!agent->engine || !engine_warm_up(agent->engine, WARM_UP_PATIENCE, error))
        return false;
    /* Once the plane is known to work, silence is evidence. */
    agent->has_had_replies |= engine_has_replies(agent->engine);
    bool ok = agent->has_had_replies || !engine_is_unanswered(agent->engine) ||
              check_plane(assignment, agent->settings, error);
    agent->window_ns = current_window(agent);
    return ok;
}

/* Tells the collector that this agent is running, but that its paths are not being probed. */
static void report_blocked(struct agent *agent)
{
    path_counts_clear(agent->report.counts, agent->report.path_count);
    agent->report.prober = (struct prober_counts){.of[PROBER_SEND_FAILURES] = 1};
    agent->report.window_ms = current_window(agent) / MILLISECOND;
    courier_post(agent->courier, &agent->report, agent->orders->report_version);
}

/*
 * Windows are cut by the collector's clock and by when a probe was sent, so that all agents'
 * reports of a window describe the same moments, whatever their own clocks say.
 */
static bool probe_one_window(struct agent *agent, struct error *error)
{
    int64_t interval = agent->orders->interval_ns, timeout = agent->settings->timeout_ns;
    int64_t lag = current_window(agent) - agent->window_ns;
    if (lag < -interval || lag > 2 * interval + timeout) /* a stall, or a step of that clock */
        agent->window_ns += lag;
    int64_t end = agent->window_ns + interval - courier_clock_offset(agent->courier);
    if (!engine_run(agent->engine, end + timeout, error) ||
        !engine_check_gateways(agent->engine, error))
        return false;

    engine_read(agent->engine, courier_clock_offset(agent->courier), agent->report.counts,
                &agent->report.prober);
    engine_restart(agent->engine);
    /* Starting afresh brings a warm-up, for the neighbour discovery that follows a repair. */
    if (report_is_blocked(&agent->report))
        return FAIL(error, "no probe could be sent");
    agent->report.window_ms = agent->window_ns / MILLISECOND;
    courier_post(agent->courier, &agent->report, agent->orders->report_version);
    agent->window_ns += interval;

    struct id_list aimed = courier_aim(agent->courier, agent->orders->plan_id);
    engine_aim(agent->engine, &aimed, AIMED_SHARE);
    id_list_free(&aimed);
    return true;
}

static void probe_until_stopped(struct agent *agent)
{
    while (!stop_requested()) {
        struct error error;
        follow_new_orders(agent);
        if (!agent->orders) {
            sleep_until(monotonic_ns() + IDLE_PAUSE);
        } else if (!(agent->engine ? probe_one_window(agent, &error)
                                   : start_probing(agent, &error))) {
            if (!stop_requested() && log_limit_allows(&agent->trouble_log))
                log_warning("not probing: %s; trying again", error.message);
            stop_probing(agent);
            report_blocked(agent);
            sleep_until(monotonic_ns() + REOPEN_PAUSE);
        }
    }
}

bool agent_run(const char *name, const char *collector_url, const struct engine_settings *settings,
               const struct reflector_settings *reflecting, struct error *error)
{
    struct agent agent = {.name = name, .settings = settings, .reflecting = reflecting};
    snprintf(agent.report.agent, sizeof agent.report.agent, "%s", name);
    if (!port_check_privilege(error) ||
        (reflecting->allowed.count && !(agent.reflector = reflector_start(reflecting, error))) ||
        !(agent.courier = courier_start(name, collector_url, error))) {
        reflector_stop(agent.reflector);
        return false;
    }
    probe_until_stopped(&agent);
    stop_probing(&agent);
    reflector_stop(agent.reflector);
    orders_free(agent.orders);
    report_free(&agent.report);
    return courier_end(agent.courier, error);
}
