#include "collector/history.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "collector/alert_subject.h"
#include "correlate/isolator.h"
#include "correlate/verdict_json.h"
#include "fabric/topology_file.h"

/* By then, all reports that are not spooled have come. */
#define SETTLING_MS 4000
#define REFRESH_TIME (50 * MILLISECOND)

/* With more paths, the long spans take turns, and a tenth of the time. */
#define FEW_PATHS 2000
#define PAUSE_OVER_LOOK 9

void history_free(struct history *history)
{
    while (history->count)
        slab_free(&history->slabs[--history->count]);
    history->read_until_ms = 0;
    hindsight_free(&history->hindsight);
    json_decref(history->episodes);
    history->episodes = NULL;
}

/* Joins the two neighbours that are shortest for their age. */
static void coarsen(struct history *history, int64_t now_ms)
{
    struct slab *slabs = history->slabs;
    uint32_t best = 0;
    double least = INFINITY;
    for (uint32_t s = 0; s + 1 < history->count; s++) {
        double length =
            (double)(slabs[s].end_ms - slabs[s + 1].start_ms) / (double)(now_ms - slabs[s].end_ms);
        if (length < least) {
            least = length;
            best = s;
        }
    }
    slab_add(&slabs[best + 1], &slabs[best]);
    slabs[best + 1].end_ms = slabs[best].end_ms;
    slab_free(&slabs[best]);
    memmove(slabs + best, slabs + best + 1, (--history->count - best) * sizeof *slabs);
}

static void add_slab(struct history *history, struct slab slab, int64_t now_ms)
{
    memmove(history->slabs + 1, history->slabs, history->count++ * sizeof slab);
    history->slabs[0] = slab;
    if (history->count > MOST_HISTORY_SLABS)
        coarsen(history, now_ms);
}

bool history_refresh(struct history *history, struct archive *archive, int64_t now_ms,
                     struct error *error)
{
    archive_open(archive, now_ms);
    if (history->edition != archive->edition || history->read_until_ms > now_ms)
        history_free(history);
    history->edition = archive->edition;
    int64_t oldest_ms = now_ms - history->span_ms;
    while (history->count && history->slabs[history->count - 1].start_ms < oldest_ms)
        slab_free(&history->slabs[--history->count]);
    if (history->read_until_ms < oldest_ms)
        history->read_until_ms = oldest_ms - oldest_ms % history->slab_ms + history->slab_ms;

    const struct fleet *fleet = archive->fleet;
    for (int64_t deadline = monotonic_ns() + REFRESH_TIME;
         fleet->topology && monotonic_ns() < deadline &&
         history->read_until_ms + history->slab_ms + fleet->interval_ms + SETTLING_MS <= now_ms;) {
        struct slab slab = {history->read_until_ms, history->read_until_ms + history->slab_ms};
        bool ok = archive_fill(archive, &slab, error);
        if (ok && slab.count)
            add_slab(history, slab, now_ms);
        else
            slab_free(&slab);
        if (!ok)
            return false;
        history->read_until_ms += history->slab_ms;
    }
    return true;
}

/* The caller frees them. */
static struct repair *list_repairs(const struct topology *topology, const json_t *episodes,
                                   size_t *count)
{
    struct repair *repairs = xcalloc(json_array_size(episodes), sizeof *repairs);
    for (size_t i = 0; i < json_array_size(episodes); i++) {
        const json_t *episode = json_array_get(episodes, i);
        uint32_t element = element_from_json(topology, json_object_get(episode, "labels"));
        if (element != NONE && text_is(episode, "resolution", RECOVERED))
            repairs[(*count)++] = (struct repair){element, get_time(episode, "until_ms")};
    }
    return repairs;
}

static uint32_t usable_slabs(const struct archive *archive, const struct evidence *evidence,
                             const struct history *history)
{
    return history && evidence->slab_count && history->edition == archive->edition ? history->count
                                                                                   : 0;
}

static bool takes_turns(const struct archive *archive, const struct evidence *evidence,
                        const struct history *history)
{
    return usable_slabs(archive, evidence, history) && archive->catalog.paths.count > FEW_PATHS;
}

static bool judge_once(const struct topology *topology, struct archive *archive,
                       const struct evidence *evidence, struct history *history,
                       struct verdict *verdict, struct error *error)
{
    const struct slab *slabs[MOST_RECENT_SLABS + 1 + MOST_HISTORY_SLABS];
    struct timeline timeline = {&archive->catalog, slabs, evidence->slab_count,
                                evidence->slab_count};
    for (uint32_t s = 0; s < evidence->slab_count; s++)
        slabs[s] = &evidence->slabs[s];
    uint32_t count = usable_slabs(archive, evidence, history), first = 0;
    while (first < count && history->slabs[first].end_ms > evidence->start_ms)
        first++;
    /* The time between the two may hold the only sign of a repair. */
    struct slab gap = {first < count ? history->slabs[first].end_ms : evidence->start_ms,
                       evidence->start_ms};
    int64_t start_ns = monotonic_ns();
    timeline.hindsight = takes_turns(archive, evidence, history) ? &history->hindsight : NULL;
    if (history && !timeline.hindsight)
        hindsight_free(&history->hindsight);
    timeline.looks_back =
        timeline.hindsight && (start_ns >= history->next_look_ns ||
                               hindsight_is_stale(timeline.hindsight, evidence->slabs[0].end_ms));
    /* With no look back, a gap that is empty keeps the spans as they were. */
    bool ok = (timeline.hindsight && !timeline.looks_back) || archive_fill(archive, &gap, error);
    if (gap.count || (timeline.hindsight && gap.start_ms < gap.end_ms))
        slabs[timeline.count++] = &gap;
    for (uint32_t s = first; s < count; s++)
        slabs[timeline.count++] = &history->slabs[s];
    struct repair *repairs =
        list_repairs(topology, history ? history->episodes : NULL, &timeline.repair_count);
    timeline.repairs = repairs;
    isolate_over_time(topology, timeline, verdict);
    free(repairs);
    slab_free(&gap);
    if (history && timeline.looks_back)

        history->next_look_ns = monotonic_ns() + PAUSE_OVER_LOOK * (monotonic_ns() - start_ns);
    return ok;
}

bool judge_evidence(const struct topology *topology, struct archive *archive,
                    const struct evidence *evidence, struct history *history,
                    struct verdict *verdict, struct error *error)
{
    if (!judge_once(topology, archive, evidence, history, verdict, error))
        return false;
    if (!takes_turns(archive, evidence, history) ||
        !hindsight_is_stale(&history->hindsight, evidence->slabs[0].end_ms))
        return true;
    verdict_free(verdict);
    return judge_once(topology, archive, evidence, history, verdict, error);
}
