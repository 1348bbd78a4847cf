#include "collector/archive.h"

#include "collector/filed_plan.h"

#define WINDOWS_A_READ 16

/* Paths that no plan has any more cost time, but to start afresh costs reading the history. */
#define MOST_PATHS_OVER_LIVE 2
#define FREE_PATHS 4000
#define LEAST_EDITION_MS 900000
#define KEEP_PLANS_MS 60000

static void sheet_clear(struct sheet *sheet)
{
    slab_free(&sheet->slab);
    free(sheet->receipts);
    *sheet = (struct sheet){sheet->window_ms};
}

static struct sheet *find_sheet(const struct archive *archive, int64_t window_ms)
{
    return table_find(&archive->sheets, &window_ms, sizeof window_ms, 0);
}

static void drop_sheets_before(struct archive *archive, int64_t first_ms)
{
    for (size_t slot = 0; slot < archive->sheets.slots;) {
        struct sheet *sheet = archive->sheets.items[slot];
        if (!sheet || sheet->window_ms >= first_ms) {
            slot++;
            continue;
        }
        table_remove(&archive->sheets, sheet, &sheet->window_ms, sizeof sheet->window_ms);
        sheet_clear(sheet);
        free(sheet);
    }
}

/* Returns how many paths the others have. */
static uint64_t drop_plans_before(struct archive *archive, int64_t used_ms)
{
    uint64_t paths = 0;
    for (size_t slot = 0; slot < archive->plans.slots;) {
        struct filed_plan *plan = archive->plans.items[slot];
        if (plan && plan->used_ms < used_ms) {
            table_remove(&archive->plans, plan, &plan->id, sizeof plan->id);
            free(plan);
        } else {
            paths += plan ? plan->path_count : 0;
            slot++;
        }
    }
    return paths;
}

void archive_free(struct archive *archive)
{
    drop_sheets_before(archive, INT64_MAX);
    table_free(&archive->sheets);
    table_free(&archive->plans);
    results_free(&archive->catalog);
}

void archive_open(struct archive *archive, int64_t now_ms)
{
    uint64_t live = drop_plans_before(archive, now_ms - KEEP_PLANS_MS);
    if (archive->generation != archive->fleet->generation ||
        (archive->catalog.paths.count > MOST_PATHS_OVER_LIVE * live + FREE_PATHS &&
         now_ms - archive->emptied_ms > LEAST_EDITION_MS)) {
        archive_free(archive);
        archive->edition++;
        archive->generation = archive->fleet->generation;
        archive->emptied_ms = now_ms;
    }
    if (!archive->catalog.index)
        archive->catalog.index = path_index_new();
    archive->now_ms = now_ms;
    archive->reading++;
}

/* The reports of one window, on their way in. */
struct intake {
    const struct topology *topology;
    struct report *reports;
    uint32_t *hosts;
    size_t count, capacity, host_capacity;
};

static void take_report(void *context, const char *bytes, size_t length)
{
    struct intake *intake = context;
    struct error unused;
    intake->reports = array_reserve(intake->reports, &intake->capacity, intake->count + 1,
                                    sizeof *intake->reports);
    intake->hosts = array_reserve(intake->hosts, &intake->host_capacity, intake->count + 1,
                                  sizeof *intake->hosts);
    struct report *report = &intake->reports[intake->count];
    uint32_t host = report_unpack(bytes, length, report, &unused)
                        ? topology_find(intake->topology, report->agent)
                        : NONE;
    if (host != NONE && is_host(intake->topology, host) && !is_egress_peer(intake->topology, host))
        intake->hosts[intake->count++] = host;
    else
        report_free(report);
}

static struct filed_plan *find_plan(const struct archive *archive, uint64_t id)
{
    return table_find(&archive->plans, &id, sizeof id, 0);
}

static void keep_plan(struct archive *archive, struct filed_plan *plan)
{
    if (plan && !find_plan(archive, plan->id))
        table_add(&archive->plans, plan, &plan->id, sizeof plan->id);
    else
        free(plan);
}

struct plan_fetch {
    struct archive *archive;
    struct segment_compiler compiler;
    uint64_t *ids;
    size_t count, seen;
};

static void take_plan(void *context, const char *bytes, size_t length)
{
    struct plan_fetch *fetch = context;
    uint64_t id = fetch->ids[fetch->seen++];
    if (bytes)
        keep_plan(fetch->archive, file_stored_plan(fetch->archive->fleet, &fetch->compiler, id,
                                                   bytes, length, &fetch->archive->catalog));
}

