#include "collector/metrics.h"

#include <string.h>

#include "base/json.h"

struct exposition {
    struct buffer *text;
    const json_t *labels;
    const char *name; /* of the family at hand */
};

static void start_family(struct exposition *out, const char *name, const char *help)
{
    size_t length = strlen(name);
    bool is_counter = length > 6 && !strcmp(name + length - 6, "_total");
    out->name = name;
    buffer_printf(out->text, "# HELP spinewalk_%s %s\n# TYPE spinewalk_%s %s\n", name, help, name,
                  is_counter ? "counter" : "gauge");
}

static void add_label(struct buffer *text, const char *name, const char *value)
{
    buffer_printf(text, "%s=\"", name);
    while (*value) {
        size_t plain = strcspn(value, "\\\"\n");
        buffer_append(text, value, plain);
        if (value[plain])
            buffer_printf(text, "\\%c", value[plain] == '\n' ? 'n' : value[plain]);
        value += plain + (value[plain] != '\0');
    }
    buffer_append(text, "\",", 2);
}

/* `pairs` is NULL, or names and values in turn up to a NULL. */
static void add_labelled(struct exposition *out, const char *const *pairs, const json_t *labels,
                         double value)
{
    struct buffer *text = out->text;
    buffer_printf(text, "spinewalk_%s{", out->name);
    size_t start = text->length;
    for (; pairs && *pairs; pairs += 2)
        add_label(text, pairs[0], pairs[1]);
    for (struct member label = first_member(labels); label.key; label = next_member(label))
        add_label(text, label.key, get_text(labels, label.key));
    bool has_labels = text->length > start;
    text->length--;
    buffer_printf(text, "%s %.15g\n", has_labels ? "}" : "", value);
}

static void add_sample(struct exposition *out, const char *const *pairs, double value)
{
    add_labelled(out, pairs, out->labels, value);
}

static void add_single(struct exposition *out, const char *name, const char *help, double value)
{
    start_family(out, name, help);
    add_sample(out, NULL, value);
}

static void add_own(struct exposition *out, const struct api *api, const struct own_state *own)
{
    start_family(out, "build_info", "The collector's version.");
    add_sample(out, KEYS("version", PACKAGE_VERSION), 1);
    add_single(out, "correlating", "Whether this collector holds the lease.", own->is_correlating);
    add_single(out, "config_ok", "Whether the last reload was taken.", !own->has_bad_config);
    start_family(out, "reports_total", "Reports posted by agents.");
    add_sample(out, KEYS("outcome", "stored"), (double)api->reports_stored);
    add_sample(out, KEYS("outcome", "repeated"), (double)api->reports_repeated);
    add_sample(out, KEYS("outcome", "refused"), (double)api->reports_refused);
    start_family(out, "prober_events_total", "Agents' own troubles, which are not fabric loss.");
    for (enum prober_count i = 0; i < PROBER_COUNTS; i++)
        add_sample(out, KEYS("event", prober_count_name(i)), (double)api->prober.of[i]);
    add_single(out, "http_connections", "Open connections.", (double)own->http.connections);
    start_family(out, "http_limited_total", "Clients that met a limit.");
    add_sample(out, KEYS("event", "connection_refused"), (double)own->http.refused_connections);
    add_sample(out, KEYS("event", "rate_limited"), (double)own->http.rate_limited);
    add_sample(out, KEYS("event", "timed_out"), (double)own->http.timed_out);
}

static double is_up(const json_t *row)
{
    return !json_object_get(row, "error") && !text_is(row, "state", "silent") &&
           !text_is(row, "state", "blocked") && !text_is(row, "state", "absent");
}

static double is_faulty(const json_t *link)
{
    return text_is(link, "status", "faulty");
}

/* A family with a sample for each row of a list. */
struct table_family {
    const char *name, *help;
    const char *key; /* of the number or truth; a row that lacks it has no sample */
    double (*measure)(const json_t *row); /* in place of that */
    double divisor;
};

