#include "probe/crew.h"

#include <inttypes.h>
#include <string.h>

#include "base/log.h"
#include "base/stop.h"
#include "base/units.h"

/* A new plan waits this long at most for a new window, so that the old one's is not wasted. */
#define LONGEST_WAIT_FOR_WINDOW SECOND
/* The old shift may be asleep for this long before it sees its end; the new one opens meanwhile. */
#define HANDOVER_NOTICE (50 * MILLISECOND)
/* However fast plans come, a job has no more threads than this. */
#define MOST_SHIFTS 3
#define REFLECTOR_RETRY_PAUSE (10 * SECOND)

struct posting {
    struct shift *shift;
    struct orders *orders; /* the shift holds them */
    bool is_refused;
};

struct job {
    struct job *next;
    char *name;
    struct orders *orders; /* NULL once it is to end */
    bool is_outdated;      /* no shift has these orders and the present settings */
    struct posting postings[MOST_SHIFTS];
    size_t posting_count;
    bool is_running; /* the last shift has been given no end */
    uint32_t wish;   /* probes a second, RATE_UNLIMITED being many; 0 if it sends none */
    struct handover handover;
};

struct crew {
    struct workplace *workplace;
    pthread_mutex_t lock; /* for the rest */
    const struct crew_settings *settings;
    struct job *jobs;
    uint64_t logged_wishes;
    struct reflector *reflector; /* NULL until there is someone to reflect for */
    int64_t callers_due_ns;      /* when the reflector is next to be told of them */
};

static int64_t later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static struct posting *last_posting(struct job *job)
{
    return &job->postings[job->posting_count - 1];
}

static uint64_t sum_wishes(const struct crew *crew)
{
    uint64_t sum = 0;
    for (const struct job *job = crew->jobs; job; job = job->next)
        sum += job->is_running ? job->wish : 0;
    return sum;
}

static uint32_t share_of(const struct crew *crew, const struct job *job, uint64_t wishes)
{
    uint64_t most = crew->settings->most_rate;
    if (most == RATE_UNLIMITED)
        return job->wish > MOST_PLAN_RATE ? RATE_UNLIMITED : job->wish;
    uint64_t share = wishes > most ? job->wish * most / wishes : job->wish;
    return share ? (uint32_t)share : 1;
}

static void share_out(struct crew *crew)
{
    uint64_t wishes = sum_wishes(crew), most = crew->settings->most_rate;
    for (struct job *job = crew->jobs; job; job = job->next)
        if (job->is_running)
            shift_set_rate(last_posting(job)->shift, share_of(crew, job, wishes));
    uint64_t excessive = most != RATE_UNLIMITED && wishes > most ? wishes : 0;
    if (excessive && excessive != crew->logged_wishes)
        log_warning("the jobs ask for %s probes a second, over --max-rate %s; each gets %s",
                    format_count(wishes).text, format_count(most).text,
                    format_percent((double)most / (double)wishes).text);
    crew->logged_wishes = excessive;
}

static void end_shift(struct job *job, int64_t end_ns, bool is_last)
{
    job->handover.start_ns = end_ns;
    job->handover.free_ns = shift_end_at(last_posting(job)->shift, end_ns, is_last);
    job->handover.is_warm = false;
    job->is_running = false;
}

static void relieve(struct job *job, int64_t now_ns, bool can_wait)
{
    const struct orders *old = last_posting(job)->orders, *new = job->orders;
    bool was_warm = shift_is_warm(last_posting(job)->shift);
    int64_t soon = now_ns + HANDOVER_NOTICE;
    int64_t next_window = soon - soon % old->interval_ns + old->interval_ns;
    bool waits = can_wait && was_warm && next_window - soon <= LONGEST_WAIT_FOR_WINDOW;
    end_shift(job, waits ? next_window : later(now_ns, job->handover.start_ns), false);
    job->handover.is_warm = was_warm && old->topology_id == new->topology_id &&
                            old->assignment.plane == new->assignment.plane;
}

static void start_shift(struct crew *crew, struct job *job, int64_t now_ns)
{
    struct orders *orders = job->orders;
    struct engine_settings settings = crew->settings->probing;
    struct error refusal;
    orders_apply(orders, &settings);
    bool is_refused = !orders_check(orders, &settings, &refusal);
    /* Only a clock that stepped back leaves it so far ahead. */
    if (job->handover.start_ns > now_ns + 2 * LONGEST_WAIT_FOR_WINDOW)
        job->handover.start_ns = now_ns;
    if (job->is_running)
        relieve(job, now_ns, !is_refused);
    job->is_running = true;
    job->is_outdated = false;
    job->wish = is_refused || !orders->path_count ? 0
                : settings.rate == RATE_UNLIMITED ? MOST_PLAN_RATE + 1
                                                  : settings.rate;
    settings.rate = share_of(crew, job, job->wish); /* the most that it can come to get */
    struct shift *shift =
        shift_start(crew->workplace, orders, &settings, share_of(crew, job, sum_wishes(crew)),
                    is_refused ? &refusal : NULL, job->handover);
    job->postings[job->posting_count++] = (struct posting){shift, orders, is_refused};
    crew->callers_due_ns = 0;
}

static void tend_job(struct crew *crew, struct job *job, int64_t now_ns)
{
    size_t kept = 0;
    for (size_t i = 0; i < job->posting_count; i++) {
        if (shift_is_over(job->postings[i].shift) && !stop_requested()) {
            shift_free(job->postings[i].shift);
            crew->callers_due_ns = 0;
        } else {
            job->postings[kept++] = job->postings[i];
        }
    }
    job->posting_count = kept;

    int64_t until_ns = job->orders ? job->orders->until_ns : now_ns;
    if (job->is_outdated && until_ns > now_ns && job->posting_count < MOST_SHIFTS)
        start_shift(crew, job, now_ns);
    if (until_ns > now_ns + 2 * CREW_TICK)
        return;
    if (job->is_running) {
        end_shift(job, later(until_ns, now_ns), true);
        log_info("the job %s ends", job_title(job->name));
    }
    orders_release(job->orders);
    job->orders = NULL;
}

