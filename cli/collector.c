#include <stdlib.h>
#include <string.h>

#include "base/folder.h"

#include "base/privileges.h"
#include "base/stop.h"
#include "cli/collector_config.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/learning.h"
#include "cli/serving.h"

/* What the setup points to. */
struct daemon {
    const struct options *options;
    struct live_settings live;
    struct redis_address redis;
    char *state_folder;
    struct collector_setup setup;
};

static bool learns(const struct options *options)
{
    return asks_to_learn(options) || option_given(options, "register") ||
           option_given(options, "forget");
}

static bool registers_agents(const struct options *options, const struct topology *file)
{
    return option_given(options, "register") || !file || !topology_host_count(file);
}

static bool reads_standard_input(const struct options *options)
{
    const char *topology = option_text(options, "topology"),
               *overlay = option_text(options, "overlay");
    return (topology && !strcmp(topology, "-")) || (overlay && !strcmp(overlay, "-"));
}

static struct collector_settings *reload(void *context, struct error *error)
{
    struct daemon *daemon = context;

    struct options options = {0};
    struct collector_settings *settings = NULL;
    struct learner_settings learner = {0};
    if ((!reads_standard_input(daemon->options) ||
         FAIL(error, "the topology came from standard input")) &&
        options_reread(daemon->options, &options, error) &&
        (learns(&options) == learns(daemon->options) ||
         FAIL(error, "to start or stop learning from BGP takes a restart")) &&
        (!learns(&options) || read_learning_flags(&options, &learner, error)))
        settings = read_collector_settings(&options, learns(&options), error);
    if (settings) {
        daemon->live.registers_agents = registers_agents(&options, settings->topology);
        for (const char *const *name = KEYS("listen", "redis", "redis-user", "redis-memory",
                                            "state-dir", "user", "forget");
             *name; name++)
            option_warn_if_changed(daemon->options, &options, *name);
        for (const struct option_spec *spec = LEARNING_FLAGS; spec->name; spec++)
            option_warn_if_changed(daemon->options, &options, spec->name);
    }
    learner_settings_free(&learner);
    options_free(&options);
    return settings;
}

static bool read_store_flags(struct daemon *daemon, struct error *error)
{
    const struct options *options = daemon->options;
    const char *url = option_text(options, "redis"), *user = option_text(options, "redis-user"),
               *folder = option_text(options, "state-dir");
    daemon->setup.state_folder = daemon->state_folder =
        folder ? xstrdup(folder) : default_state_folder(daemon->setup.user);
    daemon->setup.redis = url ? &daemon->redis : NULL;
    for (const char *const *name =
             KEYS("redis-user", "redis-password-file", "sentinel-password-file");
         !url && *name; name++)
        if (option_given(options, *name))
            return FAIL(error, "--%s needs --redis", *name);
    if (!url)
        return option_bytes(options, "redis-memory", 4 << 20, UINT64_C(1) << 44,
                            &daemon->setup.most_redis_bytes, error);
    if (option_given(options, "redis-memory"))
        return FAIL(error,
                    "--redis-memory is for the private server, and does not go with --redis");
    if (!redis_url_parse(url, &daemon->redis, error))
        return option_fail(options, "redis", error);
    if (user && strlen(user) >= sizeof daemon->redis.user)
        return FAIL(error, "--redis-user is too long");
    if (user)
        snprintf(daemon->redis.user, sizeof daemon->redis.user, "%s", user);
    return true;
}

static int run(const struct options *options, struct error *error)
{
    struct daemon daemon = {options, .live.forget_ns = DAY};
    daemon.setup = (struct collector_setup){learns(options) ? &daemon.live : NULL,
                                            .user = option_text(options, "user"), .reload = reload,
                                            .context = &daemon};
    stop_on_signals();
    reload_on_hangup();
    struct collector_settings *settings = NULL;
    bool ok = (!learns(options) || (read_learning_flags(options, &daemon.live.learner, error) &&
                                    option_duration(options, "forget", SECOND, 366 * DAY,
                                                    &daemon.live.forget_ns, error))) &&
              (settings = read_collector_settings(options, learns(options), error)) &&
              read_store_flags(&daemon, error) && privileges_check_user(daemon.setup.user, error);
    if (ok && !option_given(options, "check-config")) {
        daemon.live.registers_agents = registers_agents(options, settings->topology);
        ok = collector_run(&daemon.setup, settings, error);
    } else {
        if (ok) {
            print_collector_settings(stdout, settings);
            puts("The config is good.");
        }
        collector_settings_free(settings);
    }
    learner_settings_free(&daemon.live.learner);
    free(daemon.state_folder);
    return ok ? EXIT_FINE : EXIT_UNKNOWN;
}

static const struct option_spec FLAGS[] = {
    TOPOLOGY_FLAGS,
    CONFIG_FLAG,
    CHECK_CONFIG_FLAG,
    USER_FLAG,
    {"interval", "TIME", "how often agents report (500ms)"},
    {"window", "TIME", "how far back a verdict looks (10s)"},
    {"history", "TIME", "how far back it looks for slight loss (10m; 0 with --window)"},
    {"fire-after", "TIME", "how much longer any trouble must last to raise an alert (0)"},
    {"resolve-after", "TIME", "how long all must be well to resolve one (10s)"},
    {"register", NULL, "with peers: take agents that the topology file does not name"},
    {"forget", "TIME", "with peers: a link that is down this long was removed (1d)"},
    {0},
};

static const struct option_spec STORE_FLAGS[] = {
    {"redis", "URL", "redis://, unix://, redis+sentinel:// or redis+cluster:// (a private server)"},
    {"redis-user", "NAME", "its ACL user"},
    {"redis-password-file", "FILE", "holds its password"},
    {"sentinel-password-file", "FILE", "holds that of the sentinels"},
    {"state-dir", "FOLDER", "for the private server (~/.local/state/spinewalk)"},
    {"redis-memory", "SIZE", "the most that the private server may use (no limit)"},
    {"retention", "TIME", "how long Redis keeps reports (15m)"},
    {"keep-alerts", "TIME", "how long it keeps the history of alerts (90d)"},
    {0},
};

const struct command collector_command = {
    .name = "collector",
    .summary = "Plan for the agents, keep their reports in Redis, and raise alerts",
    .usage = "--topology FILE [--listen ADDRESS:PORT] [OPTION]...\n"
             "--local-as ASN --router-id ADDRESS --peer ADDRESS[:PORT],ASN... [OPTION]...",
    .details =
        "Runs in the foreground until SIGINT or SIGTERM; SIGHUP reloads. With peers it learns\n"
        "the topology from BGP, and a topology file only adds names, ports and hosts. Jobs,\n"
        "outputs and labels stand in the config file: see spinewalk-collector(5).",
    .examples = "spinewalk collector --topology fabric.yaml --plane srv6\n"
                "spinewalk collector --config /etc/spinewalk/collector.yaml --check-config",
    .syntax = {.groups = {FLAGS, SERVING_FLAGS, STORE_FLAGS, PLANNING_FLAGS, LEARNING_FLAGS},
               .sections = COLLECTOR_SECTIONS},
    .run = run,
};
