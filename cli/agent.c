#include <ctype.h>
#include <inttypes.h>

#include <string.h>
#include <unistd.h>

#include "base/folder.h"
#include "base/json.h"
#include "base/labels.h"
#include "base/log.h"
#include "base/privileges.h"
#include "base/stop.h"
#include "base/text.h"
#include "base/units.h"
#include "cli/commands.h"
#include "cli/connecting.h"
#include "cli/flags.h"
#include "cli/reflect.h"
#include "probe/agent.h"
#include "probe/port.h"

/* The collector waits only so long for a window's report. */
#define MOST_TIMEOUT SECOND
#define DEFAULT_MOST_RATE 10000
#define MOST_NAME 255
#define MOST_FOLDER_NAME 64
#define LEAST_SPOOL_BYTES (64 << 10)
#define MOST_SPOOL_BYTES (1 << 30)

struct config {
    struct options options; /* zeroed for the first, whose options are the command's */
    struct agent_settings settings;
};

static void config_free(struct config *config)
{
    struct agent_settings *settings = &config->settings;
    client_settings_free(&settings->connecting);
    fence_free(&settings->crew.probing.gateway.fence);
    free(settings->crew.reflecting.allowed.items);
    free(settings->spool_folder);
    options_free(&config->options);
    free(config);
}

/* A name that has to be changed gets its hash too, so that no two share a folder. */
static char *default_spool_folder(const char *name, const char *user)
{
    char safe[MOST_FOLDER_NAME + 1], *state = default_state_folder(user);
    snprintf(safe, sizeof safe, "%s", name);
    for (char *letter = safe; *letter; letter++)
        if (!isalnum((unsigned char)*letter) && !strchr("._-", *letter))
            *letter = '_';
    char *folder = strcmp(safe, name) == 0 ? xasprintf("%s/agent-%s", state, safe)
                                           : xasprintf("%s/agent-%s-%016" PRIx64, state, safe,
                                                       hash_bytes(name, strlen(name)));
    free(state);
    return folder;
}

static bool read_spool(const struct options *options, struct agent_settings *settings,
                       struct error *error)
{
    const char *folder = option_text(options, "spool-dir");

    settings->needs_spool_folder = folder != NULL;
    settings->spool_folder =
        folder ? xstrdup(folder)
               : default_spool_folder(settings->name, option_text(options, "user"));
    settings->spool_bytes = DEFAULT_SPOOL_BYTES;
    settings->report_log = option_text(options, "report-log");
    return option_bytes(options, "spool-size", LEAST_SPOOL_BYTES, MOST_SPOOL_BYTES,
                        &settings->spool_bytes, error);
}

/* A list of two in the file comes with a comma. */
static bool parse_labels(const char *text, struct fence *fence, struct error *error)
{
    char front[16];
    size_t split = strcspn(text, "-,");
    uint64_t first, last;
    snprintf(front, sizeof front, "%.*s", (int)split, text);
    if (!text[split] || !parse_whole(front, FIRST_LABEL, LAST_LABEL, &first, error) ||
        !parse_whole(text + split + 1, first, LAST_LABEL, &last, error))
        return FAIL(error, "\"%s\" is not a range of labels such as 16000-23999", text);
    fence->first_label = (uint32_t)first;
    fence->last_label = (uint32_t)last;
    return true;
}

static bool read_limits(const struct options *options, struct crew_settings *settings,
                        struct error *error)
{
    struct fence *fence = &settings->probing.gateway.fence;
    const char *labels = option_text(options, "labels");
    uint32_t rate = settings->probing.rate;
    settings->most_rate =
        rate == RATE_UNLIMITED || rate > DEFAULT_MOST_RATE ? rate : DEFAULT_MOST_RATE;
    bool ok =
        option_whole(options, "max-rate", 1, MOST_PLAN_RATE, &settings->most_rate, error) &&
        read_prefixes(options, "destination", &fence->destinations, error) &&
        (!labels || parse_labels(labels, fence, error) || option_fail(options, "labels", error));
    settings->reflecting.fence = *fence;
    settings->reflecting.udp_port = settings->probing.udp_port;
    return ok;
}

static bool read_settings(const struct options *options, struct agent_settings *settings,
                          struct error *error)
{
    if (!option_required(options, "name", &settings->name, error))
        return false;
    if (!*settings->name || strlen(settings->name) > MOST_NAME) {
        error_set(error, "expected 1 to %d bytes", MOST_NAME);
        return option_fail(options, "name", error);
    }
    return read_probing_flags(options, MOST_TIMEOUT, &settings->crew.probing, error) &&
           read_connecting_flags(options, &settings->connecting, error) &&
           read_reflecting_flags(options, &settings->crew.reflecting, error) &&
           read_limits(options, &settings->crew, error) && read_spool(options, settings, error) &&
           (privileges_check_user(option_text(options, "user"), error) ||
            option_fail(options, "user", error));
}

