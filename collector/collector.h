/* The collector daemon: plans for the agents, stores their reports, and gives verdicts. */
#ifndef COLLECTOR_COLLECTOR_H
#define COLLECTOR_COLLECTOR_H

#include "collector/live_topology.h"
#include "correlate/planner.h"

struct collector_settings {
    struct plan_request request;
    const struct live_settings
        *live;          /* with these, the topology is learned and the file adds to it */
    bool chooses_plane; /* by the learned topology */
    struct endpoint listen;
    const struct redis_address *redis; /* NULL for a private server in `state_folder` */
    const char *state_folder;
    int64_t interval_ns, window_ns, history_ns, retention_ns;
};

/* Runs until SIGINT or SIGTERM. False if it could not start. */
bool collector_run(const struct topology *topology, const struct collector_settings *settings,
                   struct error *error);

#endif
