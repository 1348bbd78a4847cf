#include "cli/collector_config.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/flags.h"
#include "cli/learning.h"
#include "cli/serving.h"

#define DEFAULT_WINDOW (10 * SECOND)
#define DEFAULT_INTERVAL (500 * MILLISECOND)
#define DEFAULT_HISTORY (10 * MINUTE)
#define MOST_LABELS 32

const char *const COLLECTOR_SECTIONS[] = {"jobs", "outputs", "labels", "policies", NULL};

/* It leaves the default, in ns, alone if the option is not given. */
static bool option_ms(const struct options *options, const char *name, int64_t default_ns,
                      int64_t least_ns, int64_t most_ns, int64_t *ms, struct error *error)
{
    bool ok = option_duration(options, name, least_ns, most_ns, &default_ns, error);
    *ms = default_ns / MILLISECOND;
    return ok;
}

static bool read_times(const struct options *options, struct collector_settings *settings,
                       struct error *error)
{
    struct patrol_times *times = &settings->times;
    /* A window must outlast the wait for its last report. */
    if (!option_ms(options, "interval", DEFAULT_INTERVAL, 100 * MILLISECOND, MINUTE,
                   &times->interval_ms, error) ||
        !option_ms(options, "retention", 15 * MINUTE,
                   DEFAULT_WINDOW + 3 * times->interval_ms * MILLISECOND, DAY,
                   &settings->retention_ms, error))
        return false;
    int64_t retention_ns = settings->retention_ms * MILLISECOND;
    /* Who sets the window alone means no verdict to look further back. */
    int64_t history_ns = option_given(options, "window")  ? 0
                         : DEFAULT_HISTORY < retention_ns ? DEFAULT_HISTORY
                                                          : retention_ns;
    return option_ms(options, "window", DEFAULT_WINDOW, MILLISECOND, retention_ns,
                     &times->window_ms, error) &&
           option_ms(options, "history", history_ns, 0, retention_ns, &times->history_ms, error) &&
           option_ms(options, "fire-after", 0, 0, HOUR, &settings->rules.fire_after_ms, error) &&
           option_ms(options, "resolve-after", 10 * SECOND, 0, HOUR,
                     &settings->rules.resolve_after_ms, error) &&
           option_ms(options, "keep-alerts", 90 * DAY, HOUR, 3660 * DAY, &settings->keep_history_ms,
                     error);
}

static bool read_labels(const struct document *config, json_t *labels, struct error *error)
{
    const json_t *given = config ? document_member(config->root, "labels") : NULL;
    if (given && (!json_is_object(given) || json_object_size(given) > MOST_LABELS))
        return FAIL_AT(config, config->root, "labels", error,
                       "labels: expected up to %d \"name: value\" lines", MOST_LABELS);
    for (struct member label = first_member(given); label.key; label = next_member(label)) {
        char spare[32];
        const char *value = document_scalar(label.value, spare);
        if (!is_free_label(label.key))
            return FAIL_AT(config, given, label.key, error,
                           "\"%s\" cannot name a label: it takes letters, digits and '_', and must "
                           "not be one of spinewalk's own",
                           label.key);
        if (!value || !*value || text_has_controls(value))
            return FAIL_AT(config, given, label.key, error, "%s: expected a line of text",
                           label.key);
        put_text(labels, label.key, value);
    }
    return true;
}

static bool read_topology(const struct options *options, bool learns, struct topology **topology,
                          struct error *error)
{
    const char *path;
    return (learns || option_required(options, "topology", &path, error)) &&
           read_topology_flags(options, learns, topology, error);
}

static bool read_secret(const struct options *options, const char *name, struct secret *secret,
                        struct error *error)
{
    const char *path = option_text(options, name);
    return !path || secret_read(path, secret, error) || option_fail(options, name, error);
}

struct collector_settings *read_collector_settings(const struct options *options, bool learns,
                                                   struct error *error)
{
    struct collector_settings *settings = xcalloc(1, sizeof *settings);
    struct job model = {.chooses_plane = learns && !option_given(options, "plane")};
    settings->rules.labels = json_object();
    if (read_topology(options, learns, &settings->topology, error) &&
        read_planning_flags(options, settings->topology, &model.request, error) &&
        read_times(options, settings, error) &&
        jobs_read(options->config, &model, learns ? NULL : settings->topology, &settings->jobs,
                  error) &&
        policies_read(options->config, learns ? NULL : settings->topology, &settings->policies,
                      error) &&
        read_labels(options->config, settings->rules.labels, error) &&
        outlets_read(options->config, &settings->outlets, error) &&
        read_secret(options, "redis-password-file", &settings->redis_password, error) &&
        read_secret(options, "sentinel-password-file", &settings->sentinel_password, error) &&
        read_serving_flags(options, &settings->server, error))
        return settings;
    collector_settings_free(settings);
    return NULL;
}

void print_collector_settings(FILE *out, const struct collector_settings *settings)
{
    const struct topology *topology = settings->topology;
    if (topology)
        fprintf(out, "topology: %u switches, %u hosts\n", topology->node_count,
                topology_host_count(topology));
    fprintf(out, "listen: %s port %u, %s TLS, %s tokens\n", settings->server.listen.host,
            settings->server.listen.port, settings->server.tls ? "with" : "without",
            settings->server.tokens ? "with" : "without");
    for (size_t j = 0; j < settings->jobs.count; j++) {
        const struct job *job = &settings->jobs.items[j];
        json_t *json = job_json(job);
        put_text(json, "plane", job->chooses_plane ? NULL : plane_name(job->request.plane));
        fputs("job: ", out);
        print_json_line(out, json);
    }
    for (size_t i = 0; i < settings->outlets.count; i++)
        fprintf(out, "output: %s\n", settings->outlets.items[i].name);
    if (json_object_size(settings->rules.labels)) {
        fputs("labels: ", out);
        print_json_line(out, json_incref(settings->rules.labels));
    }
}
