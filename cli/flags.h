/* Options that several commands share. */
#ifndef CLI_FLAGS_H
#define CLI_FLAGS_H

#include "base/options.h"
#include "correlate/planner.h"
#include "probe/engine.h"

#define TOPOLOGY_FLAG                                                                              \
    {                                                                                              \
        "topology", "FILE", "the fabric, in JSON or YAML; - is standard input"                     \
    }
#define JSON_FLAG                                                                                  \
    {                                                                                              \
        "json", NULL, "print JSON alone on standard output"                                        \
    }
#define CONFIG_FLAG                                                                                \
    {                                                                                              \
        "config", "FILE", "read these options from a YAML file"                                    \
    }
#define DURATION_FLAG                                                                              \
    {                                                                                              \
        "duration", "TIME", "how long to probe (5s, or longer for a large plan)"                   \
    }

extern const struct option_spec PLANNING_FLAGS[], PROBING_FLAGS[];

typedef int topology_action(const struct options *options, const struct topology *topology,
                            struct error *error);

/* Reads --topology and returns the action's exit status. */
int with_topology(const struct options *options, topology_action *action, struct error *error);

bool read_planning_flags(const struct options *options, const struct topology *topology,
                         struct plan_request *request, struct error *error);
bool read_probing_flags(const struct options *options, int64_t most_timeout_ns,
                        struct engine_settings *settings, struct error *error);

/* Plans for the host in --agent alone, or without it for all. Call plan_free in any case. */
bool plan_from_flags(const struct options *options, const struct topology *topology,
                     struct plan *plan, json_t **review, struct error *error);

#endif