static void job_free(struct job *job)
{
    for (size_t i = 0; i < job->posting_count; i++)
        shift_free(job->postings[i].shift);
    orders_release(job->orders);
    free(job->name);
    free(job);
}

/* A reply goes to its caller, so the fence bounds them too. */
static struct prefix_list list_callers(const struct crew *crew)
{
    struct prefix_list callers = {0};
    struct error unused;
    for (const struct job *job = crew->jobs; job; job = job->next) {
        for (size_t p = 0; p < job->posting_count; p++) {
            const struct prefix_list *more = &job->postings[p].orders->callers;
            for (size_t i = 0; !job->postings[p].is_refused && i < more->count; i++)
                if (fence_check_address(&crew->settings->reflecting.fence, &more->items[i].address,
                                        &unused))
                    prefix_list_add(&callers, &more->items[i]);
        }
    }
    return callers;
}

static bool tell_reflector(struct crew *crew, struct error *error)
{
    const struct reflector_settings *settings = &crew->settings->reflecting;
    struct prefix_list callers = list_callers(crew);
    bool ok = true;
    if (!crew->reflector && (callers.count || settings->allowed.count)) {
        crew->reflector = reflector_start(settings, error);
        ok = crew->reflector != NULL;
    }
    if (crew->reflector)
        reflector_allow(crew->reflector, &callers);
    crew->callers_due_ns = ok ? INT64_MAX : monotonic_ns() + REFLECTOR_RETRY_PAUSE;
    free(callers.items);
    return ok;
}

/* With the lock held. A job is remembered until its last window is past, in case it comes back. */
static void tend(struct crew *crew)
{
    int64_t now_ns = bulletin_now(crew->workplace->bulletin);
    for (struct job **link = &crew->jobs, *job; (job = *link);) {
        tend_job(crew, job, now_ns);
        if (job->orders || job->posting_count || now_ns < job->handover.free_ns) {
            link = &job->next;
        } else {
            *link = job->next;
            job_free(job);
        }
    }
    share_out(crew);
    struct error error;
    if (monotonic_ns() >= crew->callers_due_ns && !tell_reflector(crew, &error))
        log_warning("not reflecting: %s", error.message);
}

void crew_tend(struct crew *crew)
{
    pthread_mutex_lock(&crew->lock);
    tend(crew);
    pthread_mutex_unlock(&crew->lock);
}

static void direct(struct crew *crew, const char *name, struct orders *orders)
{
    pthread_mutex_lock(&crew->lock);
    struct job **link = &crew->jobs;
    while (*link && strcmp((*link)->name, name) != 0)
        link = &(*link)->next;
    if (!*link) {
        *link = xcalloc(1, sizeof **link);
        (*link)->name = xstrdup(name);
    }
    orders_release((*link)->orders);
    (*link)->orders = orders;
    (*link)->is_outdated = true;
    tend(crew);
    pthread_mutex_unlock(&crew->lock);
}

void crew_assign(struct crew *crew, struct orders *orders)
{
    log_info("%s has plan %016" PRIx64 " for the job %s: %u path%s", crew->workplace->agent,
             orders->plan_id, job_title(orders->job), orders->path_count,
             plural(orders->path_count));
    direct(crew, orders->job, orders);
}

void crew_dismiss(struct crew *crew, const char *job)
{
    direct(crew, job, NULL);
}

static bool same_prefixes(const struct prefix_list *a, const struct prefix_list *b)
{
    return a->count == b->count &&
           (!a->count || memcmp(a->items, b->items, a->count * sizeof *a->items) == 0);
}

static bool reflect_alike(const struct reflector_settings *a, const struct reflector_settings *b)
{
    return a->rate == b->rate && same_prefixes(&a->allowed, &b->allowed) &&
           same_prefixes(&a->fence.destinations, &b->fence.destinations) &&
           a->fence.first_label == b->fence.first_label &&
           a->fence.last_label == b->fence.last_label;
}

void crew_reconfigure(struct crew *crew, const struct crew_settings *settings)
{
    pthread_mutex_lock(&crew->lock);
    if (!reflect_alike(&crew->settings->reflecting, &settings->reflecting)) {
        reflector_stop(crew->reflector);
        crew->reflector = NULL;
    }
    crew->settings = settings;
    crew->workplace->throttle.rate = settings->most_rate;
    crew->callers_due_ns = 0;
    crew->logged_wishes = 0;
    for (struct job *job = crew->jobs; job; job = job->next)
        job->is_outdated = true;
    tend(crew);
    pthread_mutex_unlock(&crew->lock);
}

struct crew *crew_start(struct workplace *workplace, const struct crew_settings *settings,
                        struct error *error)
{
    struct crew *crew = xcalloc(1, sizeof *crew);
    crew->workplace = workplace;
    crew->settings = settings;
    workplace->throttle.rate = settings->most_rate;
    pthread_mutex_init(&crew->lock, NULL);
    if (tell_reflector(crew, error))
        return crew;
    crew_end(crew);
    return NULL;
}

void crew_end(struct crew *crew)
{
    for (struct job *job; (job = crew->jobs); job_free(job))
        crew->jobs = job->next;
    reflector_stop(crew->reflector);
    pthread_mutex_destroy(&crew->lock);
    free(crew);
}
