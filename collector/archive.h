/*
 * A job's recent reports, decoded once. Redis stays the only record: a window is read again
 * whenever it holds another number of reports.
 */
#ifndef COLLECTOR_ARCHIVE_H
#define COLLECTOR_ARCHIVE_H

#include "base/table.h"
#include "collector/fleet.h"
#include "correlate/slab.h"

/* One agent's report of a window. */
struct receipt {
    uint64_t plan_id;
    bool is_there, is_blocked;
    bool counts; /* its plan is known and is this agent's, and its paths hold on this topology */
};

/* All reports of one window. */
struct sheet {
    int64_t window_ms;
    uint32_t report_count, stored_count; /* that it has, and that Redis had */
    uint64_t reading;                    /* in which it was last compared with Redis */
    struct receipt *receipts;            /* by host, from the first; NULL if there are none */
    struct slab slab;
    struct prober_counts prober;
};

/* Set the first three, and zero the rest. */
struct archive {
    const struct fleet *fleet;
    struct store *store;
    int64_t horizon_ms; /* how far back it keeps windows */

    struct results catalog; /* the paths that slabs go by; it has no counts */
    uint64_t edition;       /* changes when their numbers do */
    struct table sheets, plans;
    uint64_t reading, generation;
    int64_t now_ms, emptied_ms;
};

/* Comes before each series of archive_get. It may start a new edition. */
void archive_open(struct archive *archive, int64_t now_ms);

/* The sheet lasts until the next call; NULL on failure. Neighbouring windows come cheap. */
const struct sheet *archive_get(struct archive *archive, int64_t window_ms, struct error *error);

/* Adds all reports of the slab's time to it. */
bool archive_fill(struct archive *archive, struct slab *slab, struct error *error);

void archive_free(struct archive *archive);

#endif
