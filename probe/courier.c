#include "probe/courier.h"

#include <errno.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "base/json.h"
#include "base/log.h"
#include "base/stop.h"
#include "probe/thread.h"

#define MOST_FRESH MOST_JOBS
#define RESEND_PAUSE (10 * MILLISECOND)
#define RETRY_PAUSE (500 * MILLISECOND)
#define WELCOME_PAUSE (100 * MILLISECOND)
/* Short, so that a collector which hangs is soon passed over; a large report gets longer. */
#define SEND_TIMEOUT (2 * SECOND)
#define SEND_TIME_A_BYTE MICROSECOND
#define NEWEST UINT64_MAX

struct letter {
    struct letter *next;
    struct parcel parcel;
    int64_t window_ms;
    uint64_t sent, received;
};

struct courier {
    struct bulletin *bulletin;
    pthread_t spooler, sender;
    _Atomic(struct client *) new_client;

    pthread_mutex_t inbox_lock; /* never held during I/O */
    pthread_cond_t has_letters;
    struct letter *inbox, **inbox_end;
    size_t inbox_bytes;
    uint64_t overflows;
    bool is_ending;

    pthread_mutex_t spool_lock;
    pthread_cond_t has_fresh;
    struct spool *spool;
    uint64_t fresh[MOST_FRESH]; /* the tickets of reports not yet tried, the newest last */
    size_t fresh_count;

    /* The spooler's own. */
    int report_log;
    struct log_limit report_log_log, overflow_log;

    /* The sender's own. */
    struct client *client;
    int64_t resend_ns;
    uint64_t resend_before; /* so that a report which always fails holds up no others */
    bool was_failing;
    struct log_limit trouble_log, token_log, refusal_log, recovery_log;
};

static void letter_free(struct letter *letter)
{
    buffer_free(&letter->parcel.report);
    free(letter);
}

/* With the inbox's lock held. */
static struct letter *take_letter(struct courier *courier)
{
    struct letter *letter = courier->inbox;
    courier->inbox = letter->next;
    courier->inbox_bytes -= sizeof *letter + letter->parcel.report.length;
    if (!courier->inbox)
        courier->inbox_end = &courier->inbox;
    return letter;
}

void courier_post(struct courier *courier, const struct orders *orders, const struct report *report)
{
    struct letter *letter = xcalloc(1, sizeof *letter);
    snprintf(letter->parcel.job, sizeof letter->parcel.job, "%s", orders->job);
    report_pack(report, orders->report_version, &letter->parcel.report);
    letter->window_ms = report->window_ms;
    for (uint32_t p = 0; p < report->path_count; p++) {
        letter->sent += report->counts[p].sent;
        letter->received += report->counts[p].received;
    }
    pthread_mutex_lock(&courier->inbox_lock);
    for (; courier->inbox && courier->inbox_bytes > MEMORY_SPOOL_BYTES; courier->overflows++)
        letter_free(take_letter(courier));
    *courier->inbox_end = letter;
    courier->inbox_end = &letter->next;
    courier->inbox_bytes += sizeof *letter + letter->parcel.report.length;
    pthread_cond_signal(&courier->has_letters);
    pthread_mutex_unlock(&courier->inbox_lock);
}

/* NULL at the end. */
static struct letter *await_letter(struct courier *courier)
{
    pthread_mutex_lock(&courier->inbox_lock);
    while (!courier->inbox && !courier->is_ending)
        pthread_cond_wait(&courier->has_letters, &courier->inbox_lock);
    struct letter *letter = courier->inbox ? take_letter(courier) : NULL;
    bool has_overflowed = courier->overflows;
    courier->overflows = 0;
    pthread_mutex_unlock(&courier->inbox_lock);
    if (has_overflowed && log_limit_allows(&courier->overflow_log))
        log_warning("the spool's disk is too slow; dropped the oldest reports that waited for it");
    return letter;
}

