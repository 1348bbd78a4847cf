#include <stdlib.h>
#include <string.h>
#include <sys/capability.h>

#include "base/log.h"
#include "base/privileges.h"
#include "base/stop.h"
#include "cli/asking.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "fabric/path_service.h"
#include "probe/flowlet.h"
#include "probe/steer.h"
#include "probe/steer_guard.h"

static const char *const MODES[] = {"routes", "flow", "flowlet", "packet"};

static bool read_question(const struct options *options, struct steer_question *question,
                          struct error *error)
{
    int plane;
    question->plane = option_text(options, "plane");
    question->to = xcalloc(options->setting_count, sizeof *question->to);
    for (size_t i = 0; i < options->setting_count; i++)
        if (strcmp(options->settings[i].spec->name, "to") == 0)
            question->to[question->to_count++] = options->settings[i].values[0];
    return option_required(options, "name", &question->name, error) &&
           option_choice(options, "plane", &plane, error);
}

static bool read_mode(const struct options *options, struct steer_settings *settings,
                      struct error *error)
{
    int mode = STEER_ROUTES, srh = SRH_BY_DESTINATION;
    if (!option_choice(options, "mode", &mode, error) ||
        !option_choice(options, "srh", &srh, error))
        return false;
    settings->mode = (enum steer_mode)mode;
    settings->srh = (enum srh_choice)srh;
    if (mode != STEER_FLOWLET && option_given(options, "flowlet-gap")) {
        error_set(error, "it goes only with --mode flowlet");
        return option_fail(options, "flowlet-gap", error);
    }
    return (mode == STEER_ROUTES || flowlets_check_built(error) ||
            option_fail(options, "mode", error)) &&
           option_duration(options, "flowlet-gap", MICROSECOND, MINUTE, &settings->gap_ns, error);
}

static bool read_settings(const struct options *options, struct steer_settings *settings,
                          struct error *error)
{
    const char *most_out = option_text(options, "max-out");
    settings->user = option_text(options, "user");
    settings->is_dry = option_given(options, "dry-run");
    bool ok = read_question(options, &settings->question, error) &&
              read_mode(options, settings, error) &&
              option_duration(options, "ramp", 0, HOUR, &settings->rules.ramp_ns, error) &&
              option_duration(options, "stale", SECOND, HOUR, &settings->stale_ns, error) &&
              option_whole(options, "metric", 1, UINT32_MAX - 1, &settings->metric, error) &&
              (!most_out || parse_share(most_out, &settings->rules.most_out, error) ||
               option_fail(options, "max-out", error)) &&
              (privileges_check_user(settings->user, error) || option_fail(options, "user", error));
    /* Each answer renews the paths, so several must fit in the time that they last. */
    int64_t wait_ns = settings->stale_ns / 3;
    settings->question.wait_ns = wait_ns < LONGEST_POLL ? wait_ns : LONGEST_POLL;
    return ok;
}

static struct client *reconnect(const void *context)
{
    const struct options *first = context;
    struct options now = {0};
    struct error error;
    struct client *client =
        options_reread(first, &now, &error) ? connect_by_flags(&now, &error) : NULL;
    if (client) {
        for (const char *const *name =
                 KEYS("name", "to", "plane", "mode", "flowlet-gap", "srh", "max-out", "ramp",
                      "stale", "metric", "dry-run", "user");
             *name; name++)
            option_warn_if_changed(first, &now, *name);
        log_info("reloaded the collectors, the token and the certificates");
    } else {
        log_error("not reloaded, so the old settings stay: %s", error.message);
    }
    options_free(&now);
    return client;
}

static bool check_privilege(struct error *error)
{
    cap_t state = allocated(cap_get_proc());
    cap_flag_value_t value = CAP_CLEAR;
    cap_get_flag(state, CAP_NET_ADMIN, CAP_PERMITTED, &value);
    cap_free(state);
    return value == CAP_SET ||
           FAIL(error, "changing routes needs CAP_NET_ADMIN: run as root, or try --dry-run");
}

static bool prepare(const struct options *options, struct steer_settings *settings,
                    struct error *error)
{
    if (!settings->is_dry && !check_privilege(error))
        return false;
    if (!option_given(options, "mode"))
        settings->mode = steer_usual_mode();
    log_info("the mode is %s", MODES[settings->mode]);
    return true;
}

static bool serve(const struct options *options, struct steer_settings *settings,
                  struct error *error)
{
    struct client *client =
        read_settings(options, settings, error) ? connect_by_flags(options, error) : NULL;
    bool only_checks = client && option_given(options, "check-config");
    if (client && !only_checks && prepare(options, settings, error))
        return steer_run(settings, client, error);
    if (only_checks)
        puts("The options are good.");
    client_close(client);
    return only_checks;
}

static int run(const struct options *options, struct error *error)
{
    struct steer_settings settings = {
        .rules = {.most_out = 0.75, .ramp_ns = 30 * SECOND},
        .metric = 2100,
        .gap_ns = 500 * MICROSECOND,
        .stale_ns = 15 * SECOND,
        .reconnect = reconnect,
        .context = options,
    };
    bool cleans = option_given(options, "clean");
    if (cleans && (option_given(options, "dry-run") || option_given(options, "check-config"))) {
        error_set(error, "--clean does not go with --dry-run or --check-config");
        return EXIT_UNKNOWN;
    }
    stop_on_signals();
    reload_on_hangup();
    bool ok =
        cleans ? check_privilege(error) && steer_clean(error) : serve(options, &settings, error);
    free(settings.question.to);
    return ok ? EXIT_FINE : EXIT_UNKNOWN;
}

static const struct option_spec WHAT_FLAGS[] = {
    {"name", "HOST", "this host's name in the collector's topology"},
    {"to", "HOST|PREFIX", "steer only to this; give one each (every host and policy)", true},
    {"plane", "mpls|srv6", "push labels or an SRH (as the collector probes)"},
    {0},
};

static const struct option_spec HOW_FLAGS[] = {
    {"mode", "routes|flow|flowlet|packet", "multipath routes, or eBPF choosing for each (routes)"},
    {"flowlet-gap", "TIME", "idle time after which a flow may change its path (500us)"},
    {"srh", "inline|encap", "where the SRH goes (encap to hosts, inline for policies)"},
    {"max-out", "SHARE", "the most of a destination's paths to leave out (75%)"},
    {"ramp", "TIME", "over which a repaired path comes back (30s)"},
    {"stale", "TIME", "with no fresh paths for so long, use plain ECMP (15s)"},
    {"metric", "N", "of its routes (2100)"},
    {"dry-run", NULL, "log what it would do, and change nothing"},
    {"clean", NULL, "only remove what an earlier run left"},
    USER_FLAG,
    CONFIG_FLAG,
    CHECK_CONFIG_FLAG,
    {0},
};

const struct command steer_command = {
    .name = "steer",
    .summary = "Send this host's traffic over the paths that probes find healthy",
    .usage = "--name HOST --collector URL [OPTION]...",
    .details = "Needs CAP_NET_ADMIN, and for the eBPF modes CAP_BPF and CAP_PERFMON. Runs in the\n"
               "foreground until SIGINT or SIGTERM, and then removes its routes.",
    .examples = "spinewalk steer --name A --collector http://192.0.2.100:8670 --dry-run\n"
                "spinewalk steer --config /etc/spinewalk/steer.yaml --mode flowlet\n"
                "spinewalk steer --clean",
    .syntax = {.groups = {WHAT_FLAGS, CONNECTING_FLAGS, HOW_FLAGS}},
    .run = run,
};
