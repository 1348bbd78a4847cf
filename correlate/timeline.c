#include "correlate/timeline.h"

#include "correlate/course.h"
#include "correlate/edge.h"
#include "correlate/isolation.h"
#include "correlate/isolator.h"

#define MOST_ROUNDS 4
#define SPAN_GROWTH 3
/* Many spans are tried many times, so it takes more to name a fault on a long one. */
#define LONG_SPAN_CONFIDENCE 0.99

#define LEAST_FLAPS 3
/* Slighter loss is located no better in one slab than in all. */
#define LEAST_GROSS_LOSS 0.1

static void forget(struct oblivion *oblivion, struct place place, uint32_t first_slab)
{
    for (uint32_t s = first_slab; s < oblivion->timeline.count; s++)
        places_add(&oblivion->in_slab[s], place);
}

/* Of slabs `first` up to `end`, without the paths that meet `avoided`. */
static void judge_slabs(const struct oblivion *oblivion, uint32_t first, uint32_t end,
                        const struct places *avoided, struct verdict *verdict)
{
    struct results *sum = xcalloc(1, sizeof *sum);
    for (uint32_t s = end; s-- > first;) {
        const struct results *results = &oblivion->timeline.slabs[s]->results;
        for (uint32_t r = 0; r < results->paths.count; r++)
            if (!path_meets(oblivion->topology, result_path(results, r), &oblivion->in_slab[s]) &&
                !path_meets(oblivion->topology, result_path(results, r), avoided))
                results_add(sum, result_path(results, r), &results->counts[r]);
    }
    (first == 0 && end == oblivion->timeline.recent ? isolate_fabric : isolate_loss)(
        oblivion->topology, sum, verdict);
    verdict_keep_results(verdict, sum);
}

/* The whole span still has the say on the symptom. */
static void take_from_part(const struct topology *topology, struct fault fault,
                           struct verdict *verdict)
{
    struct id_list over = results_over(topology, verdict->results, fault.place, NULL);
    struct fault *known = faults_find(&verdict->faults, fault.place);
    fault.evidence = tally_of(verdict->results, &over);
    id_list_free(&over);
    if (known && known->symptom != SYMPTOM_LOSS && known->symptom != SYMPTOM_ACCESS) {
        known->is_sure = fault.is_sure;
        places_free(&fault.alternatives);
        return;
    }
    if (known)
        faults_drop(&verdict->faults, (uint32_t)(known - verdict->faults.items));
    faults_add(&verdict->faults, fault);
}

/*
 * A fault that lasts for part of a span does not hit its paths alike, least of all once some are
 * aimed at, and the model would invent faults to make up the difference. So such faults are located
 * in that part, whose verdict this takes, and others on the paths that avoid them.
 */
static void relocate(const struct oblivion *oblivion, uint32_t slabs, struct faults *in_part,
                     struct verdict *verdict)
{
    struct faults *faults = &verdict->faults;
    struct places found = {0};
    struct verdict rest;
    for (uint32_t i = 0; i < in_part->count; i++)
        places_add(&found, in_part->items[i].place);
    judge_slabs(oblivion, 0, slabs, &found, &rest);
    for (uint32_t i = faults->count; i-- > 0;)
        if (!places_have(&found, faults->items[i].place) &&
            !faults_find(&rest.faults, faults->items[i].place) && !is_slowness(&faults->items[i]))
            faults_drop(faults, i);
    while (in_part->count)
        take_from_part(oblivion->topology, faults_take(in_part, 0), verdict);
    for (uint32_t i = verdict->unexplained.count; i-- > 0;)
        if (path_meets(oblivion->topology,
                       result_path(verdict->results, verdict->unexplained.ids[i]), &found))
            verdict->unexplained.ids[i] = verdict->unexplained.ids[--verdict->unexplained.count];
    faults_sort(faults);
    places_free(&found);
    verdict_free(&rest);
}

static bool locate_in_peak(const struct oblivion *oblivion, uint32_t slabs, struct verdict *verdict)
{
    struct slab_range peak = peak_slabs(oblivion, slabs);
    if (!peak.end)
        return false;
    struct verdict worst;
    judge_slabs(oblivion, peak.first, peak.end, &(struct places){0}, &worst);
    for (uint32_t i = worst.faults.count; i-- > 0;)
        if (!worst.faults.items[i].is_sure || is_slowness(&worst.faults.items[i]) ||
            worst.faults.items[i].loss.high < LEAST_GROSS_LOSS)
            faults_drop(&worst.faults, i);
    bool has_any = worst.faults.count;
    if (has_any)
        relocate(oblivion, slabs, &worst.faults, verdict);
    verdict_free(&worst);
    return has_any;
}

