/*
 * Takes alerts to the outputs, in order and at least once. Events wait in a Redis stream, and each
 * output has a cursor there that moves only after a delivery. What must be told while Redis fails
 * waits in memory.
 */
#ifndef COLLECTOR_DISPATCH_H
#define COLLECTOR_DISPATCH_H

#include "base/log.h"
#include "collector/correlator.h"
#include "collector/outlet.h"

enum source { SOURCE_NONE, SOURCE_MEMORY, SOURCE_STREAM, SOURCE_REMINDER };

struct channel {
    const struct outlet_settings *settings;
    struct outlet *outlet;
    json_t *own_events; /* those that wait in memory */
    json_t *cursor;     /* NULL until it has been read */
    json_t *batch;      /* the [cursor, event] pairs under way from the stream */
    enum source under_way;
    bool has_news;
    bool is_new; /* Redis has no cursor for it until it has been told what is firing */
    int64_t retry_ns, pause_ns, remind_ns;
    uint64_t delivered, failures;
    struct error failure; /* of the last attempt, if it failed */
    struct log_limit failure_log;
};

struct dispatch {
    struct channel *channels;
    size_t count;
    uint64_t events_seen;
};

/* Borrows the list. */
void dispatch_open(struct dispatch *dispatch, const struct outlet_list *outlets);
void dispatch_close(struct dispatch *dispatch);

/* Reads the cursors, whenever the lease is stale. It comes before the correlator's pass, so that a
 * new output misses no event. */
bool dispatch_prepare(struct dispatch *dispatch, struct lease *lease, struct store *store,
                      struct error *error);

/* Queues an event in memory, for each output or only for Alertmanagers. */
void dispatch_tell(struct dispatch *dispatch, json_t *event, bool only_alertmanagers);

bool dispatch_has_own_events(const struct dispatch *dispatch);

/* Never waits for an output. */
void dispatch_step(struct dispatch *dispatch, struct correlator *correlator);

/* A list with each output's "name" and counts, and the "error" of one that is failing. */
json_t *dispatch_json(const struct dispatch *dispatch);

#endif