/* As a config file, with the defaults that depend on this host or on other options. */
static void print_config(const struct options *options, const struct agent_settings *settings)
{
    json_t *root = json_object();
    for (size_t i = 0; i < options->setting_count; i++) {
        const struct setting *setting = &options->settings[i];
        const char *name = setting->spec->name;
        json_t *value = setting->values[0] ? json_string(setting->values[0]) : json_true();
        json_t *list = json_object_get(root, name);
        if (setting->spec->repeats)
            json_array_append_new(list ? list : put_list(root, name), value);
        else
            json_object_set_new(root, name, value);
    }
    json_object_del(root, "config");
    json_object_del(root, "check-config");
    put_text(root, "spool-dir", settings->spool_folder);
    put_count(root, "spool-size", settings->spool_bytes);
    if (settings->crew.most_rate != RATE_UNLIMITED)
        put_count(root, "max-rate", settings->crew.most_rate);
    for (void *it = json_object_iter(root); it; it = json_object_iter_next(root, it)) {
        char *value = json_line(json_object_iter_value(it));
        text_mask_controls(value);
        printf("%s: %s\n", json_object_iter_key(it), value);
        free(value);
    }
    json_decref(root);
}

static bool check_config(const struct options *options, const struct agent_settings *settings,
                         struct error *error)
{
    struct client *client = client_open(&settings->connecting, error);
    if (!client)
        return false;
    client_close(client);
    print_config(options, settings);
    return true;
}

static void reload(struct agent *agent, const struct options *first, struct config **config)
{
    struct config *old = *config, *new = xcalloc(1, sizeof *new);
    struct crew_settings *crew = &new->settings.crew;
    struct error error;
    bool ok = options_reread(first, &new->options, &error) &&
              read_settings(&new->options, &new->settings, &error);
    crew->probing.udp_port = crew->reflecting.udp_port = old->settings.crew.probing.udp_port;
    crew->reflecting.is_port_held = old->settings.crew.reflecting.is_port_held;
    if (!ok || !agent_reconfigure(agent, &new->settings, &error)) {
        log_error("not reloaded, so the old settings stay: %s", error.message);
        config_free(new);
        return;
    }
    for (const char *const *name =
             KEYS("name", "user", "udp-port", "spool-dir", "spool-size", "report-log");
         *name; name++)
        option_warn_if_changed(first, &new->options, *name);
    log_info("reloaded the settings");
    config_free(old);
    *config = new;
}

static bool serve(const struct options *options, struct config **config, struct error *error)
{
    if (!port_check_privilege(error))
        return false;
    /* A plan may ask for a reflector long after the right to bind its port is gone. */
    struct reflector_settings *reflecting = &(*config)->settings.crew.reflecting;
    int port = reflector_hold_port(reflecting);
    struct agent *agent =
        privileges_drop(option_text(options, "user"), CAPABILITY(CAP_NET_RAW), error)
            ? agent_start(&(*config)->settings, error)
            : NULL;
    while (agent && agent_await_signal(agent))
        reload(agent, options, config);
    bool ok = agent && agent_end(agent, error);
    if (port >= 0)
        close(port);
    return ok;
}

static int run(const struct options *options, struct error *error)
{
    struct config *config = xcalloc(1, sizeof *config);
    stop_on_signals();
    reload_on_hangup();
    bool ok =
        read_settings(options, &config->settings, error) &&
        (option_given(options, "check-config") ? check_config(options, &config->settings, error)
                                               : serve(options, &config, error));
    config_free(config);
    return ok ? EXIT_FINE : EXIT_UNKNOWN;
}

static const struct option_spec NAME_FLAGS[] = {
    {"name", "HOST", "this host's name in the collector's topology"},
    {0},
};

static const struct option_spec FLAGS[] = {
    {"spool-dir", "DIR", "where reports wait (agent-HOST in the state folder)"},
    {"spool-size", "SIZE", "past this the oldest reports go (64MiB)"},
    {"report-log", "FILE", "append a JSON line for each report"},
    {"max-rate", "N", "the most probes a second over all jobs (10000, or --rate if more)"},
    {"destination", "PREFIX", "refuse plans with SIDs or reflectors elsewhere; give one each",
     true},
    {"labels", "FIRST-LAST", "refuse plans with other MPLS labels"},
    USER_FLAG,
    CONFIG_FLAG,
    CHECK_CONFIG_FLAG,
    {0},
};

const struct command agent_command = {
    .name = "agent",
    .summary = "Probe all the time as a collector plans, and report to it",
    .usage = "--name HOST --collector URL [OPTION]...",
    .details =
        "Needs CAP_NET_RAW. Runs in the foreground until SIGINT or SIGTERM; SIGHUP reloads.\n"
        "A job's own rate, classes and size go before --rate, --dscp and --size.",
    .examples = "spinewalk agent --name A --collector http://192.0.2.100:8670\n"
                "spinewalk agent --config /etc/spinewalk/agent.yaml --check-config",
    .syntax = {.groups = {NAME_FLAGS, CONNECTING_FLAGS, FLAGS, PROBING_FLAGS, REFLECTING_FLAGS}},
    .run = run,
};
