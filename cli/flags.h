/* Options that several commands share. */
#ifndef CLI_FLAGS_H
#define CLI_FLAGS_H

#include "base/options.h"
#include "correlate/plan_sweep.h"
#include "probe/engine.h"

#define OVERLAY_FLAG                                                                               \
    {                                                                                              \
        "overlay", "FILE", "add SIDs, addresses, roles or marks to the topology's devices"         \
    }
#define TOPOLOGY_FLAGS                                                                             \
    {"topology", "FILE", "the fabric: JSON, YAML, DOT, containerlab, CSV, or a folder from LLDP"}, \
        OVERLAY_FLAG
#define CSV_FLAG                                                                                   \
    {                                                                                              \
        "csv", NULL, "print CSV alone on standard output"                                          \
    }
#define JSON_FLAG                                                                                  \
    {                                                                                              \
        "json", NULL, "print JSON alone on standard output"                                        \
    }
#define CONFIG_FLAG                                                                                \
    {                                                                                              \
        "config", "FILE", "read these options from a YAML file"                                    \
    }
#define CHECK_CONFIG_FLAG                                                                          \
    {                                                                                              \
        "check-config", NULL, "check the options and the files they name, and exit"                \
    }
#define USER_FLAG                                                                                  \
    {                                                                                              \
        "user", "NAME", "when started as root, run as this user"                                   \
    }
#define DURATION_FLAG                                                                              \
    {                                                                                              \
        "duration", "TIME", "how long to probe (probe: 5s or more; isolate: until sure)"           \
    }

extern const struct option_spec PLANNING_FLAGS[], PROBING_FLAGS[];

/* Leaves `topology` NULL if there is no --topology. For `is_partial`, see struct topology_source.
 */
bool read_topology_flags(const struct options *options, bool is_partial, struct topology **topology,
                         struct error *error);

/* Fails if more than one of the NULL-terminated switches is given. */
bool check_one_form(const struct options *options, const char *const *names, struct error *error);

typedef int topology_action(const struct options *options, const struct topology *topology,
                            struct error *error);

/* Reads --topology and returns the action's exit status. */
int with_topology(const struct options *options, topology_action *action, struct error *error);

bool read_planning_flags(const struct options *options, const struct topology *topology,
                         struct plan_request *request, struct error *error);
bool read_probing_flags(const struct options *options, int64_t most_timeout_ns,
                        struct engine_settings *settings, struct error *error);

/* The host that probes: --agent, or else --from. NULL if neither is given. */
const char *agent_name(const struct options *options);

/* The request points into it, so it must stay where it is. */
struct planned {
    uint32_t host;
    struct id_list agents;
    struct plan_request request;
    struct plan plan;
    struct sweep sweep;
    uint64_t slice; /* the plan's, from 0 */
};

/* Plans for that host alone, or without one for all. Call plan_free in any case. */
bool plan_from_flags(const struct options *options, const struct topology *topology,
                     struct host_pair between, struct planned *planned, struct error *error);

/* The same, but with only the first slice of ToR pairs that are too many for --rate. */
bool sweep_from_flags(const struct options *options, const struct topology *topology,
                      struct planned *planned, struct error *error);
bool plan_next_slice(const struct topology *topology, struct planned *planned, struct error *error);

#endif
