/*
 * One collector at a time correlates. Its writes are fenced: Redis takes a batch only from the
 * holder, and only on top of that holder's last one. So a collector that was paused, or a Redis
 * that lost writes in a failover, makes it read everything afresh and never act on what it recalls.
 */
#ifndef COLLECTOR_LEASE_H
#define COLLECTOR_LEASE_H

#include "base/units.h"
#include "collector/fleet_clock.h"
#include "collector/state.h"

#define LEASE_MS 3000
#define STAMP_SIZE 64

struct lease {
    char holder[40]; /* this collector */
    bool is_held;
    bool is_stale; /* what the holder recalls may not be what Redis has; it clears this */
    char serial[64], orders_stamp[STAMP_SIZE], paths_stamp[STAMP_SIZE];
    uint64_t batches;
};

/* A collector that has Redis to itself goes by a fixed name, and so never waits for its own lease.
 */
void lease_init(struct lease *lease, bool is_alone);

/* Takes or renews the lease if it can, and sets the clock. */
bool lease_check_in(struct lease *lease, struct store *store, struct fleet_clock *clock,
                    struct error *error);
void lease_release(struct lease *lease, struct store *store);

/* Commands on the keys of state.h. Starts zeroed. */
struct batch {
    char **words;
    size_t count, capacity;
};

/* Takes the words of one command, up to a NULL, as KEYS makes them. */
void batch_add(struct batch *batch, const char *const *words);

/* Sets a string, or with `field` that field of a hash. With no value it deletes the field. */
void batch_put(struct batch *batch, const char *key, const char *field, const json_t *value);

struct short_text batch_number(int64_t number);
void batch_free(struct batch *batch);

/* All of it happens at once, or none. After a failure the lease is stale. Frees the batch. */
bool lease_commit(struct lease *lease, struct store *store, struct batch *batch,
                  struct error *error);

#endif
