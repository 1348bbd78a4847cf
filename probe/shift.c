#include "probe/shift.h"

#include "base/log.h"
#include "base/stop.h"
#include "probe/plane_check.h"
#include "probe/thread.h"

/* How often a shift looks for a new aim, or an end. */
#define STEP (100 * MILLISECOND)
#define REOPEN_PAUSE SECOND
#define BRIEF_WARM_UP (100 * MILLISECOND)

/* The rest go on sweeping, whatever the collector asks. */
#define AIMED_SHARE 0.5

struct shift {
    struct workplace *workplace;
    struct orders *orders;
    struct engine_settings settings;
    char *interface;
    struct error refusal;
    struct leash leash;
    pthread_t thread;
    atomic_bool is_warm, is_over;

    pthread_mutex_t lock;      /* for these two */
    int64_t free_ns, bound_ns; /* it may report the windows between */

    /* The thread's own. */
    int64_t start_ns; /* monotonic */
    struct engine *engine;
    struct report report;
    struct id_list aimed;
    int64_t window_ns; /* the start of the one being probed */
    struct log_limit trouble_log;
};

static int64_t window_at(const struct shift *shift, int64_t ns)
{
    return ns - ns % shift->orders->interval_ns;
}

static int64_t window_from(const struct shift *shift, int64_t ns)
{
    return window_at(shift, ns + shift->orders->interval_ns - 1);
}

static int64_t current_window(const struct shift *shift)
{
    return window_at(shift, bulletin_now(shift->workplace->bulletin));
}

static int64_t to_monotonic(const struct shift *shift, int64_t ns)
{
    return ns - shift->workplace->bulletin->clock_offset_ns;
}

static bool is_on_duty(const struct shift *shift)
{
    return !stop_requested() && monotonic_ns() < shift->leash.until_ns;
}

static void rest_until(const struct shift *shift, int64_t wake_ns)
{
    while (is_on_duty(shift) && monotonic_ns() < wake_ns)
        sleep_until(earlier(wake_ns, monotonic_ns() + STEP));
}

/*
 * The first window that is free and not yet past. A collector without jobs has a clock that can
 * step far back, and waiting for that to catch up would leave the fabric unwatched.
 */
static int64_t first_window(struct shift *shift)
{
    int64_t current = current_window(shift);
    pthread_mutex_lock(&shift->lock);
    if (shift->free_ns > current + 2 * shift->orders->interval_ns + 2 * SECOND)
        shift->free_ns = current;
    int64_t first = shift->free_ns > current ? shift->free_ns : current;
    pthread_mutex_unlock(&shift->lock);
    return first;
}

/* Unless the window is not this shift's. */
static void post(struct shift *shift, int64_t window_ns)
{
    pthread_mutex_lock(&shift->lock);
    bool is_own = window_ns >= shift->free_ns && window_ns < shift->bound_ns;
    if (is_own)
        shift->free_ns = window_ns + shift->orders->interval_ns;
    pthread_mutex_unlock(&shift->lock);
    shift->report.window_ms = window_ns / MILLISECOND;
    if (is_own)
        courier_post(shift->workplace->courier, shift->orders, &shift->report);
}

static bool start_probing(struct shift *shift, struct error *error)
{
    const struct assignment *assignment = &shift->orders->assignment;
    if (*shift->refusal.message)
        return FAIL(error, "its plan is refused: %s", shift->refusal.message);
    struct engine *engine = shift->engine = engine_open(assignment, &shift->settings, error);
    if (!engine)
        return false;
    id_list_free(&shift->aimed);
    rest_until(shift, shift->start_ns);
    rest_until(shift, to_monotonic(shift, first_window(shift)));
    if (!(shift->is_warm ? engine_warm_up_for(engine, BRIEF_WARM_UP, error)
                         : engine_warm_up(engine, WARM_UP_PATIENCE, error)))
        return false;
    /* Once the plane is known to work, silence is evidence. */
    atomic_bool *plane_works = &shift->workplace->plane_works[assignment->plane == PLANE_MPLS];
    if (engine_has_replies(engine))
        *plane_works = true;
    if (!*plane_works && !shift->is_warm && engine_is_unanswered(engine) &&
        !check_plane(assignment, &shift->settings, error))
        return false;
    shift->window_ns = first_window(shift);
    shift->is_warm = true;
    return true;
}

/* Runs until each probe of the window has had its time, and says whether the shift ends with it. */
static bool run_window(struct shift *shift, bool *is_last, struct error *error)
{
    for (;;) {
        int64_t end = to_monotonic(shift, shift->window_ns + shift->orders->interval_ns);
        int64_t until = shift->leash.until_ns, step = monotonic_ns() + STEP;
        int64_t due = earlier(end, until) + shift->settings.timeout_ns;
        *is_last = until <= end;
        if (bulletin_read_aim(shift->workplace->bulletin, shift->orders->plan_id, &shift->aimed))
            engine_aim(shift->engine, &shift->aimed, AIMED_SHARE);
        if (!engine_run(shift->engine, earlier(due, step), error))
            return false;
        /* No end lies further ahead than this, unless the clock has stepped back. */
        if (due <= step || end - step > 2 * shift->orders->interval_ns + 2 * SECOND ||
            stop_requested())
            return true;
    }
}

