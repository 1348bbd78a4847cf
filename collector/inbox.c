#include "collector/inbox.h"

#include <event2/buffer.h>

#include "collector/long_poll.h"

void inbox_add(struct inbox *inbox, struct evhttp_request *request, struct agent_query query)
{
    struct evbuffer *body = evhttp_request_get_input_buffer(request);
    inbox->requests[inbox->count] = request;
    inbox->deliveries[inbox->count++] =
        (struct delivery){{xstrdup(query.agent), .job = xstrdup(query.job)},
                          {(char *)evbuffer_pullup(body, -1), evbuffer_get_length(body)}};
}

void inbox_empty(struct inbox *inbox, struct api *api, int64_t now_ms)
{
    if (inbox->count)
        api_reports(api, now_ms, inbox->deliveries, inbox->count);
    for (size_t i = 0; i < inbox->count; i++) {
        send_answer(inbox->requests[i], inbox->deliveries[i].answer);
        free((char *)inbox->deliveries[i].query.agent);
        free((char *)inbox->deliveries[i].query.job);
    }
    inbox->count = 0;
}
