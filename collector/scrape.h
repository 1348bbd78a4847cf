/* Serves /metrics. */
#ifndef COLLECTOR_SCRAPE_H
#define COLLECTOR_SCRAPE_H

#include "collector/metrics.h"

/* Set the loop, and zero the rest. */
struct scrapes {
    struct event_base *loop;
    struct event *turn;
    struct scrape *first;
    int64_t rested_ns;
};

/* Answers the request. A large fabric's links take several turns of the loop, so that reports are
 * taken meanwhile. */
void serve_metrics(struct scrapes *scrapes, struct evhttp_request *request, struct api *api,
                   const struct own_state *own, int64_t now_ms);

/* Finishes those that are under way. */
void scrapes_finish(struct scrapes *scrapes);

#endif
