#include "probe/courier.h"

#include <ifaddrs.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/stop.h"
#include "probe/client.h"

#define MOST_ADDRESS_TEXT 2048
#define QUEUE_LENGTH 1200
#define QUEUE_BYTES ((size_t)4 << 20)
#define RETRY_PAUSE (500 * MILLISECOND)
#define PLAN_PAUSE (200 * MILLISECOND)
/* A slower exchange says little about the collector's clock. */
#define SLOWEST_CLOCK_READING (50 * MILLISECOND)
/* Beyond the exchange's own time, a smaller change is only noise. */
#define CLOCK_TOLERANCE (3 * MILLISECOND)

struct courier {
    const char *name;
    pthread_t thread;

    /* The thread's own. */
    struct client *client;
    uint64_t plan_id;
    bool wants_plan, was_away, knows_clock;
    struct log_limit trouble_log;
    struct error refusal;

    pthread_mutex_t lock; /* for the rest */
    pthread_cond_t has_work;
    struct orders *orders;
    int64_t clock_offset_ns;
    struct id_list aimed;
    uint64_t aimed_plan_id;
    struct buffer queue[QUEUE_LENGTH];
    size_t queue_start, queue_count, queue_bytes;
    struct log_limit overflow_log;
};

void orders_free(struct orders *orders)
{
    if (!orders)
        return;
    assignment_free(&orders->assignment);
    free(orders->callers.items);
    free(orders);
}

static void note_clock(struct courier *courier, const json_t *body, int64_t asked_ns)
{
    int64_t now = monotonic_ns(), collector_ms = (int64_t)(get_count(body, "now_ms") % (1LL << 43));
    if (!collector_ms || (courier->knows_clock && now - asked_ns > SLOWEST_CLOCK_READING))
        return;
    int64_t offset = collector_ms * MILLISECOND - now;
    pthread_mutex_lock(&courier->lock);
    if (!courier->knows_clock ||
        llabs(offset - courier->clock_offset_ns) > now - asked_ns + CLOCK_TOLERANCE)
        courier->clock_offset_ns = offset;
    pthread_mutex_unlock(&courier->lock);
    courier->knows_clock = true;
}

/* False if the request should be made again later. */
static bool ask(struct courier *courier, const char *path, const char *const *query,
                const struct buffer *upload, struct response *response, struct error *error)
{
    int64_t asked = monotonic_ns();
    bool answered = client_request(courier->client, path, query, upload, response, error);
    if (answered)
        note_clock(courier, response->body, asked);
    /* A report too large for the collector is refused without JSON, and for good. */
    bool is_final = (answered && response->status < 500) || response->status == 413;
    if (!is_final && !stop_requested() && log_limit_allows(&courier->trouble_log))
        log_warning("%s; trying again", error->message);
    if (is_final && courier->was_away)
        log_info("the collector answers");
    courier->was_away = !is_final;
    return is_final;
}

static uint64_t plan_id_in(const json_t *body)
{
    return strtoull(get_text(body, "plan_id"), NULL, 16);
}

static bool read_callers(const json_t *list, struct prefix_list *callers, struct error *error)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *text = json_string_value(json_array_get(list, i));
        struct address address;
        if (!address_parse(text ? text : "", AF_UNSPEC, &address, error))
            return FAIL_WITHIN(error, "the plan's reflect_for");
        struct prefix prefix = host_prefix(&address);
        prefix_list_add(callers, &prefix);
    }
    return true;
}

static void note_aim(struct courier *courier, const json_t *body)
{
    const json_t *list = json_object_get(body, "aim");
    pthread_mutex_lock(&courier->lock);
    courier->aimed_plan_id = plan_id_in(body);
    courier->aimed.count = 0;
    for (size_t i = 0; i < json_array_size(list); i++)
        id_list_add(&courier->aimed, (uint32_t)json_integer_value(json_array_get(list, i)));
    pthread_mutex_unlock(&courier->lock);
}

static bool accept_orders(struct courier *courier, const json_t *body, struct error *error)
{
    const json_t *plan = json_object_get(body, "plan");
    uint64_t interval_ms = get_count(plan, "interval_ms");
    if (!interval_ms || interval_ms > HOUR / MILLISECOND || !courier->knows_clock)
        return FAIL(error, "the collector's plan has no valid interval or time");
    struct orders *orders = xcalloc(1, sizeof *orders);
    orders->plan_id = plan_id_in(body);
    orders->interval_ns = (int64_t)interval_ms * MILLISECOND;
    orders->report_version =
        get_count(plan, "report_version") < REPORT_VERSION ? 1 : REPORT_VERSION;
    if (!assignment_from_json(plan, &orders->assignment, error) ||
        !read_callers(json_object_get(plan, "reflect_for"), &orders->callers, error)) {
        orders_free(orders);
        return false;
    }
    courier->plan_id = orders->plan_id;
    pthread_mutex_lock(&courier->lock);
    orders_free(courier->orders);
    courier->orders = orders;
    pthread_mutex_unlock(&courier->lock);
    return true;
}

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

