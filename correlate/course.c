#include "correlate/course.h"

#include <math.h>

#include "base/sample.h"
#include "correlate/isolation.h"

/* In log-likelihood: chance passes it about once in fifty thousand times. */
#define CHANGE_EVIDENCE 9.0
#define CHANCE_EVIDENCE 1.5 /* more than one lossy path shows by chance, on average */
/* A shorter calm is no sign of a repair, however many probes it held. */
#define LEAST_CALM_MS 2000
#define LEAST_RISE 2.0
/* A false onset costs only some of the evidence, for a moment. */
#define ONSET_EVIDENCE 6.0
#define CHANCE_ONSET_EVIDENCE 0.5

#define LEAST_LASTING_SHARE 0.3
#define TELLING_LOSSES 15.0

#define FLAP_MEMORY_MS 60000

struct course trace(const struct oblivion *oblivion, const struct verdict *verdict,
                    const struct fault *fault, uint32_t slabs)
{
    const struct tally *clear = &verdict->total_clear;
    struct course course = {xcalloc(slabs + 1, sizeof *course.within), slabs,
                            clear->sent ? (double)tally_lost(clear) / (double)clear->sent : 0};
    struct places others = lossy_places(&verdict->faults, fault);
    for (uint32_t s = 0; s < slabs; s++) {
        const struct results *results = &oblivion->timeline.slabs[s]->results;
        struct id_list own = results_over(oblivion->topology, results, fault->place, &others);
        course.within[s + 1] = course.within[s];
        for (uint32_t i = 0; i < own.count; i++)
            if (!path_meets(oblivion->topology, result_path(results, own.ids[i]),
                            &oblivion->in_slab[s]))
                tally_add(&course.within[s + 1], &results->counts[own.ids[i]]);
        id_list_free(&own);
    }
    places_free(&others);
    return course;
}

static double loss_of(const struct tally *tally)
{
    return tally->sent ? (double)tally_lost(tally) / (double)tally->sent : 0;
}

static struct tally between(const struct course *course, uint32_t first, uint32_t end)
{
    return (struct tally){.sent = course->within[end].sent - course->within[first].sent,
                          .received =
                              course->within[end].received - course->within[first].received};
}

static double contrast(const struct tally *a, const struct tally *b)
{
    return contrast_evidence(tally_lost(a), a->sent, tally_lost(b), b->sent);
}

uint32_t calm_slabs(const struct timeline *timeline, const struct course *course)
{
    for (uint32_t calm = course->slabs; calm-- > 1;) {
        const struct tally *now = &course->within[calm];
        double healthy = course->healthy_loss * (double)now->sent;
        if (timeline->slabs[0]->end_ms - timeline->slabs[calm - 1]->start_ms < LEAST_CALM_MS ||
            (double)tally_lost(now) > healthy + 3 * sqrt(healthy) + 1)
            continue;
        for (uint32_t end = calm + 1; end <= course->slabs; end++) {
            struct tally before = between(course, calm, end);
            if (loss_of(&before) > loss_of(now) && contrast(&before, now) >= CHANGE_EVIDENCE)
                return calm;
        }
    }
    return 0;
}

void date_onset(const struct timeline *timeline, const struct course *course, struct fault *fault)
{
    double most_evidence = CHANGE_EVIDENCE;
    for (uint32_t young = 1; young < course->slabs; young++) {
        const struct tally *now = &course->within[young];
        struct tally before = between(course, young, course->slabs);
        if (loss_of(now) < LEAST_RISE * loss_of(&before) || contrast(now, &before) < most_evidence)
            continue;
        most_evidence = contrast(now, &before);
        fault->since_ms = timeline->slabs[young - 1]->start_ms;
        /* The oldest of these slabs may be part healthy. */
        struct tally oldest = between(course, young - 1, young);
        now -= young > 1 && contrast(now - 1, &oldest) >= CHANGE_EVIDENCE;
        fault->loss = estimate_share(tally_lost(now), now->sent);
    }
}

bool is_lasting(const struct timeline *timeline, const struct course *course)
{
    double excess = loss_of(&course->within[course->slabs]) - course->healthy_loss;
    bool lasts = excess > 0;
    for (uint32_t newer = timeline->recent; newer < course->slabs; newer++)
        lasts &=
            excess * (double)course->within[newer].sent < TELLING_LOSSES ||
            loss_of(&course->within[newer]) - course->healthy_loss >= LEAST_LASTING_SHARE * excess;
    return lasts;
}