/* The start that fits best flatters the loss after it, so this makes no fault surer to be real. */
static void locate_since_onset(const struct oblivion *oblivion, uint32_t slabs,
                               struct verdict *verdict)
{
    struct slab_range young = young_slabs(oblivion, verdict->results, slabs);
    if (!young.end)
        return;
    struct verdict since;
    bool is_real = verdict->faults.count && verdict->faults.items[0].is_sure;
    judge_slabs(oblivion, 0, young.end, &(struct places){0}, &since);
    for (uint32_t i = 0; i < since.faults.count; i++)
        since.faults.items[i].is_sure &= is_real;
    if (since.faults.count) {
        relocate(oblivion, slabs, &since.faults, verdict);
        struct leads misled = verdict->leads;
        verdict->leads = since.leads;
        since.leads = misled;
    }
    verdict_free(&since);
}

static void judge_span(const struct oblivion *oblivion, uint32_t slabs, struct verdict *verdict)
{
    judge_slabs(oblivion, 0, slabs, &(struct places){0}, verdict);
    const struct faults *faults = &verdict->faults;
    if (slabs < 2 || (!faults->count && !verdict->unexplained.count))
        return;
    /* A link's loss is a plain share of its probes, which `date_onset` corrects. */
    bool is_plain = !verdict->unexplained.count && faults->count == 1 &&
                    element_is_link(oblivion->topology, faults->items[0].place.element) &&
                    !faults->items[0].alternatives.count;
    if (is_plain || !locate_in_peak(oblivion, slabs, verdict))
        locate_since_onset(oblivion, slabs, verdict);
}

/* Whether each of its paths loses the fault's share, once, and of all probes. */
static bool has_plain_share(const struct topology *topology, const struct fault *fault)
{
    return element_is_link(topology, fault->place.element) && fault->symptom != SYMPTOM_SIZE &&
           fault->symptom != SYMPTOM_DSCP && !fault->signs.paddings;
}

/* Moves the faults that have ended to `recovered`, and says whether there were any. */
static bool drop_repaired(struct oblivion *oblivion, uint32_t slabs, struct verdict *verdict,
                          struct faults *recovered)
{
    const struct timeline *timeline = &oblivion->timeline;
    uint32_t *calms = xcalloc(verdict->faults.count, sizeof *calms), count = verdict->faults.count;
    for (uint32_t i = 0; i < count; i++) {
        struct fault *fault = &verdict->faults.items[i];
        uint32_t outages = slabs == timeline->recent && slabs > 1 && !is_slowness(fault)
                               ? recent_outages(oblivion, fault->place)
                               : 0;
        if (outages >= LEAST_FLAPS) {
            fault->symptom = SYMPTOM_FLAPPING;
            fault->signs.outages = outages;
        }
        /* A flapping link is not well between its outages. */
        if (is_slowness(fault) || (fault->symptom == SYMPTOM_FLAPPING && slabs == timeline->recent))
            continue;
        struct course course = trace(oblivion, verdict, fault, slabs);
        calms[i] = calm_slabs(timeline, &course);
        if (!calms[i] && slabs == timeline->recent && has_plain_share(oblivion->topology, fault))
            date_onset(timeline, &course, fault);
        free(course.within);
    }
    for (uint32_t i = count; i-- > 0;) {
        if (!calms[i])
            continue;
        struct fault fault = faults_take(&verdict->faults, i);
        forget(oblivion, fault.place, calms[i]);
        fault.until_ms = timeline->slabs[calms[i]]->end_ms;
        if (faults_find(recovered, fault.place))
            places_free(&fault.alternatives);
        else
            faults_add(recovered, fault);
    }
    free(calms);
    return verdict->faults.count < count;
}

static void judge_lasting(struct oblivion *oblivion, uint32_t slabs, struct verdict *verdict,
                          struct faults *recovered)
{
    judge_span(oblivion, slabs, verdict);
    for (int round = 1; drop_repaired(oblivion, slabs, verdict, recovered) && round < MOST_ROUNDS;
         round++) {
        verdict_free(verdict);
        judge_span(oblivion, slabs, verdict);
    }
}

