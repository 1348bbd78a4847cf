/* Each job's fleet, history and verdict, on the topology of the moment. */
#ifndef COLLECTOR_PATROL_H
#define COLLECTOR_PATROL_H

#include "collector/history.h"
#include "collector/live_topology.h"
#include "correlate/link_health.h"
#include "correlate/policy.h"
#include "correlate/question.h"

struct patrol {
    struct fleet fleet;
    struct history history;
    struct archive archive;
    bool *covered;        /* by element of the known topology, or NULL for all */
    bool lacks_scope;     /* as the topology lacks one of its names */
    struct error trouble; /* why there is no plan, if there is a reason */
};

struct patrol_times {
    int64_t interval_ms, window_ms, history_ms;
};

struct patrols {
    struct patrol *items;
    size_t count;
    struct store *store;
    struct live_topology *live;   /* NULL where the topology is a file's */
    const struct topology *known; /* with any links that are down; empty until there is one */
    const bool *is_down;          /* by link of it, or NULL */
    int64_t window_ms;
    const struct policies *policies; /* none, unless the caller sets them */
    json_t *observations;            /* as Redis had them with the history */
};

/* Borrows all. The topology is the live one if there is one, and else the file's. */
void patrols_start(struct patrols *patrols, const struct jobs *jobs, struct patrol_times times,
                   struct store *store, struct live_topology *live, const struct topology *file);
void patrols_free(struct patrols *patrols);

/* Takes up what the live topology has adopted. */
void patrols_follow(struct patrols *patrols);

/* With no name, the first continuous job or else the first. NULL if there is no such job. */
struct patrol *patrols_find(const struct patrols *patrols, const char *name);

struct patrol *patrols_require(const struct patrols *patrols, const char *name,
                               struct error *error);

/* Reads a little more of each job's history, if any is due. */
bool patrols_read_history(struct patrols *patrols, int64_t now_ms, struct error *error);

/* A part of that: the repairs that alerts have seen. */
bool patrols_read_episodes(struct patrols *patrols, int64_t now_ms, struct error *error);

static inline bool is_continuous(const struct patrol *patrol)
{
    return patrol->fleet.job->timing == TIMING_CONTINUOUS;
}

/* What a job's reports show. Starts zeroed, which is no review. */
struct review {
    const struct patrol *patrol;
    int64_t span_ms;
    struct evidence evidence;
    struct verdict verdict; /* on the known topology */
};

/*
 * Judges the last `span_ms` as a whole, or with 0 the usual window and the history. Call
 * review_free whatever the outcome.
 */
bool patrol_review(const struct patrols *patrols, struct patrol *patrol, int64_t now_ms,
                   int64_t span_ms, struct review *review, struct error *error);
void review_free(struct review *review);

/* Each known link's health by all jobs' reviews, and by BGP. The caller frees it. */
struct link_health *reviewed_links(const struct patrols *patrols, const struct review *reviews);

#endif
