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
    const struct results *catalog = oblivion->timeline.catalog;
    struct id_list over = results_meeting(oblivion->topology, catalog, &(struct places){&place, 1});
    for (uint32_t i = 0; i < over.count; i++)
        if (first_slab < oblivion->remembered[over.ids[i]])
            oblivion->remembered[over.ids[i]] = (uint8_t)first_slab;
    id_list_free(&over);
}

/* Of slabs `first` up to `end`, without the paths that meet `avoided`. */
static struct results *sum_slabs(const struct oblivion *oblivion, uint32_t first, uint32_t end,
                                 const struct places *avoided)
{
    const struct results *catalog = oblivion->timeline.catalog;
    struct slab total = {0};
    slab_widen(&total, catalog->paths.count);
    for (uint32_t p = 0; p < total.count; p++)
        for (uint32_t s = end; s-- > first;)
            path_counts_add(&total.counts[p], recall(oblivion, s, p));
    struct id_list left_out = results_meeting(oblivion->topology, catalog, avoided);
    for (uint32_t i = 0; i < left_out.count; i++)
        path_counts_clear(&total.counts[left_out.ids[i]], 1);
    id_list_free(&left_out);
    struct results *sum = xcalloc(1, sizeof *sum);
    *sum = slab_to_results(&total, catalog);
    return sum;
}

/* A part of a span is asked only for its faults and leads. */
enum extent { PART_OF_SPAN, WHOLE_SPAN };

