#include "collector/scrape.h"

#include <event2/event.h>
#include <string.h>

#include "base/clock.h"

#define SAMPLES_A_TURN 8192

static const struct {
    const char *name, *help;
    enum link_field field;
} LINK_FAMILIES[] = {
    {"link_monitored", "Whether probes speak for this direction of the link.", LINK_MONITORED},
    {"link_faulty", "Whether it, or a switch at its end, is at fault.", LINK_STATUS},
    {"link_loss_ratio", "A fault's loss; else that of the paths over it that avoid all faults.",
     LINK_LOSS},
    {"link_probes", "Probes over it in the window.", LINK_PROBES},
};

struct scrape {
    struct scrape *next;
    struct evhttp_request *request;
    struct buffer text;
    struct exposition out;
    json_t *labels;
    struct link_table links;
    size_t written; /* samples of links */
};

/* Says whether they are all written. */
static bool add_links(struct scrape *scrape)
{
    size_t count = scrape->links.count, all = count * COUNT_OF(LINK_FAMILIES);
    for (size_t end = scrape->written + SAMPLES_A_TURN;
         scrape->written < end && scrape->written < all; scrape->written++) {
        size_t family = scrape->written / count;
        const char *const *fields = scrape->links.rows[scrape->written % count].fields;
        const char *value = fields[LINK_FAMILIES[family].field];
        if (scrape->written % count == 0)
            start_family(&scrape->out, LINK_FAMILIES[family].name, LINK_FAMILIES[family].help);
        if (LINK_FAMILIES[family].field == LINK_STATUS)
            value = strcmp(value, "faulty") ? "0" : "1";
        if (*value)
            add_sample_text(&scrape->out, KEYS("from", fields[LINK_FROM], "to", fields[LINK_TO]),
                            scrape->labels, value);
    }
    return scrape->written == all;
}

/* The oldest goes first, so that only one answer at a time is large. */
static void take_turn(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct scrapes *scrapes = context;
    struct scrape *scrape = scrapes->first;
    /* A busy loop comes round seldom, so a turn may take half as long as the wait for it. */
    int64_t now = monotonic_ns(), deadline = now + (now - scrapes->rested_ns) / 2;
    bool is_whole = add_links(scrape);
    while (!is_whole && monotonic_ns() < deadline)
        is_whole = add_links(scrape);
    scrapes->rested_ns = monotonic_ns();
    if (is_whole) {
        server_reply(scrape->request, OK, "text/plain; version=0.0.4; charset=utf-8",
                     scrape->text.bytes);
        scrapes->first = scrape->next;
        buffer_free(&scrape->text);
        json_decref(scrape->labels);
        link_table_free(&scrape->links);
        free(scrape);
    }
    if (scrapes->first)
        evtimer_add(scrapes->turn, &(struct timeval){0});
}

void serve_metrics(struct scrapes *scrapes, struct evhttp_request *request, struct api *api,
                   const struct own_state *own, int64_t now_ms)
{
    struct scrape *scrape = xcalloc(1, sizeof *scrape), **last = &scrapes->first;
    struct error unused;
    *scrape = (struct scrape){.request = request,
                              .out = {&scrape->text, own->labels},
                              .labels = json_incref((json_t *)own->labels)};
    struct answer status = api_status(api, now_ms);
    write_metrics(&scrape->out, api, own, status);
    api_link_table(api, status.body, &scrape->links, &unused);
    json_decref(status.body);
    while (*last)
        last = &(*last)->next;
    *last = scrape;
    scrapes->rested_ns = monotonic_ns();
    if (!scrapes->turn)
        scrapes->turn = allocated(evtimer_new(scrapes->loop, take_turn, scrapes));
    evtimer_add(scrapes->turn, &(struct timeval){0});
}

void scrapes_finish(struct scrapes *scrapes)
{
    while (scrapes->first)
        take_turn(-1, 0, scrapes);
    if (scrapes->turn)
        event_free(scrapes->turn);
}
