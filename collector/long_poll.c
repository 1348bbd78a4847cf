#include "collector/long_poll.h"

#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "collector/server.h"

void send_answer(struct evhttp_request *request, struct answer answer)
{
    char *line = json_line(answer.body), *text = xasprintf("%s\n", line);
    server_reply(request, (int)answer.status, "application/json", text);
    free(line);
    free(text);
    json_decref(answer.body);
}

void waiters_add(struct waiters *waiters, struct evhttp_request *request, json_t *query,
                 int64_t wait_ns)
{
    waiters->items = array_reserve(waiters->items, &waiters->capacity, waiters->count + 1,
                                   sizeof *waiters->items);
    waiters->items[waiters->count++] =
        (struct waiter){request, json_incref(query), monotonic_ns() + wait_ns};
}

static void let_go(struct waiters *waiters, size_t index, struct answer answer)
{
    struct waiter waiter = waiters->items[index];
    waiters->items[index] = waiters->items[--waiters->count];
    json_decref(waiter.query);
    send_answer(waiter.request, answer);
}

void waiters_serve(struct waiters *waiters, struct api *api, const char *stamp, int64_t now_ms)
{
    bool has_news = strcmp(waiters->stamp, stamp) != 0;
    snprintf(waiters->stamp, sizeof waiters->stamp, "%s", stamp);
    int64_t now = monotonic_ns();
    for (size_t i = waiters->count; i-- > 0;) {
        const struct waiter *waiter = &waiters->items[i];
        if (!has_news && now < waiter->until_ns)
            continue;
        struct answer answer = waiters->ask(api, now_ms, waiter->query);
        if (now >= waiter->until_ns ||
            !text_is(answer.body, "revision", get_text(waiter->query, "known")))
            let_go(waiters, i, answer);
        else
            json_decref(answer.body);
    }
}

void waiters_dismiss(struct waiters *waiters)
{
    for (size_t i = waiters->count; i-- > 0;)
        let_go(waiters, i, api_refusal(UNAVAILABLE, "the collector is stopping"));
    free(waiters->items);
    *waiters = (struct waiters){0};
}
