#include "probe/agent.h"
#include "base/stop.h"
#include "cli/commands.h"
#include "cli/flags.h"

/* The collector waits only so long for a window's report. */
#define MOST_TIMEOUT SECOND

static int run(const struct options *options, struct error *error)
{
    const char *name, *url;
    struct engine_settings settings;
    stop_on_signals();
    return option_required(options, "name", &name, error) &&
                   option_required(options, "collector", &url, error) &&
                   read_probing_flags(options, MOST_TIMEOUT, &settings, error) &&
                   agent_run(name, url, &settings, error)
               ? EXIT_FINE
               : EXIT_UNKNOWN;
}

static const struct option_spec FLAGS[] = {
    {"name", "HOST", "this host's name in the collector's topology"},
    {"collector", "URL", "where to get the plan and post reports"},
    CONFIG_FLAG,
    {0},
};

const struct command agent_command = {
    .name = "agent",
    .summary = "Probe all the time as a collector plans, and report to it",
    .usage = "--name HOST --collector URL [OPTION]...",
    .details = "Needs CAP_NET_RAW. Runs in the foreground until SIGINT or SIGTERM.",
    .examples = "spinewalk agent --name A --collector http://192.0.2.100:8670\n"
                "spinewalk agent --config /etc/spinewalk/agent.yaml",
    .syntax = {.groups = {FLAGS, PROBING_FLAGS}},
    .run = run,
};
