#include "probe/steer_feed.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/stop.h"
#include "probe/thread.h"

#define ANSWER_PATIENCE (3 * SECOND)   /* beyond the wait */
#define LEAST_PAUSE (50 * MILLISECOND) /* from one request to the next */
#define RETRY_PAUSE (500 * MILLISECOND)
#define TOO_MANY_REQUESTS 429

struct steer_feed {
    const struct steer_question *question;
    pthread_t thread;
    int bell;
    /* The thread's own: */
    struct client *client;
    char revision[65];
    bool has_heard;
    struct log_limit failure_log;
    /* Shared: */
    pthread_mutex_t lock;
    struct client *next_client;
    json_t *answer;
    struct error refusal;
};

static bool ask(struct steer_feed *feed, struct response *response, struct error *error)
{
    const struct steer_question *question = feed->question;
    char wait[32];
    snprintf(wait, sizeof wait, "%" PRId64 "ms", question->wait_ns / MILLISECOND);
    const char *const pairs[][2] = {
        {"from", question->name},
        {"plane", question->plane},
        /* At the start a name with no path is a slip; later it has gone. */
        {"missing", feed->has_heard ? "1" : NULL},
        {"known", *feed->revision ? feed->revision : NULL},
        {"wait", *feed->revision ? wait : NULL}};
    const char **query = xcalloc(2 * (COUNT_OF(pairs) + question->to_count) + 1, sizeof *query);
    const char **next = query;
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        if (pairs[i][1]) {
            *next++ = pairs[i][0];
            *next++ = pairs[i][1];
        }
    for (size_t i = 0; i < question->to_count; i++) {
        *next++ = "to";
        *next++ = question->to[i];
    }
    struct request request = {
        .path = "/v1/paths", .query = query, .timeout_ns = question->wait_ns + ANSWER_PATIENCE};
    bool ok = client_request(feed->client, &request, response, error) && response->status == 200;
    free(query);
    return ok;
}

/* Returns how long to leave before the next, from its start. */
static int64_t poll_once(struct steer_feed *feed)
{
    struct response response;
    struct error error;
    bool ok = ask(feed, &response, &error);
    bool is_refused = !feed->has_heard && response.body && response.status / 100 == 4 &&
                      response.status != TOO_MANY_REQUESTS;
    feed->has_heard |= ok;
    snprintf(feed->revision, sizeof feed->revision, "%s",
             ok ? get_text(response.body, "revision") : "");
    if (!ok && !is_refused && !stop_requested() && log_limit_allows(&feed->failure_log))
        log_warning("%s", error.message);

    pthread_mutex_lock(&feed->lock);
    json_decref(ok ? feed->answer : response.body);
    if (ok)
        feed->answer = response.body;
    if (is_refused)
        feed->refusal = error;
    if (feed->next_client) {
        client_close(feed->client);
        feed->client = feed->next_client;
        feed->next_client = NULL;
    }
    pthread_mutex_unlock(&feed->lock);
    eventfd_write(feed->bell, 1);
    return *feed->revision ? LEAST_PAUSE : RETRY_PAUSE;
}

static void *follow(void *context)
{
    while (!stop_requested()) {
        int64_t next_ns = monotonic_ns();
        next_ns += poll_once(context);
        while (!stop_requested() && monotonic_ns() < next_ns)
            sleep_until(monotonic_ns() + LEAST_PAUSE);
    }
    return NULL;
}

struct steer_feed *steer_feed_start(struct client *client, const struct steer_question *question)
{
    struct steer_feed *feed = xcalloc(1, sizeof *feed);
    feed->question = question;
    feed->client = client;
    feed->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (feed->bell < 0)
        log_fatal("cannot make an eventfd: %s", strerror(errno));
    pthread_mutex_init(&feed->lock, NULL);
    feed->thread = thread_start(follow, feed);
    return feed;
}

void steer_feed_end(struct steer_feed *feed)
{
    stop_request();
    pthread_join(feed->thread, NULL);
    pthread_mutex_destroy(&feed->lock);
    client_close(feed->client);
    client_close(feed->next_client);
    json_decref(feed->answer);
    close(feed->bell);
    free(feed);
}

void steer_feed_use(struct steer_feed *feed, struct client *client)
{
    pthread_mutex_lock(&feed->lock);
    client_close(feed->next_client);
    feed->next_client = client;
    pthread_mutex_unlock(&feed->lock);
}

int steer_feed_descriptor(const struct steer_feed *feed)
{
    return feed->bell;
}

bool steer_feed_take(struct steer_feed *feed, json_t **answer, struct error *error)
{
    eventfd_read(feed->bell, &(eventfd_t){0});
    pthread_mutex_lock(&feed->lock);
    *answer = feed->answer;
    feed->answer = NULL;
    *error = feed->refusal;
    pthread_mutex_unlock(&feed->lock);
    return !*error->message;
}