static const struct table_family
    OUTPUT_FAMILIES[] = {{"output_up", "Whether the last delivery succeeded.", .measure = is_up},
                         {"output_events_total", "Events delivered.", "delivered"},
                         {"output_failures_total", "Deliveries that failed.", "failures"},
                         {0}},
    AGENT_FAMILIES[] = {{"agent_up", "Whether the agent is running and able to probe.",
                         .measure = is_up},
                        {0}},
    PEER_FAMILIES[] = {{"peer_up", "Whether the BGP peer has sent its table.", .measure = is_up},
                       {0}},
    JOB_FAMILIES[] = {{"job_running", "Whether the job is running.", "running"},
                      {"job_evidence_timestamp_seconds", "The end of its newest evidence.",
                       "evidence_ms", .divisor = 1000},
                      {0}},
    LINK_FAMILIES[] = {
        {"link_monitored", "Whether probes speak for this direction of the link.", "monitored"},
        {"link_faulty", "Whether it, or a switch at its end, is at fault.", .measure = is_faulty},
        {"link_loss_ratio", "A fault's loss; else that of the paths over it that avoid all faults.",
         "loss"},
        {"link_probes", "Probes over it in the window.", "probes"},
        {0}};

/* `keys` has the name of each label and its key in a row, in turn; at most two labels. */
static void add_table(struct exposition *out, const struct table_family *family, const json_t *rows,
                      const char *const *keys)
{
    for (; family->name && json_array_size(rows); family++) {
        start_family(out, family->name, family->help);
        for (size_t i = 0; i < json_array_size(rows); i++) {
            const json_t *row = json_array_get(rows, i),
                         *value = family->key ? json_object_get(row, family->key) : NULL;
            if (value || family->measure)
                add_sample(out,
                           KEYS(keys[0], get_text(row, keys[1]), keys[2],
                                keys[2] ? get_text(row, keys[3]) : NULL),
                           family->measure ? family->measure(row)
                                           : (json_number_value(value) + json_is_true(value)) /
                                                 (family->divisor ? family->divisor : 1));
        }
    }
}

/* An alert has the operator's labels as they were when it fired. */
static void add_alerts(struct exposition *out, const json_t *alerts)
{
    start_family(out, "alert_firing", "Each alert that is firing.");
    for (size_t i = 0; i < json_array_size(alerts); i++) {
        const json_t *alert = json_array_get(alerts, i);
        add_labelled(out,
                     KEYS("alert", get_text(alert, "name"), "alert_id", get_text(alert, "id"),
                          "silenced", get_time(alert, "silenced_until_ms") ? "true" : "false"),
                     json_object_get(alert, "labels"), 1);
    }
    start_family(out, "fault_loss_ratio", "The loss of each fault that has an alert.");
    for (size_t i = 0; i < json_array_size(alerts); i++) {
        const json_t *alert = json_array_get(alerts, i), *fault = json_object_get(alert, "fault");
        if (fault)
            add_labelled(
                out, KEYS("alert_id", get_text(alert, "id"), "symptom", get_text(fault, "symptom")),
                json_object_get(alert, "labels"), get_real(fault, "loss"));
    }
}

/* What is stale is left out, so that it cannot pass for healthy. */
static void add_fabric(struct exposition *out, const json_t *status, const json_t *links)
{
    const json_t *health = json_object_get(status, "health"),
                 *coverage = json_object_get(status, "coverage");
    start_family(out, "health", "1 for the state that `spinewalk check` gives.");
    for (const char *const *state = KEYS("ok", "warning", "critical", "unknown"); *state; state++)
        add_sample(out, KEYS("state", *state),
                   health ? text_is(health, "state", *state) : !state[1]);
    add_alerts(out, json_object_get(status, "alerts"));
    if (!get_flag(status, "fresh"))
        return;
    add_single(out, "links", "Directed links between switches.", get_real(coverage, "links"));
    add_single(out, "links_monitored", "Those that probes speak for.",
               get_real(coverage, "links_monitored"));
    add_single(out, "silences", "Silences in force.",
               (double)json_array_size(json_object_get(status, "silences")));
    add_table(out, JOB_FAMILIES, json_object_get(status, "jobs"), KEYS("probe_job", "name"));
    add_table(out, AGENT_FAMILIES, json_object_get(status, "agents"), KEYS("agent", "name"));
    add_table(out, PEER_FAMILIES, json_object_get(status, "peers"), KEYS("peer", "peer"));
    add_table(out, LINK_FAMILIES, json_object_get(links, "links"),
              KEYS("from", "from", "to", "to"));
}

void write_metrics(struct api *api, const struct own_state *own, int64_t now_ms,
                   struct buffer *text)
{
    struct exposition out = {text, own->labels};
    struct answer status = api_status(api, now_ms), links = api_links(api, now_ms);
    add_single(&out, "redis_up", "Whether Redis answers and takes writes.", status.status == OK);
    add_own(&out, api, own);
    add_table(&out, OUTPUT_FAMILIES, own->outputs, KEYS("output", "name"));
    add_fabric(&out, status.body, links.body);
    json_decref(status.body);
    json_decref(links.body);
}
