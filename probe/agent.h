/*
 * The agent daemon. Its liaison hears what to probe, its crew runs a shift for each plan, and its
 * courier spools and sends their reports. See docs/agent.md.
 */
#ifndef PROBE_AGENT_H
#define PROBE_AGENT_H

#include "probe/crew.h"

struct agent_settings {
    /* These hold from the start. */
    const char *name;
    char *spool_folder;
    bool needs_spool_folder; /* or else memory will do */
    uint64_t spool_bytes;
    const char *report_log; /* or NULL */

    struct client_settings connecting;
    struct crew_settings crew;
};

struct agent;

/* Borrows the name for good, and the rest until it is given other settings. */
struct agent *agent_start(const struct agent_settings *settings, struct error *error);

/* True for a reload, and false for a stop. */
bool agent_await_signal(struct agent *agent);

/* On failure it keeps the old ones. */
bool agent_reconfigure(struct agent *agent, const struct agent_settings *settings,
                       struct error *error);

/* False if a collector refused this agent at the start. */
bool agent_end(struct agent *agent, struct error *error);

#endif
