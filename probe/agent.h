/* The agent daemon: probes as the collector plans, and reports once a window. */
#ifndef PROBE_AGENT_H
#define PROBE_AGENT_H

#include "probe/engine.h"
#include "probe/reflector.h"

/* Runs until a stop is requested. False if it could not start to probe. */
bool agent_run(const char *name, const char *collector_url, const struct engine_settings *settings,
               const struct reflector_settings *reflecting, struct error *error);

#endif
