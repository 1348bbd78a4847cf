/* What the collector keeps in Redis; docs/collector.md lists the keys. Times are wall time. */
#ifndef COLLECTOR_STORE_H
#define COLLECTOR_STORE_H

#include "collector/redis.h"
#include "fabric/report.h"

#define STORE_VERSION 1

struct store {
    struct redis redis;
    int64_t retention_ms;
};

typedef void store_visitor(void *context, const char *bytes, size_t length);

/* Fails unless Redis answers and holds data of a format that this release reads. */
bool store_check(struct store *store, struct error *error);

enum roll { ROLL_PROBING, ROLL_BLOCKED };

bool store_note_agent(struct store *store, enum roll roll, const char *name, int64_t now_ms,
                      struct error *error);

/* Visits the names of the agents noted on that roll since then. */
bool store_list_agents(struct store *store, enum roll roll, int64_t since_ms, store_visitor *visit,
                       void *context, struct error *error);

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

/* An agent has one report a window, so one that is sent twice counts once. */
bool store_put_report(struct store *store, const struct report *report, const void *packed,
                      size_t length, struct error *error);

/* Visits the packed reports of the windows from `first_ms` to `last_ms`, oldest first. */
bool store_get_reports(struct store *store, int64_t first_ms, int64_t last_ms, int64_t interval_ms,
                       store_visitor *visit, void *context, struct error *error);

#endif
