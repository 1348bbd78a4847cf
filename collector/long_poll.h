/* Agents' requests for orders, held until the orders change or the wait is over. */
#ifndef COLLECTOR_LONG_POLL_H
#define COLLECTOR_LONG_POLL_H

#include <event2/http.h>

#include "collector/api.h"

struct waiter {
    struct evhttp_request *request;
    char *agent, *revision;
    int64_t until_ns;
};

/* Starts zeroed. */
struct waiters {
    struct waiter *items;
    size_t count, capacity;
};

/* Takes over the answer's body. */
void send_answer(struct evhttp_request *request, struct answer answer);

void waiters_add(struct waiters *waiters, struct evhttp_request *request, const char *agent,
                 const char *revision, int64_t wait_ns);

/* Answers those whose wait is over and, if any orders may have changed, those whose have. */
void waiters_serve(struct waiters *waiters, struct api *api, bool has_news, int64_t now_ms);

/* Sends them all to another collector. */
void waiters_dismiss(struct waiters *waiters);

#endif
