/*
 * Shares one job's plan out among the agents that are running, so that any one of them covers its
 * scope alone. The plan is revised as they and the links come and go. Nothing here needs to outlive
 * the process: who is running is kept in Redis, and a collector that takes over plans afresh.
 */
#ifndef COLLECTOR_FLEET_H
#define COLLECTOR_FLEET_H

#include "collector/job.h"
#include "collector/store.h"
#include "correlate/plan_sweep.h"

/* An agent's share goes to the others after this long, and three windows, without a word. */
#define PATIENCE_MS 7000

/* One agent's part, as JSON text that the agent fetches and Redis keeps. */
struct share {
    uint64_t id;          /* a hash of the text */
    char *text;           /* NULL for a host that has no part */
    char topology_id[17]; /* in the text; it may be an earlier one */
    bool is_stored;
    uint32_t path_count, spur_count; /* the second are among the first */
    struct id_list paths; /* their numbers in the plan; empty if they are of an earlier one */
    struct id_list aimed; /* places in the share */
};

/* Set the first two, and zero the rest. */
struct fleet {
    const struct job *job;
    int64_t interval_ms;
    const struct topology *topology; /* NULL until there is one */
    char topology_id[17];
    bool *scope; /* by element, or NULL for all */
    struct plan_request request;
    int64_t changed_ms;      /* of the topology, or 0; earlier reports are no evidence */
    int64_t until_ms;        /* of the run, or 0 */
    struct id_list agents;   /* all that are running, and have a part in the job */
    struct id_list probing;  /* those of them that can send probes */
    struct share *shares;    /* by vertex */
    struct plan plan;        /* of the agents that can probe */
    uint32_t extensions;     /* of it */
    uint32_t planned_agents; /* how many it is for */
    struct sweep sweep;
    uint64_t swept_pairs;            /* before the plan's slice; it lasts from run to run */
    int64_t sliced_ms;               /* when that slice began, or 0 */
    uint64_t plan_count, generation; /* of plans made, and of topologies given */
};

void fleet_free(struct fleet *fleet);

/* Revises any plan for it, so the last topology must still be there. Topologies with the same `id`
 * give probes the same paths. It takes over the scope. */
void fleet_change_topology(struct fleet *fleet, const struct topology *topology, uint64_t id,
                           bool *scope);

/* Drops the plan, as when a run is over. */
void fleet_rest(struct fleet *fleet);

/* Plans afresh. */
bool fleet_plan(struct fleet *fleet, struct error *error);

/* Brings the plan in line with the last roll call. */
bool fleet_follow_roll(struct fleet *fleet, struct error *error);

/* Goes on to the next slice of a sweep, if that is due. */
bool fleet_sweep(struct fleet *fleet, int64_t now_ms, struct error *error);

/* Takes out again what fleet_extend added. */
bool fleet_retract(struct fleet *fleet, struct error *error);

/* Adds to the plan the loops that the verdict calls for, if there are any. */
void fleet_extend(struct fleet *fleet, const struct verdict *verdict);

/* Takes paths of the plan. */
void fleet_aim(struct fleet *fleet, const struct id_list *paths);

/* shares.c: for all the plan's agents. It skips those that `is_changed`, unless NULL, leaves out.
 */
void share_out(struct fleet *fleet, const struct plan *plan, const struct id_list *agents,
               const bool *is_changed);
void share_free(struct share *share);

/* Who is running, and from when on a word counts. */
struct muster {
    bool *is_present; /* by vertex */
    int64_t since_ms, now_ms;
};

/* Says whether agents have come or gone, or lost or regained the means to probe. */
bool fleet_call_roll(struct fleet *fleet, struct store *store, struct muster muster,
                     bool *has_changed, struct error *error);

#endif
