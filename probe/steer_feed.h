/* Follows the path service by long poll, on a thread of its own, so that waiting holds up nothing.
 */
#ifndef PROBE_STEER_FEED_H
#define PROBE_STEER_FEED_H

#include "probe/client.h"

struct steer_question {
    const char *name;
    const char *plane; /* or NULL for the collector's */
    const char **to;
    size_t to_count;
    int64_t wait_ns;
};

struct steer_feed;

/* Takes over the client, and borrows the question. */
struct steer_feed *steer_feed_start(struct client *client, const struct steer_question *question);

/* Requests a stop, as a signal would. */
void steer_feed_end(struct steer_feed *feed);

/* Takes it over, for the requests from the next on. */
void steer_feed_use(struct steer_feed *feed, struct client *client);

/* Readable when there is something to take. */
int steer_feed_descriptor(const struct steer_feed *feed);

/*
 * Gives the newest answer since the last call, or NULL; the caller releases it. Fails if the first
 * collector to answer refused the question.
 */
bool steer_feed_take(struct steer_feed *feed, json_t **answer, struct error *error);

#endif
