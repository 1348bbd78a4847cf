/*
 * What collectors share in Redis, besides reports and plans; docs/collector.md lists the keys.
 * They lie in one slot of a cluster, so that one script can change several at once.
 */
#ifndef COLLECTOR_STATE_H
#define COLLECTOR_STATE_H

#include <jansson.h>

#include "collector/store.h"

#define STATE_KEY(name) "spinewalk:{state}:" name

/* Only the holder of the lease writes these: see lease.h. */
#define ORDERS_KEY STATE_KEY("orders")
#define ORDERS_STAMP_KEY STATE_KEY("orders-stamp")
#define STATUS_KEY STATE_KEY("status")
#define LINKS_KEY STATE_KEY("links")
#define RUNS_KEY STATE_KEY("runs")
#define ALERTS_KEY STATE_KEY("alerts")
#define EVENTS_KEY STATE_KEY("events")
#define CURSORS_KEY STATE_KEY("cursors")
#define EPISODES_KEY STATE_KEY("episodes")

/* Any collector writes these. */
#define HEARD_KEY STATE_KEY("heard")
#define CLAIMS_KEY STATE_KEY("claims")
#define REQUESTS_KEY STATE_KEY("requests")
#define SILENCES_KEY STATE_KEY("silences")
#define DRAINS_KEY STATE_KEY("drains")
#define OBSERVATIONS_KEY STATE_KEY("observations")
#define PATHS_STAMP_KEY STATE_KEY("paths-stamp")

/* Of a string, or with `field` of that field of a hash. The value is NULL if there is none. */
bool state_get(struct store *store, const char *key, const char *field, json_t **value,
               struct error *error);

/* A hash of JSON values as one object; NULL on failure. */
json_t *state_get_all(struct store *store, const char *key, struct error *error);

bool state_put(struct store *store, const char *key, const char *field, const json_t *value,
               struct error *error);
bool state_delete(struct store *store, const char *key, const char *field, struct error *error);

bool state_count(struct store *store, const char *key, uint64_t *fields, struct error *error);
bool state_increment(struct store *store, const char *key, struct error *error);

/* Fails unless Redis takes writes. */
bool state_check_writes(struct store *store, struct error *error);

/* Up to `most` events after the one at `cursor`, as a list of [cursor, event]; NULL on failure. */
json_t *state_get_events(struct store *store, const char *cursor, unsigned most,
                         struct error *error);

/* The cursor of the newest event, as a JSON string; NULL on failure. */
json_t *state_last_cursor(struct store *store, struct error *error);

/* Those that ended since then, the latest first; NULL on failure. */
json_t *state_get_episodes(struct store *store, int64_t since_ms, struct error *error);

#endif