static bool fetch_plans(struct archive *archive, const struct intake *intake, struct error *error)
{
    struct plan_fetch fetch = {archive, .ids = xcalloc(intake->count, sizeof *fetch.ids)};
    for (size_t i = 0; i < intake->count; i++) {
        uint64_t id = intake->reports[i].plan_id;
        if (!find_plan(archive, id))
            keep_plan(archive,
                      file_own_plan(archive->fleet, intake->hosts[i], id, &archive->catalog));
        if (!find_plan(archive, id))
            fetch.ids[fetch.count++] = id;
    }
    segment_compiler_init(&fetch.compiler, intake->topology, PLANE_MPLS, MAX_SEGMENTS);
    bool ok = !fetch.count ||
              store_get_plans(archive->store, fetch.ids, fetch.count, take_plan, &fetch, error);
    segment_compiler_free(&fetch.compiler);
    free(fetch.ids);
    return ok;
}

static void file_report(struct archive *archive, uint32_t host, const struct report *report,
                        struct sheet *sheet)
{
    struct filed_plan *plan = find_plan(archive, report->plan_id);
    struct receipt *receipt = &sheet->receipts[host - archive->fleet->topology->node_count];
    *receipt = (struct receipt){report->plan_id, true, report_is_blocked(report),
                                plan && plan->host == host};
    if (plan)
        plan->used_ms = archive->now_ms;
    if (!plan || !receipt->counts || receipt->is_blocked ||
        (report->path_count != plan->path_count &&
         report->path_count != plan->path_count - plan->spur_count))
        return;
    prober_counts_add(&sheet->prober, &report->prober);
    for (uint32_t p = 0; p < report->path_count; p++)
        if (plan->paths[p] != NONE)
            path_counts_add(&sheet->slab.counts[plan->paths[p]], &report->counts[p]);
}

static bool read_sheet(struct archive *archive, struct sheet *sheet, uint32_t report_count,
                       struct error *error)
{
    const struct fleet *fleet = archive->fleet;
    struct intake intake = {fleet->topology};
    sheet_clear(sheet);
    bool ok = !report_count || (store_get_reports(archive->store, fleet->job->name,
                                                  sheet->window_ms, take_report, &intake, error) &&
                                fetch_plans(archive, &intake, error));
    if (ok && intake.count) {
        sheet->receipts = xcalloc(fleet->topology->vertex_count - fleet->topology->node_count,
                                  sizeof *sheet->receipts);
        slab_widen(&sheet->slab, archive->catalog.paths.count);
    }
    for (size_t i = 0; i < intake.count; i++) {
        if (ok)
            file_report(archive, intake.hosts[i], &intake.reports[i], sheet);
        report_free(&intake.reports[i]);
    }
    free(intake.reports);
    free(intake.hosts);
    sheet->report_count = ok ? report_count : 0;
    return ok;
}

/* Notes how many reports Redis has of each of some windows. */
static bool count_around(struct archive *archive, int64_t window_ms, struct error *error)
{
    int64_t interval = archive->fleet->interval_ms;
    struct windows windows = {window_ms - window_ms % (WINDOWS_A_READ * interval), interval,
                              WINDOWS_A_READ};
    uint32_t counts[WINDOWS_A_READ];
    drop_sheets_before(archive, archive->now_ms - archive->horizon_ms);
    if (!store_count_reports(archive->store, archive->fleet->job->name, windows, counts, error))
        return false;
    for (uint32_t w = 0; w < WINDOWS_A_READ; w++) {
        int64_t start_ms = windows.first_ms + w * interval;
        struct sheet *sheet = find_sheet(archive, start_ms);
        if (!sheet) {
            (sheet = xcalloc(1, sizeof *sheet))->window_ms = start_ms;
            table_add(&archive->sheets, sheet, &sheet->window_ms, sizeof sheet->window_ms);
        }
        sheet->reading = archive->reading;
        /* Reports from before the topology changed may be of probes that went another way. */
        sheet->stored_count = start_ms < archive->fleet->changed_ms ? 0 : counts[w];
    }
    return true;
}

const struct sheet *archive_get(struct archive *archive, int64_t window_ms, struct error *error)
{
    struct sheet *sheet = find_sheet(archive, window_ms);
    if ((!sheet || sheet->reading != archive->reading) && !count_around(archive, window_ms, error))
        return NULL;
    sheet = find_sheet(archive, window_ms);
    uint32_t stored = sheet->stored_count;
    if (sheet->report_count != stored && !read_sheet(archive, sheet, stored, error))
        return NULL;
    sheet->reading = archive->reading;
    sheet->stored_count = stored;
    return sheet;
}

bool archive_fill(struct archive *archive, struct slab *slab, struct error *error)
{
    int64_t interval = archive->fleet->interval_ms;
    for (int64_t ms = slab->start_ms - slab->start_ms % interval; ms < slab->end_ms;
         ms += interval) {
        const struct sheet *sheet = archive_get(archive, ms, error);
        if (!sheet)
            return false;
        slab_add(slab, &sheet->slab);
    }
    return true;
}