static char *log_line(const struct letter *letter)
{
    json_t *entry = json_object();
    put_text(entry, "job", job_title(letter->parcel.job));
    put_count(entry, "window_ms", (uint64_t)letter->window_ms);
    put_count(entry, "sent", letter->sent);
    put_count(entry, "received", letter->received);
    char *text = json_line(entry), *line = xasprintf("%s\n", text);
    free(text);
    json_decref(entry);
    return line;
}

static void spool_letter(struct courier *courier, const struct letter *letter)
{
    char *line = courier->report_log >= 0 ? log_line(letter) : NULL;
    pthread_mutex_lock(&courier->spool_lock);
    uint64_t ticket = spool_put(courier->spool, &letter->parcel, monotonic_ns());
    if (ticket && line && write(courier->report_log, line, strlen(line)) < 0 &&
        log_limit_allows(&courier->report_log_log))
        log_warning("cannot write the report log: %s", strerror(errno));
    if (courier->fresh_count == MOST_FRESH)
        memmove(courier->fresh, courier->fresh + 1, --courier->fresh_count * sizeof ticket);
    courier->fresh[courier->fresh_count++] = ticket;
    pthread_mutex_unlock(&courier->spool_lock);
    pthread_cond_signal(&courier->has_fresh);
    free(line);
}

static void *keep_spooling(void *context)
{
    for (struct letter *letter; (letter = await_letter(context)); letter_free(letter))
        spool_letter(context, letter);
    return NULL;
}

/* With the spool's lock held. Gives 0, and when to look again, if no report is due. */
static uint64_t choose_ticket(struct courier *courier, int64_t *wake_ns)
{
    int64_t now = monotonic_ns();
    /* A collector that does not know this agent would refuse the whole backlog for good. */
    if (!courier->bulletin->is_welcome) {
        *wake_ns = now + WELCOME_PAUSE;
        return 0;
    }
    *wake_ns = now;
    if (courier->fresh_count)
        return courier->fresh[--courier->fresh_count];
    uint64_t ticket = spool_before(courier->spool, courier->resend_before);
    ticket = ticket ? ticket : spool_before(courier->spool, NEWEST);
    *wake_ns = ticket ? courier->resend_ns : now + MINUTE;
    if (!ticket || now < courier->resend_ns)
        return 0;
    courier->resend_ns = now + RESEND_PAUSE;
    return courier->resend_before = ticket;
}

/* Gives 0 on a stop. */
static uint64_t await_parcel(struct courier *courier, struct parcel *parcel)
{
    uint64_t ticket = 0;
    pthread_mutex_lock(&courier->spool_lock);
    while (!ticket && !stop_requested()) {
        int64_t wake_ns;
        ticket = choose_ticket(courier, &wake_ns);
        struct timespec wake = timespec_from_ns(wake_ns);
        if (!ticket)
            pthread_cond_clockwait(&courier->has_fresh, &courier->spool_lock, CLOCK_MONOTONIC,
                                   &wake);
        else if (!spool_get(courier->spool, ticket, parcel))
            ticket = 0;
    }
    pthread_mutex_unlock(&courier->spool_lock);
    return ticket;
}

/* Only a collector, which answers in JSON, can refuse for good; except for a report too large. */
static bool is_final(const struct response *response)
{
    long status = response->status;
    bool is_passing = status == 401 || status == 403 || status == 408 || status == 429;
    return status == 413 ||
           (response->body && (status / 100 == 2 || (status / 100 == 4 && !is_passing)));
}

static void log_outcome(struct courier *courier, const struct parcel *parcel,
                        const struct response *response, const struct error *error)
{
    bool is_over = is_final(response);
    if (response->status == 401 || response->status == 403) {
        if (log_limit_allows(&courier->token_log))
            log_warning("%s; keeping the reports until it takes the token (see --token-file)",
                        error->message);
    } else if (!is_over) {
        if (!stop_requested() && log_limit_allows(&courier->trouble_log))
            log_warning("%s; keeping the reports", error->message);
    } else if (response->status / 100 != 2) {
        if (log_limit_allows(&courier->refusal_log))
            log_warning("dropped a report of the job %s: %s", job_title(parcel->job),
                        error->message);
    } else if (courier->was_failing && log_limit_allows(&courier->recovery_log)) {
        log_info("the collector takes reports again");
    }
    courier->was_failing = !is_over;
}

