/* Requests that are held until their answer has another revision, or the wait is over. */
#ifndef COLLECTOR_LONG_POLL_H
#define COLLECTOR_LONG_POLL_H

#include <event2/http.h>

#include "collector/api.h"

struct waiter {
    struct evhttp_request *request;
    json_t *query; /* with the revision that is "known" */
    int64_t until_ns;
};

/* Set the first, and zero the rest. */
struct waiters {
    struct answer (*ask)(struct api *api, int64_t now_ms, const json_t *query);
    struct waiter *items;
    size_t count, capacity;
    char stamp[STAMP_SIZE];
};

/* Takes over the answer's body. */
void send_answer(struct evhttp_request *request, struct answer answer);

void waiters_add(struct waiters *waiters, struct evhttp_request *request, json_t *query,
                 int64_t wait_ns);

/* Answers those whose wait is over and, if the stamp is a new one, those who have news. */
void waiters_serve(struct waiters *waiters, struct api *api, const char *stamp, int64_t now_ms);

/* Sends them all to another collector. */
void waiters_dismiss(struct waiters *waiters);

#endif
