/*
 * Shares the plan out among the agents that are running, so that any one of them covers the
 * fabric alone. Who is running is kept in Redis and planning is deterministic, so nothing here
 * needs to outlive the process.
 */
#ifndef COLLECTOR_FLEET_H
#define COLLECTOR_FLEET_H

#include "collector/store.h"
#include "correlate/planner.h"

/* One agent's part, as JSON text that the agent fetches and Redis keeps. */
struct share {
    uint64_t id; /* a hash of the text */
    char *text;  /* NULL for a host that is not among the agents */
    uint32_t path_count;
    struct id_list aimed; /* places in the share */
};

struct fleet {
    const struct topology *topology; /* NULL until one is learned */
    struct plan_request request;
    bool chooses_plane; /* by each topology that it is given */
    int64_t changed_ms; /* of the topology, or 0; earlier reports are no evidence */
    int64_t interval_ms;
    char topology_id[17];
    struct id_list agents;           /* all that are running */
    struct id_list probing;          /* those of them that can send probes */
    struct share *shares;            /* by vertex */
    struct plan plan;                /* of the agents that can probe */
    uint32_t extensions;             /* of it */
    uint64_t plan_count, generation; /* of plans made, and of topologies given */
};

/* Fails if no plan can be made for the topology, if there is one. Call fleet_free whatever the
 * outcome. */
bool fleet_init(struct fleet *fleet, const struct topology *topology,
                const struct plan_request *request, int64_t interval_ms, struct error *error);
void fleet_free(struct fleet *fleet);

/* The next refresh plans for it. Topologies with the same `id` give probes the same paths. */
void fleet_change_topology(struct fleet *fleet, const struct topology *topology, uint64_t id);

/* Plans afresh. */
bool fleet_plan(struct fleet *fleet, struct error *error);

/* Adds to the plan the loops that the verdict calls for, if there are any. */
void fleet_extend(struct fleet *fleet, const struct verdict *verdict);

/* Takes paths of the plan. */
void fleet_aim(struct fleet *fleet, const struct id_list *paths);

/* Plans again if agents have come or gone, or lost or regained the means to probe. */
bool fleet_refresh(struct fleet *fleet, struct store *store, int64_t now_ms, struct error *error);

#endif