static void judge_slabs(const struct oblivion *oblivion, struct slab_range slabs,
                        enum extent extent, const struct places *avoided, struct verdict *verdict)
{
    struct results *sum = sum_slabs(oblivion, slabs.first, slabs.end, avoided);
    locate_loss(oblivion->topology, sum, verdict);
    if (extent == WHOLE_SPAN)
        tally_elements(oblivion->topology, verdict);
    if (slabs.first == 0 && slabs.end == oblivion->timeline.recent) {
        find_slowness(oblivion->topology, sum, verdict);
        faults_sort(&verdict->faults);
    }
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
    judge_slabs(oblivion, (struct slab_range){0, slabs}, PART_OF_SPAN, &found, &rest);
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

static bool locate_in_peak(const struct oblivion *oblivion, const struct id_list *lossy,
                           uint32_t slabs, struct verdict *verdict)
{
    struct slab_range peak = peak_slabs(oblivion, lossy, slabs);
    if (!peak.end)
        return false;
    struct verdict worst;
    judge_slabs(oblivion, peak, PART_OF_SPAN, &(struct places){0}, &worst);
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
static void locate_since_onset(const struct oblivion *oblivion, const struct id_list *lossy,
                               uint32_t slabs, struct verdict *verdict)
{
    struct slab_range young = young_slabs(oblivion, lossy, slabs);
    if (!young.end)
        return;
    struct verdict since;
    bool is_real = verdict->faults.count && verdict->faults.items[0].is_sure;
    judge_slabs(oblivion, young, PART_OF_SPAN, &(struct places){0}, &since);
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
    judge_slabs(oblivion, (struct slab_range){0, slabs}, WHOLE_SPAN, &(struct places){0}, verdict);
    const struct faults *faults = &verdict->faults;
    if (slabs < 2 || (!faults->count && !verdict->unexplained.count))
        return;
    /* A link's loss is a plain share of its probes, which `date_onset` corrects. */
    bool is_plain = !verdict->unexplained.count && faults->count == 1 &&
                    element_is_link(oblivion->topology, faults->items[0].place.element) &&
                    !faults->items[0].alternatives.count;
    struct id_list lossy = {0};
    for (uint32_t p = 0; p < oblivion->timeline.catalog->paths.count; p++) {
        uint32_t s = 0;
        while (s < slabs && !lost_of(recall(oblivion, s, p)))
            s++;
        if (s < slabs)
            id_list_add(&lossy, p);
    }
    if (is_plain || !locate_in_peak(oblivion, &lossy, slabs, verdict))
        locate_since_onset(oblivion, &lossy, slabs, verdict);
    id_list_free(&lossy);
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

/* Adds a copy, unless newer probes have found it. */
static void adopt(struct oblivion *oblivion, struct fault fault, struct verdict *verdict)
{
    struct fault *known = faults_find(&verdict->faults, fault.place);
    struct places alternatives = fault.alternatives;
    fault.alternatives = (struct places){0};
    for (uint32_t i = 0; i < alternatives.count; i++)
        places_add(&fault.alternatives, alternatives.items[i]);
    if (known && known->is_sure && !is_slowness(known)) {
        places_free(&fault.alternatives);
        return;
    }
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

static void look_back(struct oblivion *oblivion, uint32_t slabs, struct faults *found,
                      struct leads *leads)
{
    faults_free(found);
    leads->count = 0;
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
        faults_add(found, faults_take(&longer.faults, i));
    }
    follow_up(&longer.leads, slabs, leads);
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

static void look_at_long_spans(struct oblivion *oblivion, struct hindsight *hindsight,
                               struct verdict *verdict)
{
    const struct timeline *timeline = &oblivion->timeline;
    int64_t end_ms = timeline->count ? timeline->slabs[0]->end_ms : 0;
    bool is_stale = hindsight_is_stale(hindsight, end_ms);

    uint32_t span = 0;
    for (uint32_t judged = timeline->recent, slabs = judged + 1;
         judged && slabs <= timeline->count && span < MOST_LONG_SPANS; slabs++) {
        if (slabs < timeline->count &&
            end_ms - timeline->slabs[slabs - 1]->start_ms <
                SPAN_GROWTH * (end_ms - timeline->slabs[judged - 1]->start_ms))
            continue;
        if (is_stale || (timeline->looks_back && span == hindsight->next))
            look_back(oblivion, slabs, &hindsight->faults[span], &hindsight->leads[span]);
        for (uint32_t i = 0; i < hindsight->faults[span].count; i++)
            adopt(oblivion, hindsight->faults[span].items[i], verdict);
        for (uint32_t i = 0; i < hindsight->leads[span].count; i++)
            leads_add(&verdict->leads, hindsight->leads[span].items[i]);
        judged = slabs;
        span++;
    }
    /* There may be as many spans again one day, and these would be long out of date. */
    for (uint32_t unused = span; unused < MOST_LONG_SPANS; unused++) {
        faults_free(&hindsight->faults[unused]);
        hindsight->leads[unused].count = 0;
    }
    if (timeline->looks_back)
        hindsight->next = hindsight->next + 1 < span ? hindsight->next + 1 : 0;
    hindsight->until_ms =
        hindsight_note_named(hindsight, &verdict->faults) || is_stale ? end_ms : 0;
}

void isolate_over_time(const struct topology *topology, struct timeline timeline,
                       struct verdict *verdict)
{
    struct oblivion oblivion = {xcalloc(timeline.catalog->paths.count, 1), topology, timeline};
    bool has_spurs = has_edges(topology);
    for (uint32_t p = 0; p < timeline.catalog->paths.count; p++)
        if (!has_spurs || !path_spur(topology, result_path(timeline.catalog, p)))
            oblivion.remembered[p] = UINT8_MAX;
    struct faults recovered = {0};
    judge_lasting(&oblivion, timeline.recent, verdict, &recovered);
    verdict->recovered = recovered;
    for (uint32_t i = 0; i < verdict->faults.count; i++)
        if (verdict->faults.items[i].is_sure && !is_slowness(&verdict->faults.items[i]))
            forget(&oblivion, verdict->faults.items[i].place, 0);

    forget_repaired(&oblivion);
    struct hindsight fresh = {0};
    look_at_long_spans(&oblivion, timeline.hindsight ? timeline.hindsight : &fresh, verdict);
    hindsight_free(&fresh);
    faults_sort(&verdict->faults);
    free(oblivion.remembered);
    if (has_spurs)
        judge_edges(topology, &timeline, verdict);
}
