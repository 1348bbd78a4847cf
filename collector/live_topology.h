/*
 * The collector's topology when it comes from BGP. A change is adopted once it has stood for a
 * moment. Probes sent from just before the change until then met a fabric in convergence, and are
 * no evidence.
 */
#ifndef COLLECTOR_LIVE_TOPOLOGY_H
#define COLLECTOR_LIVE_TOPOLOGY_H

#include "collector/learner.h"
#include "collector/store.h"
#include "correlate/tracker.h"

struct live_settings {
    struct learner_settings learner;
    int64_t forget_ns;
    bool registers_agents; /* also those that the file does not name */
};

struct live_topology {
    const struct live_settings *settings;
    struct store *store;
    void (*on_adoption)(void *context); /* called while the earlier topology still lasts */
    void *context;
    bool saves;         /* what it has learned; one collector does, for all */
    int64_t changed_ms; /* or 0; earlier reports are no evidence */
    struct learner learner;
    struct tracker tracker;
    struct fabric_state adopted, newest; /* the first is empty until there is one */
    char sources[17];                    /* a hash of the peers */
    bool is_converging;
    int64_t started_ns, changed_ns, unsettled_ns, next_look_ns, looked_ns, saved_ns;
    uint64_t changes_seen;
    json_t *applicants; /* agents to register: their addresses, by name */
    json_t *claims;     /* the same for all that have been registered */
    struct log_limit trouble_log;
};

/* Set the store and the callback, and zero the rest. It borrows all; `file` may be NULL. Call
 * live_topology_stop whatever the outcome. */
bool live_topology_start(struct live_topology *live, struct event_base *loop,
                         const struct live_settings *settings, const struct topology *file,
                         struct error *error);
void live_topology_stop(struct live_topology *live);

/* Reads what Redis keeps of it, before the first refresh. */
bool live_topology_recall(struct live_topology *live, struct error *error);

/* Takes in what BGP has said, and adopts a new topology if it is time. */
void live_topology_refresh(struct live_topology *live, int64_t now_ms);

enum registration { REGISTRATION_PENDING, REGISTRATION_UNPLACED, REGISTRATION_REFUSED };

/* For an agent that is no host yet, or has moved. `addresses` has commas between, or is NULL. */
enum registration live_topology_register(struct live_topology *live, const char *name,
                                         const char *addresses, struct error *error);

/* Whether the agent is a host already, and gave the same addresses the last time. */
bool live_topology_has_claim(const struct live_topology *live, const char *name,
                             const char *addresses);

/* Takes another file, which may be NULL, in place of the one that it has borrowed. */
void live_topology_change_file(struct live_topology *live, const struct topology *file);

/* Why the adopted topology may lack links, or NULL. */
const char *live_topology_gap(const struct live_topology *live);

#endif
