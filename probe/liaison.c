#include "probe/liaison.h"

#include <ifaddrs.h>
#include <malloc.h>
#include <string.h>

#include "base/json.h"
#include "base/log.h"
#include "base/stop.h"
#include "base/units.h"
#include "probe/thread.h"

#define MOST_ADDRESS_TEXT 2048
#define POLL_WAIT (4 * SECOND)
#define POLL_GRACE (2 * SECOND)
#define PLAN_TIMEOUT (10 * SECOND)
/* While a plan is still to come. */
#define PLAN_PAUSE (200 * MILLISECOND)
#define RETRY_PAUSE (500 * MILLISECOND)
/* Between rounds, even if a collector holds no poll. */
#define LEAST_PAUSE (50 * MILLISECOND)
/* How often a collector without jobs is asked whether it has been upgraded. */
#define UPGRADE_PAUSE (10 * SECOND)

struct known_job {
    char name[MOST_JOB_NAME + 1];
    uint64_t plan_id;
    bool has_paths;
};

struct liaison {
    const char *agent;
    struct bulletin *bulletin;
    struct crew *crew;
    pthread_t thread;
    _Atomic(struct client *) new_client;

    /* The thread's own. */
    struct client *client;
    struct known_job jobs[MOST_JOBS];
    size_t job_count;
    char *revision;  /* of the last orders, or NULL */
    bool is_behind;  /* a plan is still to be fetched */
    bool is_jobless; /* the collector has plans, but no orders */
    int64_t upgrade_check_ns;
    uint64_t answers_seen;
    bool was_away;
    struct log_limit trouble_log, excess_log;
    struct error refusal;
};

/* By these, a collector that learns from BGP finds this host's switch. The caller frees them. */
static char *own_addresses(void)
{
    struct buffer text = {0};
    struct ifaddrs *all = NULL;
    buffer_append(&text, "", 0);
    getifaddrs(&all);
    for (const struct ifaddrs *entry = all; entry && text.length < MOST_ADDRESS_TEXT;
         entry = entry->ifa_next) {
        struct address address = address_from_socket(entry->ifa_addr);
        if (address.family && !address_is_loopback(&address) && !address_is_link_local(&address))
            buffer_printf(&text, "%s%s", text.length ? "," : "", address_format(&address).text);
    }
    freeifaddrs(all);
    return text.bytes;
}

static void ask(struct liaison *liaison, const struct request *request, bool may_be_held,
                struct response *response, struct error *error)
{
    struct client *client = atomic_exchange(&liaison->new_client, NULL);
    if (client) {
        client_close(liaison->client);
        liaison->client = client;
    }
    int64_t asked_ns = monotonic_ns();
    client_request(liaison->client, request, response, error);
    if (!may_be_held)
        bulletin_note_clock(liaison->bulletin, response->body, asked_ns, monotonic_ns());
}

static void note_success(struct liaison *liaison)
{
    liaison->bulletin->is_welcome = true;
    if (liaison->was_away)
        log_info("the collector answers");
    liaison->was_away = false;
}

/* At the start a refusal is a mistake to show at once; later it may be the collector's. */
static void note_failure(struct liaison *liaison, const struct response *response,
                         struct error *error)
{
    long status = response->status;
    bool is_for_token = status == 401 || status == 403;
    if (is_for_token)
        error_prefix(error, "no valid token for %s (see --token-file)", liaison->agent);
    if (!liaison->bulletin->is_welcome &&
        (is_for_token || (response->body && (status == 400 || status == 404)))) {
        liaison->refusal = *error;
        stop_request();
    } else if (!stop_requested() && log_limit_allows(&liaison->trouble_log)) {
        log_warning("%s; %strying again", error->message,
                    liaison->job_count ? "probing on, and " : "");
        liaison->was_away = true;
    }
}

static struct known_job *find_job(struct liaison *liaison, const char *name)
{
    for (size_t i = 0; i < liaison->job_count; i++)
        if (strcmp(liaison->jobs[i].name, name) == 0)
            return &liaison->jobs[i];
    return NULL;
}

static void dismiss(struct liaison *liaison, struct known_job *job)
{
    crew_dismiss(liaison->crew, job->name);
    *job = liaison->jobs[--liaison->job_count];
}

static void accept_plan(struct liaison *liaison, const char *name, const json_t *body)
{
    struct known_job *job = find_job(liaison, name);
    if (job && job->plan_id == plan_id_in(body))
        return;
    struct orders *orders = orders_read(name, plan_id_in(body), json_object_get(body, "plan"));
    job = job ? job : &liaison->jobs[liaison->job_count++];
    *job = (struct known_job){.plan_id = orders->plan_id, .has_paths = orders->path_count > 0};
    snprintf(job->name, sizeof job->name, "%s", name);
    crew_assign(liaison->crew, orders);
}

enum fetching { FETCHED, PENDING, FAILED };

/* The name is empty for a collector without jobs, whose one plan takes the place of all. */
static enum fetching fetch_plan(struct liaison *liaison, const char *name)
{
    char *addresses = *name ? NULL : own_addresses();
    const char *const query[] = {"agent", liaison->agent, *name ? "job" : "addresses",
                                 *name ? name : addresses, NULL};
    struct response response;
    struct error error;
    struct request request = {.path = "/v1/plan", .query = query, .timeout_ns = PLAN_TIMEOUT};
    ask(liaison, &request, false, &response, &error);
    free(addresses);
    bool ok = response.body && response.status == 200 &&
              ((json_is_object(json_object_get(response.body, "plan")) &&
                liaison->bulletin->knows_clock) ||
               FAIL(&error, "the collector's answer lacks the plan or the time"));
    if (ok) {
        note_success(liaison);
        for (size_t i = liaison->job_count; !*name && i-- > 0;)
            if (*liaison->jobs[i].name)
                dismiss(liaison, &liaison->jobs[i]);
        accept_plan(liaison, name, response.body);
    } else if (response.status != 202) {
        note_failure(liaison, &response, &error);
    }
    json_decref(response.body);
    malloc_trim(0); /* a plan's JSON is several times all else, and glibc would keep its memory */
    return ok ? FETCHED : response.status == 202 ? PENDING : FAILED;
}