static bool fetch_plan(struct courier *courier)
{
    char *addresses = own_addresses();
    const char *const query[] = {"agent", courier->name, "addresses", addresses, NULL};
    struct response response;
    struct error error;
    bool answered = ask(courier, "/v1/plan", query, NULL, &response, &error);
    free(addresses);
    if (answered && response.status != 202) {
        bool ok = response.status == 200 && (plan_id_in(response.body) == courier->plan_id ||
                                             accept_orders(courier, response.body, &error));
        courier->wants_plan = !ok;
        /* At the start this is a mistake to show at once; later it may be the collector's. */
        if (!ok && !courier->plan_id) {
            courier->refusal = error;
            stop_request();
        } else if (!ok && log_limit_allows(&courier->trouble_log)) {
            log_warning("%s; keeping the old plan", error.message);
        }
    }
    json_decref(response.body);
    return answered;
}

static bool deliver(struct courier *courier, const struct buffer *report)
{
    struct response response;
    struct error error;
    bool answered = ask(courier, "/v1/reports", NULL, report, &response, &error);
    if (answered) {
        note_aim(courier, response.body);
        courier->wants_plan |= plan_id_in(response.body) != courier->plan_id;
        if (response.status != 200 && log_limit_allows(&courier->trouble_log))
            log_warning("dropped a report: %s", error.message);
    }
    json_decref(response.body);
    return answered;
}

/* With the lock held. */
static struct buffer dequeue(struct courier *courier)
{
    struct buffer report = courier->queue[courier->queue_start];
    courier->queue_start = (courier->queue_start + 1) % QUEUE_LENGTH;
    courier->queue_count--;
    courier->queue_bytes -= report.length;
    return report;
}

/* Waits for a stop or the time, and with `report` also for a report to put there. */
static void await(struct courier *courier, int64_t pause_ns, struct buffer *report)
{
    struct timespec deadline = timespec_from_ns(monotonic_ns() + pause_ns);
    pthread_mutex_lock(&courier->lock);
    while (!stop_requested() && !(report && courier->queue_count) &&
           pthread_cond_clockwait(&courier->has_work, &courier->lock, CLOCK_MONOTONIC, &deadline) ==
               0)
        continue;
    if (report && courier->queue_count)
        *report = dequeue(courier);
    pthread_mutex_unlock(&courier->lock);
}

static void *serve(void *context)
{
    struct courier *courier = context;
    struct buffer report = {0};
    while (!stop_requested()) {
        bool answered = !courier->wants_plan || fetch_plan(courier);
        if (answered && !report.length)
            await(courier, courier->wants_plan ? PLAN_PAUSE : MINUTE, &report);
        if (answered && report.length && (answered = deliver(courier, &report)))
            buffer_free(&report);
        if (!answered) {
            note_aim(courier, NULL); /* an aim that nobody renews would last for ever */
            await(courier, RETRY_PAUSE, NULL);
        }
    }
    buffer_free(&report);
    return NULL;
}

struct courier *courier_start(const char *name, const char *url, struct error *error)
{
    struct client *client = client_open(url, error);
    if (!client)
        return NULL;
    struct courier *courier = xcalloc(1, sizeof *courier);
    courier->name = name;
    courier->client = client;
    courier->wants_plan = true;
    pthread_mutex_init(&courier->lock, NULL);
    pthread_cond_init(&courier->has_work, NULL);

    /* Signals go to the probing thread, whose sleep they must end. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    int cause = pthread_create(&courier->thread, NULL, serve, courier);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (cause)
        log_fatal("cannot start a thread: %s", strerror(cause));
    return courier;
}

bool courier_end(struct courier *courier, struct error *error)
{
    pthread_mutex_lock(&courier->lock);
    stop_request();
    pthread_cond_signal(&courier->has_work);
    pthread_mutex_unlock(&courier->lock);
    pthread_join(courier->thread, NULL);

    bool ok = !*courier->refusal.message || FAIL(error, "%s", courier->refusal.message);
    while (courier->queue_count)
        free(dequeue(courier).bytes);
    orders_free(courier->orders);
    id_list_free(&courier->aimed);
    client_close(courier->client);
    pthread_mutex_destroy(&courier->lock);
    pthread_cond_destroy(&courier->has_work);
    free(courier);
    return ok;
}

struct orders *courier_take_orders(struct courier *courier)
{
    pthread_mutex_lock(&courier->lock);
    struct orders *orders = courier->orders;
    courier->orders = NULL;
    pthread_mutex_unlock(&courier->lock);
    return orders;
}

int64_t courier_clock_offset(struct courier *courier)
{
    pthread_mutex_lock(&courier->lock);
    int64_t offset = courier->clock_offset_ns;
    pthread_mutex_unlock(&courier->lock);
    return offset;
}

struct id_list courier_aim(struct courier *courier, uint64_t plan_id)
{
    struct id_list paths = {0};
    pthread_mutex_lock(&courier->lock);
    for (uint32_t i = 0; courier->aimed_plan_id == plan_id && i < courier->aimed.count; i++)
        id_list_add(&paths, courier->aimed.ids[i]);
    pthread_mutex_unlock(&courier->lock);
    return paths;
}

void courier_post(struct courier *courier, const struct report *report, unsigned version)
{
    struct buffer packed = {0};
    report_pack(report, version, &packed);
    pthread_mutex_lock(&courier->lock);
    while (courier->queue_count == QUEUE_LENGTH || courier->queue_bytes > QUEUE_BYTES) {
        free(dequeue(courier).bytes);
        if (log_limit_allows(&courier->overflow_log))
            log_warning("the collector has been away too long; dropping the oldest reports");
    }
    courier->queue[(courier->queue_start + courier->queue_count++) % QUEUE_LENGTH] = packed;
    courier->queue_bytes += packed.length;
    pthread_cond_signal(&courier->has_work);
    pthread_mutex_unlock(&courier->lock);
}
