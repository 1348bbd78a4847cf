#include "collector/metrics.h"

#include "base/json.h"

static void add_own(struct exposition *out, const struct api *api, const struct own_state *own)
{
    start_family(out, "build_info", "The collector's version.");
    add_sample(out, KEYS("version", PACKAGE_VERSION), 1);
    add_single(out, "correlating", "Whether this collector holds the lease.", own->is_correlating);
    add_single(out, "config_ok", "Whether the last reload was taken.", !own->has_bad_config);
    start_family(out, "reports_total", "Reports posted by agents.");
    static const char *const outcomes[REPORT_OUTCOMES] = {"stored", "repeated", "refused", "shed"};
    for (enum report_outcome i = 0; i < REPORT_OUTCOMES; i++)
        add_sample(out, KEYS("outcome", outcomes[i]), (double)api->reports[i]);
    add_single(out, "overloaded", "Whether this collector is shedding load.", api->is_overloaded);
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
                      {0}};

static void add_table(struct exposition *out, const struct table_family *family, const json_t *rows,
                      const char *label, const char *key)
{
    for (; family->name && json_array_size(rows); family++) {
        start_family(out, family->name, family->help);
        for (size_t i = 0; i < json_array_size(rows); i++) {
            const json_t *row = json_array_get(rows, i),
                         *value = family->key ? json_object_get(row, family->key) : NULL;
            if (value || family->measure)
                add_sample(out, KEYS(label, get_text(row, key)),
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
static void add_fabric(struct exposition *out, const json_t *status)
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
    add_table(out, JOB_FAMILIES, json_object_get(status, "jobs"), "probe_job", "name");
    add_table(out, AGENT_FAMILIES, json_object_get(status, "agents"), "agent", "name");
    add_table(out, PEER_FAMILIES, json_object_get(status, "peers"), "peer", "peer");
}

void write_metrics(struct exposition *out, const struct api *api, const struct own_state *own,
                   struct answer status)
{
    add_single(out, "redis_up", "Whether Redis answers and takes writes.", status.status == OK);
    add_own(out, api, own);
    add_table(out, OUTPUT_FAMILIES, own->outputs, "output", "name");
    add_fabric(out, status.body);
}