static bool lists(const json_t *jobs, const char *name)
{
    for (size_t i = 0; *name && i < json_array_size(jobs); i++)
        if (strcmp(get_text(json_array_get(jobs, i), "job"), name) == 0)
            return true;
    return false;
}

static void follow(struct liaison *liaison, const json_t *jobs)
{
    for (size_t i = liaison->job_count; i-- > 0;)
        if (!lists(jobs, liaison->jobs[i].name))
            dismiss(liaison, &liaison->jobs[i]);
    liaison->is_behind = false;
    for (size_t i = 0; i < json_array_size(jobs) && !stop_requested(); i++) {
        const json_t *entry = json_array_get(jobs, i);
        const char *name = get_text(entry, "job");
        const struct known_job *job = find_job(liaison, name);
        if (job && job->plan_id == plan_id_in(entry))
            continue;
        if (*name && strlen(name) <= MOST_JOB_NAME && (job || liaison->job_count < MOST_JOBS))
            liaison->is_behind |= fetch_plan(liaison, name) != FETCHED;
        else if (log_limit_allows(&liaison->excess_log))
            log_warning("not running the job \"%.64s\": an agent takes %d, with names of 1 to %d "
                        "bytes",
                        name, MOST_JOBS, MOST_JOB_NAME);
    }
}

/* A collector without jobs tells of a new plan only in its answers to reports. */
static int64_t follow_jobless(struct liaison *liaison)
{
    const struct known_job *job = find_job(liaison, "");
    uint64_t answers = liaison->bulletin->answer_count;
    liaison->is_behind |=
        !job || !job->has_paths ||
        (answers != liaison->answers_seen && liaison->bulletin->answered_plan_id != job->plan_id);
    liaison->answers_seen = answers;
    enum fetching outcome = liaison->is_behind ? fetch_plan(liaison, "") : FETCHED;
    liaison->is_behind = outcome != FETCHED;
    if (outcome == FAILED) /* it may be a newer collector that does not know this host yet */
        liaison->upgrade_check_ns = 0;
    return outcome == PENDING                              ? PLAN_PAUSE
           : outcome == FAILED || (job && !job->has_paths) ? RETRY_PAUSE
                                                           : LEAST_PAUSE;
}

/* Returns how long after its start the next round may start. */
static int64_t poll_orders(struct liaison *liaison)
{
    int64_t wait_ns = liaison->is_behind ? PLAN_PAUSE : POLL_WAIT;
    struct short_text wait = format_duration(wait_ns);
    char *addresses = own_addresses(), *known = liaison->revision;
    const char *const query[] = {"agent",   liaison->agent,         "addresses", addresses, "wait",
                                 wait.text, known ? "known" : NULL, known,       NULL};
    struct request request = {
        .path = "/v1/orders", .query = query, .timeout_ns = (known ? wait_ns : 0) + POLL_GRACE};
    struct response response;
    struct error error;
    ask(liaison, &request, known != NULL, &response, &error);
    free(addresses);
    free(known);
    liaison->revision = NULL;

    const json_t *jobs = json_object_get(response.body, "jobs");
    int64_t pause_ns = RETRY_PAUSE;
    liaison->is_jobless = response.status == 404;
    if (liaison->is_jobless) {
        liaison->upgrade_check_ns = monotonic_ns() + UPGRADE_PAUSE;
        pause_ns = follow_jobless(liaison);
    } else if (response.body && response.status == 200 &&
               (json_is_array(jobs) || FAIL(&error, "the collector's orders list no jobs"))) {
        note_success(liaison);
        liaison->revision = xstrdup(get_text(response.body, "revision"));
        follow(liaison, jobs);
        pause_ns = LEAST_PAUSE;
    } else {
        note_failure(liaison, &response, &error);
    }
    json_decref(response.body);
    return pause_ns;
}

static void *serve(void *context)
{
    struct liaison *liaison = context;
    while (!stop_requested()) {
        int64_t next_ns = monotonic_ns();
        next_ns += liaison->is_jobless && next_ns < liaison->upgrade_check_ns
                       ? follow_jobless(liaison)
                       : poll_orders(liaison);
        while (!stop_requested() && monotonic_ns() < next_ns)
            sleep_until(monotonic_ns() + LEAST_PAUSE);
    }
    return NULL;
}

struct liaison *liaison_start(const char *agent, struct client *client, struct bulletin *bulletin,
                              struct crew *crew)
{
    struct liaison *liaison = xcalloc(1, sizeof *liaison);
    liaison->agent = agent;
    liaison->client = client;
    liaison->bulletin = bulletin;
    liaison->crew = crew;
    liaison->thread = thread_start(serve, liaison);
    return liaison;
}

void liaison_change_client(struct liaison *liaison, struct client *client)
{
    client_close(atomic_exchange(&liaison->new_client, client));
}

bool liaison_end(struct liaison *liaison, struct error *error)
{
    pthread_join(liaison->thread, NULL);
    bool ok = !*liaison->refusal.message || FAIL(error, "%s", liaison->refusal.message);
    client_close(liaison->client);
    client_close(liaison->new_client);
    free(liaison->revision);
    free(liaison);
    return ok;
}
