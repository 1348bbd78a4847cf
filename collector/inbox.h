/* Holds posted reports for a moment, so that those that come together are stored together. */
#ifndef COLLECTOR_INBOX_H
#define COLLECTOR_INBOX_H

#include <event2/http.h>

#include "collector/api.h"

#define MOST_A_BATCH 256

struct inbox {
    struct evhttp_request *requests[MOST_A_BATCH];
    struct delivery deliveries[MOST_A_BATCH];
    size_t count;
};

/* Copies the names. The inbox must not be full. */
void inbox_add(struct inbox *inbox, struct evhttp_request *request, struct agent_query query);

/* Stores and answers them all. */
void inbox_empty(struct inbox *inbox, struct api *api, int64_t now_ms);

#endif
