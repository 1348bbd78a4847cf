#include "collector/collector.h"

#include <stdlib.h>

#include "base/stop.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/learning.h"

#define DEFAULT_PORT 8670
#define DEFAULT_WINDOW (10 * SECOND)
#define DEFAULT_INTERVAL (500 * MILLISECOND)
#define DEFAULT_HISTORY (10 * MINUTE)

/* systemd's choice, else the XDG one. NULL if there is no home. */
static char *default_state_folder(void)
{
    static const char *const choices[][2] = {{"STATE_DIRECTORY", ""},
                                             {"XDG_STATE_HOME", "/spinewalk"},
                                             {"HOME", "/.local/state/spinewalk"}};
    for (size_t i = 0; i < COUNT_OF(choices); i++) {
        const char *base = getenv(choices[i][0]);
        if (base && *base)
            return xasprintf("%s%s", base, choices[i][1]);
    }
    return NULL;
}

static bool read_times(const struct options *options, struct collector_settings *settings,
                       struct error *error)
{
    settings->interval_ns = DEFAULT_INTERVAL;
    settings->window_ns = DEFAULT_WINDOW;
    settings->retention_ns = 15 * MINUTE;
    if (!option_duration(options, "interval", 100 * MILLISECOND, MINUTE, &settings->interval_ns,
                         error))
        return false;
    settings->interval_ns -= settings->interval_ns % MILLISECOND;
    /* A window must outlast the wait for its last report. */
    if (!option_duration(options, "retention", DEFAULT_WINDOW + 3 * settings->interval_ns,
                         24 * HOUR, &settings->retention_ns, error))
        return false;
    /* Who sets the window alone means no verdict to look further back. */
    settings->history_ns = option_given(options, "window")            ? 0
                           : DEFAULT_HISTORY < settings->retention_ns ? DEFAULT_HISTORY
                                                                      : settings->retention_ns;
    return option_duration(options, "window", MILLISECOND, settings->retention_ns,
                           &settings->window_ns, error) &&
           option_duration(options, "history", 0, settings->retention_ns, &settings->history_ns,
                           error);
}

static int collect(const struct options *options, const struct topology *topology,
                   const struct live_settings *live, struct error *error)
{
    struct collector_settings settings = {.listen = {"127.0.0.1", DEFAULT_PORT},
                                          .live = live,
                                          .chooses_plane = !option_given(options, "plane")};
    struct redis_address redis;
    const char *listen = option_text(options, "listen"), *url = option_text(options, "redis");
    const char *given_folder = option_text(options, "state-dir");
    char *folder = given_folder ? xstrdup(given_folder) : default_state_folder();
    settings.state_folder = folder;
    settings.redis = url ? &redis : NULL;
    stop_on_signals();
    bool ok =
        read_planning_flags(options, topology, &settings.request, error) &&
        read_times(options, &settings, error) &&
        (!listen || endpoint_parse(listen, &settings.listen, error) ||
         option_fail(options, "listen", error)) &&
        (!url || redis_url_parse(url, &redis, error) || option_fail(options, "redis", error)) &&
        (url || folder || FAIL(error, "HOME is not set; give --state-dir or --redis")) &&
        collector_run(topology, &settings, error);
    free(folder);
    return ok ? EXIT_FINE : EXIT_UNKNOWN;
}

static int collect_on_file(const struct options *options, const struct topology *topology,
                           struct error *error)
{
    return collect(options, topology, NULL, error);
}

static int run(const struct options *options, struct error *error)
{
    if (!asks_to_learn(options) && !option_given(options, "register") &&
        !option_given(options, "forget"))
        return with_topology(options, collect_on_file, error);
    struct live_settings live = {.forget_ns = 24 * HOUR};
    struct topology *file = NULL;
    int status = EXIT_UNKNOWN;
    if (read_learning_flags(options, &live.learner, error) &&
        option_duration(options, "forget", SECOND, HOUR * 24 * 366, &live.forget_ns, error) &&
        read_overlay_flag(options, &file, error)) {
        live.registers_agents =
            option_given(options, "register") || !file || file->vertex_count == file->node_count;
        status = collect(options, file, &live, error);
    }
    learner_settings_free(&live.learner);
    topology_free(file);
    return status;
}

static const struct option_spec FLAGS[] = {
    TOPOLOGY_FLAG,
    {"listen", "ADDRESS:PORT", "where to serve HTTP (127.0.0.1:8670)"},
    {"redis", "URL", "redis://HOST[:PORT][/DB] or unix:///PATH (a private server)"},
    {"state-dir", "FOLDER", "for the private server (~/.local/state/spinewalk)"},
    {"interval", "TIME", "how often agents report (500ms)"},
    {"window", "TIME", "how far back a verdict looks (10s)"},
    {"history", "TIME", "how far back it looks for slight loss (10m; 0 with --window)"},
    {"retention", "TIME", "how long Redis keeps reports (15m)"},
    {"register", NULL, "with peers: take agents that the topology file does not name"},
    {"forget", "TIME", "with peers: a link that is down this long was removed (24h)"},
    CONFIG_FLAG,
    {0},
};

const struct command collector_command = {
    .name = "collector",
    .summary = "Plan for the agents, keep their reports in Redis, and give verdicts",
    .usage = "--topology FILE [--listen ADDRESS:PORT] [OPTION]...\n"
             "--local-as ASN --router-id ADDRESS --peer ADDRESS[:PORT],ASN... [OPTION]...",
    .details = "Runs in the foreground until SIGINT or SIGTERM. With peers it learns the\n"
               "topology from BGP, and a topology file only adds names, ports and hosts.",
    .examples = "spinewalk collector --topology fabric.yaml --plane srv6\n"
                "spinewalk collector --config /etc/spinewalk/collector.yaml",
    .syntax = {.groups = {FLAGS, PLANNING_FLAGS, LEARNING_FLAGS}},
    .run = run,
};
