#include "collector/outlet.h"

#include <assert.h>
#include <curl/curl.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "collector/outlet_parts.h"

#define CLOSE_WAIT_NS (100 * MILLISECOND)

struct outlet {
    struct attempt attempt;
    bool unreported; /* an attempt was made whose end outlet_poll has yet to give */
    bool has_thread;
    pthread_t thread;
    atomic_int holders; /* the caller, and the thread while it works; the last one frees */
};

static void start_curl(void)
{
    curl_global_init(CURL_GLOBAL_DEFAULT);
}

struct outlet *outlet_open(const struct outlet_settings *settings)
{
    /* Older releases of libcurl cannot start safely on several threads at once. */
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_curl);
    struct outlet *outlet = xcalloc(1, sizeof *outlet);
    outlet->attempt = (struct attempt){.settings = outlet_settings_copy(settings), .abort_fd = -1};
    atomic_init(&outlet->holders, 1);
    return outlet;
}

static void clear_attempt(struct attempt *attempt)
{
    for (size_t i = 0; i < attempt->message_count; i++)
        free(attempt->messages[i]);
    free(attempt->messages);
    if (attempt->abort_fd >= 0)
        close(attempt->abort_fd);
    *attempt = (struct attempt){.settings = attempt->settings, .abort_fd = -1};
}

static void let_go(struct outlet *outlet)
{
    if (atomic_fetch_sub(&outlet->holders, 1) > 1)
        return;
    clear_attempt(&outlet->attempt);
    outlet_settings_free(&outlet->attempt.settings);
    free(outlet);
}

void outlet_close(struct outlet *outlet)
{
    if (!outlet)
        return;
    if (outlet->has_thread) {
        eventfd_write(outlet->attempt.abort_fd, 1);
        /* A name lookup cannot be interrupted. Its thread is left to end alone, and sends nothing.
         */
        struct timespec deadline = timespec_from_ns(monotonic_ns() + CLOSE_WAIT_NS);
        if (pthread_clockjoin_np(outlet->thread, NULL, CLOCK_MONOTONIC, &deadline) != 0)
            pthread_detach(outlet->thread);
    }
    let_go(outlet);
}

static void *work(void *context)
{
    struct outlet *outlet = context;
    if (outlet->attempt.settings.kind == OUTLET_SYSLOG)
        deliver_by_syslog(&outlet->attempt);
    else
        deliver_by_http(&outlet->attempt);
    let_go(outlet);
    return NULL;
}

/* Returns 0 or an errno. */
static int start_thread(struct outlet *outlet)
{
    outlet->attempt.abort_fd = eventfd(0, EFD_CLOEXEC);
    if (outlet->attempt.abort_fd < 0)
        return errno;
    /* Signals are for the event loop's thread, and a new thread inherits the mask. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    outlet->holders++;
    int cause = pthread_create(&outlet->thread, NULL, work, outlet);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    outlet->has_thread = !cause;
    if (cause)
        outlet->holders--;
    return cause;
}

static void render(struct attempt *attempt, const json_t *events)
{
    enum outlet_kind kind = attempt->settings.kind;
    attempt->now_ms = wall_ns() / MILLISECOND;
    attempt->event_count = json_array_size(events);
    attempt->message_count = kind == OUTLET_ALERTMANAGER ? 1 : attempt->event_count;
    attempt->messages = xcalloc(attempt->message_count, sizeof *attempt->messages);
    for (size_t i = 0; i < attempt->message_count; i++) {
        if (kind == OUTLET_ALERTMANAGER)
            attempt->messages[i] = alertmanager_body(events, attempt->now_ms);
        else if (kind == OUTLET_WEBHOOK)
            attempt->messages[i] = webhook_body(json_array_get(events, i));
        else
            attempt->messages[i] = syslog_message(&attempt->settings, json_array_get(events, i));
    }
}

void outlet_send(struct outlet *outlet, const json_t *events)
{
    assert(!outlet->unreported);
    if (!json_array_size(events))
        return;
    render(&outlet->attempt, events);
    outlet->unreported = true;
    int cause = start_thread(outlet);
    if (cause)
        error_set(&outlet->attempt.error, "cannot start to send: %s", strerror(cause));
}

enum outlet_state outlet_poll(struct outlet *outlet, size_t *delivered, struct error *error)
{
    *delivered = 0;
    if (!outlet->unreported)
        return OUTLET_IDLE;
    if (outlet->holders > 1)
        return OUTLET_BUSY;
    if (outlet->has_thread)
        pthread_join(outlet->thread, NULL);
    outlet->unreported = outlet->has_thread = false;
    *delivered = outlet->attempt.delivered;
    bool failed = *delivered < outlet->attempt.event_count;
    if (failed)
        *error = outlet->attempt.error;
    clear_attempt(&outlet->attempt);
    return failed ? OUTLET_FAILED : OUTLET_IDLE;
}
