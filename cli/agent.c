#include "probe/agent.h"
#include "base/stop.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/reflect.h"

/* The collector waits only so long for a window's report. */
#define MOST_TIMEOUT SECOND

static int run(const struct options *options, struct error *error)
{
    const char *name, *url;
    struct engine_settings settings;
    struct reflector_settings reflecting = {0};
    stop_on_signals();
    bool ok = option_required(options, "name", &name, error) &&
              option_required(options, "collector", &url, error) &&
              read_probing_flags(options, MOST_TIMEOUT, &settings, error) &&
              read_reflecting_flags(options, &reflecting, error);
    if (ok) {
        reflecting.udp_port = settings.udp_port;
        ok = agent_run(name, url, &settings, &reflecting, error);
    }
    free(reflecting.allowed.items);
    return ok ? EXIT_FINE : EXIT_UNKNOWN;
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
    .syntax = {.groups = {FLAGS, PROBING_FLAGS, REFLECTING_FLAGS}},
    .run = run,
};