/* Each path counts alike, however it was aimed at. */
static double summed_loss(const struct oblivion *oblivion, uint32_t slab)
{
    const struct results *results = &oblivion->timeline.slabs[slab]->results;
    double sum = 0;
    for (uint32_t r = 0; r < results->paths.count; r++)
        if (lost_of(&results->counts[r]) &&
            !path_meets(oblivion->topology, result_path(results, r), &oblivion->in_slab[slab]))
            sum += (double)lost_of(&results->counts[r]) / (double)results->counts[r].sent;
    return sum;
}

static bool lost_more(const struct results *peak, const struct results *other)
{
    double evidence = 0;
    for (uint32_t r = 0; r < peak->paths.count; r++) {
        const struct path_counts *high = &peak->counts[r];
        uint32_t same = lost_of(high) ? path_set_find(&other->paths, result_path(peak, r)) : NONE;
        if (same != NONE)
            evidence += contrast_evidence(lost_of(high), high->sent, lost_of(&other->counts[same]),
                                          other->counts[same].sent) -
                        CHANCE_EVIDENCE;
    }
    return evidence >= CHANGE_EVIDENCE;
}

struct slab_range peak_slabs(const struct oblivion *oblivion, uint32_t slabs)
{
    uint32_t peak = 0;
    double most = 0;
    /* Of slabs that are alike, as in a black hole, the oldest is the longest. */
    for (uint32_t s = 0; s < slabs; s++) {
        double loss = summed_loss(oblivion, s);
        peak = loss >= most ? s : peak;
        most = fmax(loss, most);
    }
    struct slab_range range = {0, slabs};
    for (uint32_t s = 0; most > 0 && s < range.end; s++)
        if (lost_more(&oblivion->timeline.slabs[peak]->results,
                      &oblivion->timeline.slabs[s]->results))
            range =
                s < peak ? (struct slab_range){s + 1, slabs} : (struct slab_range){range.first, s};
    return range.end - range.first < slabs ? range : (struct slab_range){0};
}

/* Adds, for each count of the newest slabs, the evidence that the path lost more in them. */
static void weigh_onsets(const struct oblivion *oblivion, struct path path,
                         const struct path_counts *all, uint32_t slabs, double *evidence)
{
    struct tally young = {0};
    for (uint32_t s = 0; s + 1 < slabs; s++) {
        const struct results *results = &oblivion->timeline.slabs[s]->results;
        uint32_t same = path_set_find(&results->paths, path);
        if (same != NONE && !path_meets(oblivion->topology, path, &oblivion->in_slab[s]))
            tally_add(&young, &results->counts[same]);
        struct tally old = {.sent = all->sent - young.sent,
                            .received = all->received - young.received};
        evidence[s + 1] +=
            (loss_of(&young) > loss_of(&old) ? contrast(&young, &old) : 0) - CHANCE_ONSET_EVIDENCE;
    }
}

struct slab_range young_slabs(const struct oblivion *oblivion, const struct results *sum,
                              uint32_t slabs)
{
    double *evidence = xcalloc(slabs, sizeof *evidence);
    for (uint32_t r = 0; r < sum->paths.count; r++)
        if (lost_of(&sum->counts[r]))
            weigh_onsets(oblivion, result_path(sum, r), &sum->counts[r], slabs, evidence);
    uint32_t young = 0;
    evidence[0] = ONSET_EVIDENCE;
    for (uint32_t s = 1; s < slabs; s++)
        young = evidence[s] > evidence[young] ? s : young;
    free(evidence);
    return (struct slab_range){0, young};
}

uint32_t recent_outages(const struct oblivion *oblivion, struct place place)
{
    const struct slab *const *slabs = oblivion->timeline.slabs;
    struct results sum = {0};
    for (uint32_t s = 0;
         s < oblivion->timeline.count && slabs[0]->end_ms - slabs[s]->end_ms < FLAP_MEMORY_MS; s++)
        for (uint32_t r = 0; r < slabs[s]->results.paths.count; r++)
            if (path_crossings(oblivion->topology, result_path(&slabs[s]->results, r), place))
                results_add(&sum, result_path(&slabs[s]->results, r), &slabs[s]->results.counts[r]);
    /* What most of its paths had; any more were another fault's. */
    struct sample outages = {0};
    for (uint32_t r = 0; r < sum.paths.count; r++) {
        const struct loss_detail *detail = sum.counts[r].losses;
        bool is_bunched = detail && 2 * detail->of[LOSS_OUTAGES] >= detail->of[LOSS_RUNS];
        sample_add(&outages, is_bunched ? (double)detail->of[LOSS_OUTAGES] : 0);
    }
    sample_sort(&outages);
    uint32_t count = (uint32_t)sample_quantile(&outages, 0.25);
    free(outages.values);
    results_free(&sum);
    return count;
}
