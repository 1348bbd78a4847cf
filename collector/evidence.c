#include "collector/evidence.h"

/* An agent is silent if its newest window ended this long, and one window, ago. */
#define GRACE_MS 2000
/* A blocked agent reports between its attempts, which can each take seconds. */
#define BLOCKED_GRACE_MS 10000
/* An agent that was paused, or whose spool is still on its way, did not see what the others saw. */
#define MOST_MISSED_WINDOWS 1

struct witness {
    int64_t newest_ms; /* of its reports; 0 if it has none */
    bool is_blocked, is_reporting;

    /* Its latest reports that are consecutive and on one plan. */
    struct receipt stint;
    int64_t stint_ms;
    bool is_stint_whole;
};

struct gathering {
    struct archive *archive;
    struct evidence *evidence;
    int64_t interval_ms;
    uint32_t first_host, host_count;
    struct witness *witnesses; /* by host */
    bool is_cut;               /* the span that was asked for has reports that it must leave out */
};

static bool find_newest(struct gathering *gathering, int64_t first_ms, int64_t now_ms,
                        struct error *error)
{
    for (int64_t ms = now_ms - now_ms % gathering->interval_ms; ms >= first_ms;
         ms -= gathering->interval_ms) {
        const struct sheet *sheet = archive_get(gathering->archive, ms, error);
        if (!sheet)
            return false;
        for (uint32_t h = 0; sheet->receipts && h < gathering->host_count; h++)
            if (sheet->receipts[h].is_there && !gathering->witnesses[h].newest_ms)
                gathering->witnesses[h] = (struct witness){ms, sheet->receipts[h].is_blocked};
    }
    return true;
}

/* Returns the last window that all agents who are probing have reported. */
static int64_t call_witnesses(struct gathering *gathering, int64_t fresh_ms)
{
    int64_t last = INT64_MAX;
    for (uint32_t h = 0; h < gathering->host_count; h++) {
        struct witness *witness = &gathering->witnesses[h];
        if (is_egress_peer(gathering->archive->fleet->topology, gathering->first_host + h))
            continue;
        if (witness->is_blocked) {
            id_list_add(&gathering->evidence->blocked_hosts, gathering->first_host + h);
        } else if (witness->newest_ms < fresh_ms) {
            id_list_add(&gathering->evidence->silent_hosts, gathering->first_host + h);
        } else {
            witness->is_reporting = true;
            last = witness->newest_ms < last ? witness->newest_ms : last;
        }
    }
    return last;
}

/* Takes an agent's reports from the newest back. */
static void extend_stint(struct gathering *gathering, struct witness *witness,
                         struct receipt receipt, int64_t window_ms)
{
    witness->is_stint_whole |=
        !witness->is_reporting || receipt.is_blocked ||
        (witness->stint_ms &&
         (receipt.plan_id != witness->stint.plan_id ||
          witness->stint_ms - window_ms > (MOST_MISSED_WINDOWS + 1) * gathering->interval_ms));
    if (witness->is_stint_whole) {
        gathering->is_cut |= !receipt.is_blocked;
        return;
    }
    witness->stint = receipt;
    witness->stint_ms = window_ms;
}

