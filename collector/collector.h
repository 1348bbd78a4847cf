/* The collector daemon: plans for the agents, stores their reports, and raises the alerts. */
#ifndef COLLECTOR_COLLECTOR_H
#define COLLECTOR_COLLECTOR_H

#include "collector/alert_book.h"
#include "collector/outlet.h"
#include "collector/patrol.h"
#include "collector/server.h"

/* What only a restart changes. */
struct collector_setup {
    const struct live_settings
        *live; /* with these, the topology is learned and the file adds to it */
    const struct redis_address *redis; /* NULL for a private server in `state_folder` */
    const char *state_folder;
    uint64_t most_redis_bytes;
    const char *user; /* or NULL */

    /* Reads the settings as they are now; NULL if they are bad. */
    struct collector_settings *(*reload)(void *context, struct error *error);
    void *context;
};

/* It owns all of its parts. */
struct collector_settings {
    struct topology *topology; /* NULL only if one is learned */
    struct jobs jobs;
    struct policies policies;
    struct patrol_times times;
    int64_t retention_ms, keep_history_ms;
    struct alert_rules rules;
    struct outlet_list outlets;
    struct server_settings server;
    struct secret redis_password, sentinel_password;
};

/* Takes NULL. */
void collector_settings_free(struct collector_settings *settings);

/* Takes over the settings, and runs until SIGINT or SIGTERM. False if it could not start. */
bool collector_run(const struct collector_setup *setup, struct collector_settings *settings,
                   struct error *error);

#endif