static void adopt(struct oblivion *oblivion, struct fault fault, struct verdict *verdict)
{
    struct fault *known = faults_find(&verdict->faults, fault.place);
    forget(oblivion, fault.place, 0);
    if (known) {
        fault.signs.delay_us = known->signs.delay_us;
        fault.signs.jitter_us = known->signs.jitter_us;
        faults_drop(&verdict->faults, (uint32_t)(known - verdict->faults.items));
    }
    faults_add(&verdict->faults, fault);
}

/* Faint leads over a long span are mostly uneven links. */
static void follow_up(const struct leads *older, uint32_t slabs, struct leads *leads)
{
    for (uint32_t i = 0; i < older->count; i++) {
        struct lead lead = older->items[i];
        if (lead.group == FAINT_LEADS)
            continue;
        lead.group += slabs << 16; /* apart from those of other spans */
        leads_add(leads, lead);
    }
}

static void look_back(struct oblivion *oblivion, uint32_t slabs, struct verdict *verdict)
{
    struct verdict longer;
    struct faults ended = {0};
    judge_lasting(oblivion, slabs, &longer, &ended);
    for (uint32_t i = longer.faults.count; i-- > 0;) {
        struct fault *fault = &longer.faults.items[i];
        struct course course = trace(oblivion, &longer, fault, slabs);
        bool lasts = is_lasting(&oblivion->timeline, &course);
        free(course.within);
        /* Aim gives a few paths most of their probes after a fault began, and so makes them look
         * worse than the others over its link: like a bad entry. */
        if (!fault->is_sure || fault->confidence < LONG_SPAN_CONFIDENCE || !lasts ||
            fault->place.target != NONE)
            continue;
        fault->since_ms = oblivion->timeline.slabs[slabs - 1]->start_ms;
        fault->wants_probes = true; /* to see its repair sooner */
        adopt(oblivion, faults_take(&longer.faults, i), verdict);
    }
    follow_up(&longer.leads, slabs, &verdict->leads);
    faults_free(&ended);
    verdict_free(&longer);
}

static void forget_repaired(struct oblivion *oblivion)
{
    const struct timeline *timeline = &oblivion->timeline;
    for (size_t i = 0; i < timeline->repair_count; i++) {
        uint32_t s = timeline->recent;
        while (s < timeline->count && timeline->slabs[s]->start_ms >= timeline->repairs[i].at_ms)
            s++;
        forget(oblivion, whole(timeline->repairs[i].element), s);
    }
}

static void judge_fabric(const struct topology *topology, struct timeline timeline,
                         struct verdict *verdict)
{
    struct oblivion oblivion = {xcalloc(timeline.count, sizeof *oblivion.in_slab), topology,
                                timeline};
    struct faults recovered = {0};
    judge_lasting(&oblivion, timeline.recent, verdict, &recovered);
    verdict->recovered = recovered;
    for (uint32_t i = 0; i < verdict->faults.count; i++)
        if (verdict->faults.items[i].is_sure && !is_slowness(&verdict->faults.items[i]))
            forget(&oblivion, verdict->faults.items[i].place, 0);

    forget_repaired(&oblivion);
    for (uint32_t judged = timeline.recent, slabs = judged + 1; judged && slabs <= timeline.count;
         slabs++) {
        int64_t end_ms = timeline.slabs[0]->end_ms;
        if (slabs == timeline.count ||
            end_ms - timeline.slabs[slabs - 1]->start_ms >=
                SPAN_GROWTH * (end_ms - timeline.slabs[judged - 1]->start_ms)) {
            look_back(&oblivion, slabs, verdict);
            judged = slabs;
        }
    }
    faults_sort(&verdict->faults);
    for (uint32_t s = 0; s < timeline.count; s++)
        places_free(&oblivion.in_slab[s]);
    free(oblivion.in_slab);
}

void isolate_over_time(const struct topology *topology, struct timeline timeline,
                       struct verdict *verdict)
{
    if (!has_edges(topology)) {
        judge_fabric(topology, timeline, verdict);
        return;
    }
    struct slab *slabs = xcalloc(timeline.count, sizeof *slabs);
    const struct slab **list = xcalloc(timeline.count, sizeof(struct slab *));
    for (uint32_t s = 0; s < timeline.count; s++) {
        slabs[s] = *timeline.slabs[s];
        slabs[s].results = without_spurs(topology, &slabs[s].results);
        list[s] = &slabs[s];
    }
    struct timeline fabric = timeline;
    fabric.slabs = list;
    judge_fabric(topology, fabric, verdict);
    judge_edges(topology, &timeline, verdict);
    for (uint32_t s = 0; s < timeline.count; s++)
        free(slabs[s].results.counts);
    free(slabs);
    free(list);
}