static bool choose_start(struct gathering *gathering, int64_t first_ms, struct error *error)
{
    struct evidence *evidence = gathering->evidence;
    for (int64_t ms = evidence->end_ms; (ms -= gathering->interval_ms) >= first_ms;) {
        const struct sheet *sheet = archive_get(gathering->archive, ms, error);
        if (!sheet)
            return false;
        for (uint32_t h = 0; sheet->receipts && h < gathering->host_count; h++)
            if (sheet->receipts[h].is_there)
                extend_stint(gathering, &gathering->witnesses[h], sheet->receipts[h], ms);
    }
    evidence->start_ms = first_ms;
    for (uint32_t h = 0; h < gathering->host_count; h++) {
        const struct witness *witness = &gathering->witnesses[h];
        evidence->reporting_agents += witness->stint.counts;
        if (witness->stint_ms > evidence->start_ms)
            evidence->start_ms = witness->stint_ms;
    }
    for (uint32_t h = 0; h < gathering->host_count; h++)
        gathering->is_cut |= gathering->witnesses[h].stint_ms &&
                             gathering->witnesses[h].stint_ms < evidence->start_ms;
    return true;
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

static bool fill_slabs(struct gathering *gathering, struct error *error)
{
    struct evidence *evidence = gathering->evidence;
    for (struct slab *slab = evidence->slabs; slab < evidence->slabs + evidence->slab_count;
         slab++) {
        for (int64_t ms = slab->start_ms; ms < slab->end_ms; ms += gathering->interval_ms) {
            const struct sheet *sheet = archive_get(gathering->archive, ms, error);
            if (!sheet)
                return false;
            slab_add(slab, &sheet->slab);
            prober_counts_add(&evidence->prober, &sheet->prober);
        }
    }
    return true;
}

/* Moves the probes of agents that have fallen silent from the slabs to `rest`. */
static void set_aside_the_silent(const struct gathering *gathering, struct slab *rest)
{
    struct evidence *evidence = gathering->evidence;
    slab_widen(rest, evidence->catalog->paths.count);
    for (uint32_t p = 0; p < rest->count; p++) {
        if (gathering->witnesses[result_path(evidence->catalog, p).hops[0] - gathering->first_host]
                .stint_ms)
            continue;
        for (uint32_t s = evidence->slab_count; s-- > 0;) {
            path_counts_add(&rest->counts[p], slab_counts(&evidence->slabs[s], p));
            if (p < evidence->slabs[s].count)
                path_counts_clear(&evidence->slabs[s].counts[p], 1);
        }
    }
}

/* What is left out matters only if it had loss. */
static bool keep_uncut(struct gathering *gathering, int64_t first_ms, struct error *error)
{
    struct evidence *evidence = gathering->evidence;
    struct slab *uncut = &evidence->uncut;
    *uncut = (struct slab){first_ms, evidence->start_ms};
    if (!archive_fill(gathering->archive, uncut, error))
        return false;
    set_aside_the_silent(gathering, uncut);
    for (uint32_t p = 0; p < uncut->count; p++)
        evidence->leaves_out_loss |= lost_of(&uncut->counts[p]) > 0;
    for (uint32_t s = evidence->slab_count; evidence->leaves_out_loss && s-- > 0;)
        slab_add(uncut, &evidence->slabs[s]);
    return true;
}

bool evidence_gather(struct archive *archive, int64_t now_ms, int64_t span_ms, bool is_sliced,
                     struct evidence *evidence, struct error *error)
{
    const struct topology *topology = archive->fleet->topology;
    int64_t interval = archive->fleet->interval_ms, fresh_ms = now_ms - GRACE_MS - 2 * interval;
    struct gathering gathering = {archive, evidence, interval, topology->node_count,
                                  topology->vertex_count - topology->node_count};
    gathering.witnesses = xcalloc(gathering.host_count, sizeof *gathering.witnesses);
    span_ms = (span_ms + interval - 1) / interval * interval;
    *evidence = (struct evidence){&archive->catalog};

    bool ok = find_newest(&gathering, fresh_ms - BLOCKED_GRACE_MS, now_ms, error);
    int64_t last_ms = call_witnesses(&gathering, fresh_ms);
    if (ok && last_ms != INT64_MAX) {
        evidence->end_ms = last_ms + interval;
        ok = choose_start(&gathering, evidence->end_ms - span_ms, error);
        if (ok)
            cut_slabs(evidence, is_sliced ? interval : span_ms);
        ok = ok && fill_slabs(&gathering, error) &&
             (!gathering.is_cut || keep_uncut(&gathering, evidence->end_ms - span_ms, error));
    }
    free(gathering.witnesses);
    return ok;
}

void evidence_free(struct evidence *evidence)
{
    for (uint32_t s = 0; s < evidence->slab_count; s++)
        slab_free(&evidence->slabs[s]);
    slab_free(&evidence->uncut);
    id_list_free(&evidence->silent_hosts);
    id_list_free(&evidence->blocked_hosts);
}
