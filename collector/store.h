/* The reports and plans in Redis; docs/collector.md lists the keys. Times are the fleet's. */
#ifndef COLLECTOR_STORE_H
#define COLLECTOR_STORE_H

#include "collector/redis.h"
#include "fabric/report.h"

#define STORE_VERSION 1

struct store {
    struct redis redis;
    int64_t retention_ms;
    bool is_checked;   /* for its format, on this connection */
    int64_t failed_ns; /* when a call last did, and why; 0 if none has */
    struct error failure;
};

typedef void store_visitor(void *context, const char *bytes, size_t length);

/* Fails unless Redis answers and holds data of a format that this release reads. */
bool store_check(struct store *store, struct error *error);

enum roll { ROLL_PROBING, ROLL_BLOCKED };

bool store_note_agent(struct store *store, const char *job, enum roll roll, const char *name,
                      int64_t now_ms, struct error *error);

/* Visits the names of the agents noted on that roll since then. */
bool store_list_agents(struct store *store, const char *job, enum roll roll, int64_t since_ms,
                       store_visitor *visit, void *context, struct error *error);

bool store_put_plan(struct store *store, uint64_t id, const char *plan, struct error *error);

/* Keeps the plan for as long as a report stored now, and says whether it is there. */
bool store_renew_plan(struct store *store, uint64_t id, bool *exists, struct error *error);

/* Visits each plan in turn; a missing one has no bytes. */
bool store_get_plans(struct store *store, const uint64_t *ids, size_t count, store_visitor *visit,
                     void *context, struct error *error);

/* The learned topology. A missing one has no bytes. */
bool store_put_topology(struct store *store, const char *text, int64_t keep_ms,
                        struct error *error);
bool store_get_topology(struct store *store, store_visitor *visit, void *context,
                        struct error *error);

struct filing {
    const char *job; /* NULL for one to pass over */
    const struct report *report;
    const struct buffer *packed;
    bool is_recent; /* so it puts its agent on a roll */
    bool is_new;    /* the outcome */
};

/* An agent has one report a job and window, so one that is sent twice counts once. */
bool store_put_reports(struct store *store, struct filing *filings, size_t count, int64_t now_ms,
                       struct error *error);

struct windows {
    int64_t first_ms, interval_ms;
    uint32_t count;
};

bool store_count_reports(struct store *store, const char *job, struct windows windows,
                         uint32_t *counts, struct error *error);
bool store_get_reports(struct store *store, const char *job, int64_t window_ms,
                       store_visitor *visit, void *context, struct error *error);

/* For the store's other files. Each notes a failure. The first comes before any command. */
bool store_open(struct store *store, struct error *error);
redisReply *store_reply(struct store *store, struct error *error);

/* Visits each reply still due, or each item of one that is a list. `visit` may be NULL. */
bool store_visit(struct store *store, store_visitor *visit, void *context, struct error *error);

#endif