/*
 * Windows are cut by the collector's clock and by when a probe was sent, so that all agents'
 * reports of a window describe the same moments, whatever their own clocks say.
 */
static bool probe_windows(struct shift *shift, struct error *error)
{
    int64_t interval = shift->orders->interval_ns;
    for (bool is_last = false; !is_last;) {
        if (!run_window(shift, &is_last, error) || !engine_check_gateways(shift->engine, error))
            return false;
        if (stop_requested()) /* the next run may come in time for this window */
            return true;
        engine_read(shift->engine, shift->workplace->bulletin->clock_offset_ns,
                    shift->report.counts, &shift->report.prober);
        engine_restart(shift->engine);
        /* Starting afresh brings a warm-up, for the neighbour discovery that follows a repair. */
        if (report_is_blocked(&shift->report))
            return FAIL(error, "no probe could be sent");
        int64_t first = first_window(shift);
        if (shift->window_ns <= first) /* else the clock has stepped back */
            post(shift, shift->window_ns);
        shift->window_ns += interval;
        /* After a stall, or a step of that clock. */
        if (llabs(first - shift->window_ns) > 2 * interval + shift->settings.timeout_ns)
            shift->window_ns = first;
    }
    return true;
}

/* Tells the collector that this agent is running, but that these paths are not being probed. */
static void report_blocked(struct shift *shift, const struct error *error)
{
    shift->is_warm = false;
    if (!stop_requested() && log_limit_allows(&shift->trouble_log))
        log_warning("not probing for the job %s: %s%s", job_title(shift->orders->job),
                    error->message, *shift->refusal.message ? "" : "; trying again");
    rest_until(shift, shift->start_ns);
    path_counts_clear(shift->report.counts, shift->report.path_count);
    shift->report.prober = (struct prober_counts){.of[PROBER_SEND_FAILURES] = 1};
    int64_t window = first_window(shift);
    if (is_on_duty(shift) && window <= current_window(shift))
        post(shift, window);
}

static void *work(void *context)
{
    struct shift *shift = context;
    while (is_on_duty(shift)) {
        struct error error;
        bool is_idle = !shift->orders->path_count && !*shift->refusal.message;
        bool ok = is_idle || (start_probing(shift, &error) &&
                              (!is_on_duty(shift) || probe_windows(shift, &error)));
        if (!ok)
            report_blocked(shift, &error);
        engine_close(shift->engine);
        shift->engine = NULL;
        rest_until(shift, monotonic_ns() + REOPEN_PAUSE);
    }
    shift->is_over = true;
    return NULL;
}

struct shift *shift_start(struct workplace *workplace, struct orders *orders,
                          const struct engine_settings *settings, uint32_t rate,
                          const struct error *refusal, struct handover handover)
{
    struct shift *shift = xcalloc(1, sizeof *shift);
    shift->workplace = workplace;
    shift->orders = orders_hold(orders);
    shift->settings = *settings;
    shift->settings.gateway.interface = shift->interface = xstrdup(settings->gateway.interface);
    shift->settings.gateway.fence = fence_copy(&settings->gateway.fence);
    shift->settings.leash = &shift->leash;
    shift->leash.rate = rate;
    shift->leash.until_ns = INT64_MAX;
    shift->leash.throttle = &workplace->throttle;
    shift->refusal = refusal ? *refusal : (struct error){{0}};
    shift->is_warm = handover.is_warm && !refusal && orders->path_count;
    shift->start_ns = to_monotonic(shift, handover.start_ns);
    shift->free_ns = window_from(shift, handover.free_ns);
    shift->bound_ns = INT64_MAX;

    snprintf(shift->report.agent, sizeof shift->report.agent, "%s", workplace->agent);
    shift->report.plan_id = orders->plan_id;
    shift->report.path_count = orders->path_count;
    shift->report.counts = xcalloc(orders->path_count, sizeof *shift->report.counts);
    pthread_mutex_init(&shift->lock, NULL);
    shift->thread = thread_start(work, shift);
    return shift;
}

void shift_set_rate(struct shift *shift, uint32_t rate)
{
    shift->leash.rate = rate;
}

bool shift_is_warm(const struct shift *shift)
{
    return shift->is_warm;
}

int64_t shift_end_at(struct shift *shift, int64_t end_ns, bool is_last)
{
    pthread_mutex_lock(&shift->lock);
    shift->bound_ns = is_last ? window_from(shift, end_ns) : window_at(shift, end_ns);
    int64_t free_ns = shift->free_ns > shift->bound_ns ? shift->free_ns : shift->bound_ns;
    pthread_mutex_unlock(&shift->lock);
    shift->leash.until_ns = to_monotonic(shift, end_ns);
    return free_ns;
}

bool shift_is_over(const struct shift *shift)
{
    return shift->is_over;
}

void shift_free(struct shift *shift)
{
    pthread_join(shift->thread, NULL);
    pthread_mutex_destroy(&shift->lock);
    orders_release(shift->orders);
    report_free(&shift->report);
    id_list_free(&shift->aimed);
    fence_free(&shift->settings.gateway.fence);
    free(shift->interface);
    free(shift);
}
