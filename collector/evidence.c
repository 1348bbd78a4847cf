#include "collector/evidence.h"

#include "base/json.h"
#include "fabric/assignment.h"
#include "fabric/path_json.h"

/* An agent is silent if its newest window ended this long, and one window, ago. */
#define GRACE_MS 2000
/* A blocked agent reports between its attempts, which can each take seconds. */
#define BLOCKED_GRACE_MS 10000
/* An agent that was paused, or whose spool is still on its way, did not see what the others saw. */
#define MOST_MISSED_WINDOWS 1

struct witness {
    struct report *reports; /* oldest first */
    size_t count, capacity;
    bool is_reporting;
};

/* One agent's consecutive reports on one plan. */
struct stint {
    const struct report *reports;
    size_t count;
    bool is_current;
};

struct gathering {
    const struct fleet *fleet;
    struct evidence *evidence;
    struct witness *witnesses; /* by vertex */
    struct stint *stints;
    size_t stint_count, stint_capacity, plans_seen;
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
    if (host == NONE || !is_host(topology, host) || is_egress_peer(topology, host) ||
        report.window_ms < gathering->fleet->changed_ms) {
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

/* Returns the last window that all agents who are probing have reported. */
static int64_t call_witnesses(struct gathering *gathering, int64_t fresh_ms)
{
    const struct topology *topology = gathering->fleet->topology;
    int64_t last = INT64_MAX;
    for (uint32_t host = topology->node_count; host < topology->vertex_count; host++) {
        if (is_egress_peer(topology, host))
            continue;
        struct witness *witness = &gathering->witnesses[host];
        const struct report *report = witness->count ? newest(witness) : NULL;
        if (report && report_is_blocked(report) &&
            report->window_ms >= fresh_ms - BLOCKED_GRACE_MS) {
            id_list_add(&gathering->evidence->blocked_hosts, host);
        } else if (!report || report->window_ms < fresh_ms) {
            id_list_add(&gathering->evidence->silent_hosts, host);
        } else {
            witness->is_reporting = true;
            last = report->window_ms < last ? report->window_ms : last;
        }
    }
    return last;
}

static void list_stints(struct gathering *gathering, const struct witness *witness, int64_t from_ms)
{
    struct stint *stint = NULL;
    for (size_t r = 0; r < witness->count; r++) {
        const struct report *report = &witness->reports[r];
        if (report->window_ms < from_ms || report_is_blocked(report)) {
            stint = NULL;
            continue;
        }
        if (!stint || stint->reports->plan_id != report->plan_id ||
            report->window_ms - report[-1].window_ms >
                (MOST_MISSED_WINDOWS + 1) * gathering->fleet->interval_ms) {
            gathering->stints = array_reserve(gathering->stints, &gathering->stint_capacity,
                                              gathering->stint_count + 1, sizeof *stint);
            stint = &gathering->stints[gathering->stint_count++];
            *stint = (struct stint){.reports = report};
        }
        stint->count++;
    }
    if (stint)
        stint->is_current = witness->is_reporting;
}

static void choose_span(struct gathering *gathering, int64_t last_ms, int64_t span_ms)
{
    struct evidence *evidence = gathering->evidence;
    evidence->end_ms = last_ms + gathering->fleet->interval_ms;
    evidence->start_ms = evidence->end_ms - span_ms;
    for (uint32_t v = 0; v < gathering->fleet->topology->vertex_count; v++) {
        drop_reports_after(&gathering->witnesses[v], last_ms);
        list_stints(gathering, &gathering->witnesses[v], evidence->start_ms);
    }
    for (size_t s = 0; s < gathering->stint_count; s++) {
        const struct stint *stint = &gathering->stints[s];
        if (stint->is_current && stint->reports->window_ms > evidence->start_ms)
            evidence->start_ms = stint->reports->window_ms;
    }
    for (size_t s = 0; s < gathering->stint_count; s++) {
        const struct stint *stint = &gathering->stints[s];
        evidence->is_cut |= !stint->is_current || stint->reports->window_ms < evidence->start_ms;
    }
}

static void cut_slabs(struct evidence *evidence, int64_t newest_ms)
{
    static const int lengths[MOST_RECENT_SLABS - 1] = {1, 1, 1, 1, 2, 2, 4, 4};
    for (int64_t end_ms = evidence->end_ms; end_ms > evidence->start_ms;) {
        uint32_t s = evidence->slab_count++;
        int64_t start_ms = s < COUNT_OF(lengths) ? end_ms - lengths[s] * newest_ms : 0;
        evidence->slabs[s] =
            (struct slab){start_ms > evidence->start_ms ? start_ms : evidence->start_ms, end_ms};
        end_ms = evidence->slabs[s].start_ms;
    }
}

static struct results *slab_for(struct evidence *evidence, int64_t window_ms)
{
    struct slab *slab = evidence->slabs;
    while (window_ms < slab->start_ms)
        slab++;
    return &slab->results;
}

static void add_stint(struct gathering *gathering, const struct stint *stint, const json_t *plan)
{
    struct evidence *evidence = gathering->evidence;
    const struct topology *topology = gathering->fleet->topology;
    json_t *paths = assignment_lines(plan);
    size_t without_spurs = json_array_size(json_object_get(plan, "paths"));
    for (size_t p = 0; p < json_array_size(paths); p++) {
        const json_t *line = json_array_get(paths, p);
        struct walk walk;
        struct error unused;
        if (!walk_from_json(topology, json_object_get(line, "hops"), &walk, &unused) ||
            !pinning_from_json(topology, line, get_text(plan, "plane"), &walk, &unused))
            continue;
        for (size_t r = 0; r < stint->count; r++) {
            const struct report *report = &stint->reports[r];
            if (p >= report->path_count || (report->path_count != json_array_size(paths) &&
                                            report->path_count != without_spurs))
                continue;
            if (evidence->is_cut)
                results_add(&evidence->uncut, walk_path(&walk), &report->counts[p]);
            if (!stint->is_current || report->window_ms < evidence->start_ms)
                continue;
            results_add(slab_for(evidence, report->window_ms), walk_path(&walk),
                        &report->counts[p]);
            if (p == 0)
                prober_counts_add(&evidence->prober, &report->prober);
        }
    }
    json_decref(paths);
}

/* Probes sent on another topology may have gone another way, so they count for nothing. */
static void take_plan(void *context, const char *bytes, size_t length)
{
    struct gathering *gathering = context;
    const struct stint *stint = &gathering->stints[gathering->plans_seen++];
    json_t *plan = bytes ? json_loadb(bytes, length, 0, NULL) : NULL;
    /* An agent speaks only for its own paths. */
    if (text_is(plan, "topology_id", gathering->fleet->topology_id) &&
        text_is(plan, "agent", stint->reports->agent)) {
        add_stint(gathering, stint, plan);
        gathering->evidence->reporting_agents += stint->is_current;
    }
    json_decref(plan);
}

static bool add_stints(struct gathering *gathering, struct store *store, struct error *error)
{
    uint64_t *ids = xcalloc(gathering->stint_count, sizeof *ids);
    for (size_t s = 0; s < gathering->stint_count; s++)
        ids[s] = gathering->stints[s].reports->plan_id;
    bool ok = store_get_plans(store, ids, gathering->stint_count, take_plan, gathering, error);
    free(ids);
    return ok;
}

static struct gathering start_gathering(const struct fleet *fleet, struct evidence *evidence)
{
    *evidence = (struct evidence){0};
    return (struct gathering){fleet, evidence,
                              xcalloc(fleet->topology->vertex_count, sizeof(struct witness))};
}

static void end_gathering(struct gathering *gathering)
{
    for (uint32_t v = 0; v < gathering->fleet->topology->vertex_count; v++) {
        drop_reports_after(&gathering->witnesses[v], -1);
        free(gathering->witnesses[v].reports);
    }
    free(gathering->witnesses);
    free(gathering->stints);
}

bool evidence_gather(const struct fleet *fleet, struct store *store, int64_t now_ms,
                     int64_t span_ms, bool is_sliced, struct evidence *evidence,
                     struct error *error)
{
    struct gathering gathering = start_gathering(fleet, evidence);
    int64_t interval = fleet->interval_ms, fresh_ms = now_ms - GRACE_MS - 2 * interval;
    span_ms = (span_ms + interval - 1) / interval * interval;
    int64_t first_ms = fresh_ms - (span_ms > BLOCKED_GRACE_MS ? span_ms : BLOCKED_GRACE_MS);
    bool ok =
        store_get_reports(store, fleet->job->name, (struct windows){first_ms, now_ms, interval},
                          take_report, &gathering, error);
    int64_t last_ms = call_witnesses(&gathering, fresh_ms);
    if (ok && last_ms != INT64_MAX) {
        choose_span(&gathering, last_ms, span_ms);
        cut_slabs(evidence, is_sliced ? interval : span_ms);
        ok = add_stints(&gathering, store, error);
    }
    end_gathering(&gathering);
    return ok;
}

bool evidence_fill_slab(const struct fleet *fleet, struct store *store, struct slab *slab,
                        struct error *error)
{
    struct evidence evidence;
    struct gathering gathering = start_gathering(fleet, &evidence);
    evidence.is_cut = true; /* so that all goes into `uncut` */
    bool ok =
        store_get_reports(store, fleet->job->name,
                          (struct windows){slab->start_ms, slab->end_ms - 1, fleet->interval_ms},
                          take_report, &gathering, error);
    for (uint32_t v = 0; v < fleet->topology->vertex_count; v++)
        list_stints(&gathering, &gathering.witnesses[v], slab->start_ms);
    ok = ok && add_stints(&gathering, store, error);
    slab->results = evidence.uncut;
    end_gathering(&gathering);
    return ok;
}

void evidence_free(struct evidence *evidence)
{
    for (uint32_t s = 0; s < evidence->slab_count; s++)
        results_free(&evidence->slabs[s].results);
    results_free(&evidence->uncut);
    id_list_free(&evidence->silent_hosts);
    id_list_free(&evidence->blocked_hosts);
}
