#include "collector/evidence.h"

#include <string.h>

#include "base/json.h"

/* An agent is silent if its newest window ended this long, and one window, ago. */
#define GRACE_MS 2000

struct witness {
    struct report *reports; /* oldest first */
    size_t count, capacity;
    size_t first_used; /* reports from here on are of one plan */
};

struct gathering {
    const struct fleet *fleet;
    struct evidence *evidence;
    struct witness *witnesses; /* by vertex */
    struct id_list reporting;
    uint32_t plans_seen;
};

static void take_report(void *context, const char *bytes, size_t length)
{
    struct gathering *gathering = context;
    const struct topology *topology = gathering->fleet->topology;
    struct report report;
    struct error unused;
    uint32_t host = report_unpack(bytes, length, &report, &unused)
                        ? topology_find(topology, report.agent)
                        : NONE;
    if (host == NONE || !is_host(topology, host)) {
        report_free(&report);
        return;
    }
    struct witness *witness = &gathering->witnesses[host];
    witness->reports =
        array_reserve(witness->reports, &witness->capacity, witness->count + 1, sizeof report);
    witness->reports[witness->count++] = report;
}

static const struct report *newest(const struct witness *witness)
{
    return &witness->reports[witness->count - 1];
}

static void drop_reports_after(struct witness *witness, int64_t window_ms)
{
    while (witness->count && newest(witness)->window_ms > window_ms)
        report_free(&witness->reports[--witness->count]);
}

/* Returns the last window that all agents who are not silent have reported. */
static int64_t last_common_window(struct gathering *gathering, int64_t fresh_ms)
{
    const struct topology *topology = gathering->fleet->topology;
    int64_t last = INT64_MAX;
    for (uint32_t host = topology->node_count; host < topology->vertex_count; host++) {
        struct witness *witness = &gathering->witnesses[host];
        if (!witness->count || newest(witness)->window_ms < fresh_ms) {
            drop_reports_after(witness, -1);
            id_list_add(&gathering->evidence->silent_hosts, host);
        } else if (newest(witness)->window_ms < last) {
            last = newest(witness)->window_ms;
        }
    }
    return last;
}

static void choose_span(struct gathering *gathering, int64_t last_ms, int64_t span_ms)
{
    const struct topology *topology = gathering->fleet->topology;
    struct evidence *evidence = gathering->evidence;
    evidence->end_ms = last_ms + gathering->fleet->interval_ms;
    evidence->start_ms = evidence->end_ms - span_ms;
    for (uint32_t host = topology->node_count; host < topology->vertex_count; host++) {
        struct witness *witness = &gathering->witnesses[host];
        drop_reports_after(witness, last_ms);
        if (!witness->count)
            continue;
        size_t first = witness->count - 1;
        while (first && witness->reports[first - 1].plan_id == newest(witness)->plan_id)
            first--;
        witness->first_used = first;
        if (witness->reports[first].window_ms > evidence->start_ms)
            evidence->start_ms = witness->reports[first].window_ms;
        id_list_add(&gathering->reporting, host);
    }
}

static void add_reports(struct gathering *gathering, const struct witness *witness,
                        const json_t *paths)
{
    struct evidence *evidence = gathering->evidence;
    for (size_t p = 0; p < json_array_size(paths); p++) {
        struct walk walk;
        struct error unused;
        if (!walk_from_json(gathering->fleet->topology,
                            json_object_get(json_array_get(paths, p), "hops"), &walk, &unused))
            continue;
        for (size_t r = witness->first_used; r < witness->count; r++) {
            const struct report *report = &witness->reports[r];
            if (report->window_ms < evidence->start_ms ||
                report->path_count != json_array_size(paths))
                continue;
            results_add(&evidence->results, walk_path(&walk), &report->counts[p]);
            if (p == 0)
                prober_counts_add(&evidence->prober, &report->prober);
        }
    }
}

/* Probes sent on another topology may have gone another way, so they count for nothing. */
static void take_plan(void *context, const char *bytes, size_t length)
{
    struct gathering *gathering = context;
    uint32_t host = gathering->reporting.ids[gathering->plans_seen++];
    json_t *plan = bytes ? json_loadb(bytes, length, 0, NULL) : NULL;
    if (strcmp(get_text(plan, "topology_id"), gathering->fleet->topology_id) == 0) {
        add_reports(gathering, &gathering->witnesses[host], json_object_get(plan, "paths"));
        gathering->evidence->reporting_agents++;
    }
    json_decref(plan);
}

static bool add_witnesses(struct gathering *gathering, struct store *store, struct error *error)
{
    uint64_t *ids = xcalloc(gathering->reporting.count, sizeof *ids);
    for (uint32_t i = 0; i < gathering->reporting.count; i++)
        ids[i] = newest(&gathering->witnesses[gathering->reporting.ids[i]])->plan_id;
    bool ok = store_get_plans(store, ids, gathering->reporting.count, take_plan, gathering, error);
    free(ids);
    return ok;
}

bool evidence_gather(const struct fleet *fleet, struct store *store, int64_t now_ms,
                     int64_t span_ms, struct evidence *evidence, struct error *error)
{
    *evidence = (struct evidence){0};
    struct gathering gathering = {
        .fleet = fleet,
        .evidence = evidence,
        .witnesses = xcalloc(fleet->topology->vertex_count, sizeof *gathering.witnesses),
    };
    int64_t interval = fleet->interval_ms, fresh_ms = now_ms - GRACE_MS - 2 * interval;
    span_ms = (span_ms + interval - 1) / interval * interval;
    bool ok = store_get_reports(store, fresh_ms - span_ms, now_ms, interval, take_report,
                                &gathering, error);
    int64_t last_ms = last_common_window(&gathering, fresh_ms);
    if (ok && last_ms != INT64_MAX) {
        choose_span(&gathering, last_ms, span_ms);
        ok = add_witnesses(&gathering, store, error);
    }

    for (uint32_t v = 0; v < fleet->topology->vertex_count; v++) {
        drop_reports_after(&gathering.witnesses[v], -1);
        free(gathering.witnesses[v].reports);
    }
    free(gathering.witnesses);
    id_list_free(&gathering.reporting);
    return ok;
}

void evidence_free(struct evidence *evidence)
{
    results_free(&evidence->results);
    id_list_free(&evidence->silent_hosts);
}
