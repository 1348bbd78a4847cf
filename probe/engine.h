/* The probe engine: sends an assignment's probes at a set rate and counts what comes back. */
#ifndef PROBE_ENGINE_H
#define PROBE_ENGINE_H

#include "base/clock.h"
#include "fabric/results.h"
#include "probe/gateway.h"
#include "probe/pacer.h"

#define DEFAULT_RATE 1000
#define DEFAULT_TIMEOUT (250 * MILLISECOND)

struct engine_settings {
    uint32_t rate; /* probes a second over all paths, or RATE_UNLIMITED */
    int64_t timeout_ns;
    int family;            /* under MPLS labels; AF_UNSPEC prefers IPv4 */
    struct address source; /* absent for the host's own address */
    uint16_t udp_port;
    bool skips_hop_check;
    struct gateway_choice gateway;
};

struct engine;

/* Borrows the assignment, and strings in the settings, until it is closed. */
struct engine *engine_open(const struct assignment *assignment,
                           const struct engine_settings *settings, struct error *error);
void engine_close(struct engine *engine);

/* Probes without counting until neighbour discovery along the paths must be over. */
bool engine_warm_up(struct engine *engine, struct error *error);

/*
 * Probes until the monotonic time `until_ns`, or until a stop is requested. Afterwards the counts
 * hold the probes sent up to one timeout before then; the rest are still in flight.
 */
bool engine_run(struct engine *engine, int64_t until_ns, struct error *error);

/* Sends no more, and waits until the counts hold every probe. */
bool engine_finish(struct engine *engine, struct error *error);

/* The sum of the counts so far. */
struct path_counts engine_totals(const struct engine *engine);

/* Hands over the counts, one for each path of the assignment, and starts them again. */
void engine_harvest(struct engine *engine, struct path_counts *counts,
                    struct prober_counts *prober);

/* Whether any probe has come back yet, counted or not. */
bool engine_has_replies(const struct engine *engine);

/* Whether probes went out and none has come back. */
bool engine_is_unanswered(const struct engine *engine);

/* Fails if the counts show loss, and an interface or gateway has changed since the opening. */
bool engine_check_gateways(const struct engine *engine, struct error *error);

#endif