/* False if it is to be sent again later. */
static bool deliver(struct courier *courier, const struct parcel *parcel)
{
    const char *const query[] = {"job", parcel->job, NULL};
    struct request request = {
        .path = "/v1/reports",
        .query = *parcel->job ? query : NULL,
        .body = &parcel->report,
        .timeout_ns = SEND_TIMEOUT + (int64_t)parcel->report.length * SEND_TIME_A_BYTE,
    };
    struct response response;
    struct error error;
    int64_t asked_ns = monotonic_ns();
    client_request(courier->client, &request, &response, &error);
    bulletin_note_clock(courier->bulletin, response.body, asked_ns, monotonic_ns());
    log_outcome(courier, parcel, &response, &error);
    bool is_over = is_final(&response);
    bool is_shed = response.status == 429 && json_object_get(response.body, "plan_id");
    if (is_over || is_shed)
        bulletin_note_aim(courier->bulletin, response.body);
    else /* an aim that nobody renews would last for ever */
        bulletin_clear_aims(courier->bulletin);
    json_decref(response.body);
    return is_over;
}

static void *keep_sending(void *context)
{
    struct courier *courier = context;
    struct parcel parcel = {0};
    for (uint64_t ticket; (ticket = await_parcel(courier, &parcel));) {
        struct client *client = atomic_exchange(&courier->new_client, NULL);
        if (client) {
            client_close(courier->client);
            courier->client = client;
        }
        if (deliver(courier, &parcel)) {
            courier->resend_before = NEWEST;
            pthread_mutex_lock(&courier->spool_lock);
            spool_remove(courier->spool, ticket);
            pthread_mutex_unlock(&courier->spool_lock);
        } else if (courier->resend_ns <= monotonic_ns() + RESEND_PAUSE) {
            courier->resend_ns = monotonic_ns() + RETRY_PAUSE;
        }
    }
    buffer_free(&parcel.report);
    return NULL;
}

struct courier *courier_start(struct client *client, struct spool *spool, int report_log,
                              struct bulletin *bulletin)
{
    struct courier *courier = xcalloc(1, sizeof *courier);
    courier->client = client;
    courier->spool = spool;
    courier->report_log = report_log;
    courier->bulletin = bulletin;
    courier->inbox_end = &courier->inbox;
    courier->resend_before = NEWEST;
    pthread_mutex_init(&courier->inbox_lock, NULL);
    pthread_mutex_init(&courier->spool_lock, NULL);
    pthread_cond_init(&courier->has_letters, NULL);
    pthread_cond_init(&courier->has_fresh, NULL);
    courier->spooler = thread_start(keep_spooling, courier);
    courier->sender = thread_start(keep_sending, courier);
    return courier;
}

void courier_change_client(struct courier *courier, struct client *client)
{
    client_close(atomic_exchange(&courier->new_client, client));
}

void courier_end(struct courier *courier)
{
    pthread_mutex_lock(&courier->inbox_lock);
    courier->is_ending = true;
    pthread_cond_signal(&courier->has_letters);
    pthread_mutex_unlock(&courier->inbox_lock);
    pthread_join(courier->spooler, NULL);

    pthread_mutex_lock(&courier->spool_lock);
    pthread_cond_signal(&courier->has_fresh);
    pthread_mutex_unlock(&courier->spool_lock);
    pthread_join(courier->sender, NULL);

    client_close(courier->client);
    client_close(courier->new_client);
    pthread_mutex_destroy(&courier->inbox_lock);
    pthread_mutex_destroy(&courier->spool_lock);
    pthread_cond_destroy(&courier->has_letters);
    pthread_cond_destroy(&courier->has_fresh);
    free(courier);
}
