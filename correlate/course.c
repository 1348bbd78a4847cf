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
    struct id_list own =
        results_over(oblivion->topology, oblivion->timeline.catalog, fault->place, &others);
    for (uint32_t s = 0; s < slabs; s++) {
        course.within[s + 1] = course.within[s];
        for (uint32_t i = 0; i < own.count; i++)
            tally_add(&course.within[s + 1], recall(oblivion, s, own.ids[i]));
    }
    id_list_free(&own);
    places_free(&others);
    return course;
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
            if (share_lost(&before) > share_lost(now) && contrast(&before, now) >= CHANGE_EVIDENCE)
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
        if (share_lost(now) < LEAST_RISE * share_lost(&before) ||
            contrast(now, &before) < most_evidence)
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
    double excess = share_lost(&course->within[course->slabs]) - course->healthy_loss;
    bool lasts = excess > 0;
    for (uint32_t newer = timeline->recent; newer < course->slabs; newer++)
        lasts &= excess * (double)course->within[newer].sent < TELLING_LOSSES ||
                 share_lost(&course->within[newer]) - course->healthy_loss >=
                     LEAST_LASTING_SHARE * excess;
    return lasts;
}

/* Each path counts alike, however it was aimed at. */
static double summed_loss(const struct oblivion *oblivion, uint32_t slab,
                          const struct id_list *lossy)
{
    double sum = 0;
    for (uint32_t i = 0; i < lossy->count; i++) {
        const struct path_counts *counts = recall(oblivion, slab, lossy->ids[i]);
        sum += lost_of(counts) ? (double)lost_of(counts) / (double)counts->sent : 0;
    }
    return sum;
}

static bool lost_more(const struct slab *peak, const struct slab *other,
                      const struct id_list *lossy)
{
    double evidence = 0;
    for (uint32_t i = 0; i < lossy->count; i++) {
        const struct path_counts *high = slab_counts(peak, lossy->ids[i]),
                                 *low = slab_counts(other, lossy->ids[i]);
        if (lost_of(high) && low->sent)
            evidence += contrast_evidence(lost_of(high), high->sent, lost_of(low), low->sent) -
                        CHANCE_EVIDENCE;
    }
    return evidence >= CHANGE_EVIDENCE;
}

struct slab_range peak_slabs(const struct oblivion *oblivion, const struct id_list *lossy,
                             uint32_t slabs)
{
    uint32_t peak = 0;
    double most = 0;
    /* Of slabs that are alike, as in a black hole, the oldest is the longest. */
    for (uint32_t s = 0; s < slabs; s++) {
        double loss = summed_loss(oblivion, s, lossy);
        peak = loss >= most ? s : peak;
        most = fmax(loss, most);
    }
    struct slab_range range = {0, slabs};
    for (uint32_t s = 0; most > 0 && s < range.end; s++)
        if (lost_more(oblivion->timeline.slabs[peak], oblivion->timeline.slabs[s], lossy))
            range =
                s < peak ? (struct slab_range){s + 1, slabs} : (struct slab_range){range.first, s};
    return range.end - range.first < slabs ? range : (struct slab_range){0};
}

/* Adds, for each count of the newest slabs, the evidence that the path lost more in them. */
static void weigh_onsets(const struct oblivion *oblivion, uint32_t path, uint32_t slabs,
                         double *evidence)
{
    struct tally young = {0}, all = {0};
    for (uint32_t s = 0; s < slabs; s++)
        tally_add(&all, recall(oblivion, s, path));
    for (uint32_t s = 0; s + 1 < slabs; s++) {
        tally_add(&young, recall(oblivion, s, path));
        struct tally old = {.sent = all.sent - young.sent,
                            .received = all.received - young.received};
        evidence[s + 1] += (share_lost(&young) > share_lost(&old) ? contrast(&young, &old) : 0) -
                           CHANCE_ONSET_EVIDENCE;
    }
}

struct slab_range young_slabs(const struct oblivion *oblivion, const struct id_list *lossy,
                              uint32_t slabs)
{
    double *evidence = xcalloc(slabs, sizeof *evidence);
    for (uint32_t i = 0; i < lossy->count; i++)
        weigh_onsets(oblivion, lossy->ids[i], slabs, evidence);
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
    struct id_list over = results_over(oblivion->topology, oblivion->timeline.catalog, place, NULL);
    /* What most of its paths had; any more were another fault's. */
    struct sample outages = {0};
    for (uint32_t i = 0; i < over.count; i++) {
        struct path_counts sum = {0};
        for (uint32_t s = 0;
             s < oblivion->timeline.count && slabs[0]->end_ms - slabs[s]->end_ms < FLAP_MEMORY_MS;
             s++)
            path_counts_add(&sum, slab_counts(slabs[s], over.ids[i]));
        const struct loss_detail *detail = sum.losses;
        bool is_bunched = detail && 2 * detail->of[LOSS_OUTAGES] >= detail->of[LOSS_RUNS];
        if (sum.sent)
            sample_add(&outages, is_bunched ? (double)detail->of[LOSS_OUTAGES] : 0);
        path_counts_clear(&sum, 1);
    }
    sample_sort(&outages);
    uint32_t count = (uint32_t)sample_quantile(&outages, 0.25);
    free(outages.values);
    id_list_free(&over);
    return count;
}
