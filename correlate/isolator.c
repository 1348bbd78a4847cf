#include "correlate/isolator.h"

#include <math.h>
#include <string.h>

#include "correlate/edge.h"
#include "correlate/isolation.h"

/*
 * How likely it must be that anything found is real, to call the fabric faulty. Our own probes are
 * judged again and again as they come in, so they can wait, and must.
 */
#define ALARM_PROBABILITY 0.9
#define OWN_ALARM_PROBABILITY 0.9999
#define SUSPECT_PROBABILITY 0.5
/* Once it is, a fault is named if something is surely wrong there, though not just where... */
#define CERTAIN_EXISTENCE 0.999
/* ...or if it is more likely than not the very place, or one of two that are alike. */
#define LIKELIEST 0.45
#define OWN_EXISTENCE 0.99
/* Beside faults that all lose so many times as much, a miss costs little and a wrong link no less.
 */
#define DWARFING 5.0
#define DWARFED_EXISTENCE 0.99

#define MOST_THINNINGS 3

/* In log-likelihood; chance passes it about once in forty times at the healthy limit. */
#define STRAY_LOSS_EVIDENCE 2.0

/* The finding's fault, as far as the model knows it. Takes over the alternatives. */
static struct fault take_fault(const struct topology *topology, const struct results *results,
                               struct finding *finding)
{
    struct id_list over = results_over(topology, results, finding->place, NULL);
    struct fault fault = {
        .place = finding->place,
        .loss = finding->loss,
        .confidence = finding->confidence,
        .alternatives = finding->alternatives,
        .evidence = tally_of(results, &over),
    };
    if (!fault.evidence.received)
        fault.loss = estimate_share(fault.evidence.sent, fault.evidence.sent);
    finding->alternatives = (struct places){0};
    id_list_free(&over);
    return fault;
}

static bool is_found(const struct findings *findings, struct place place)
{
    for (uint32_t i = 0; i < findings->count; i++)
        if (place_equal(findings->items[i].place, place) ||
            places_have(&findings->items[i].alternatives, place))
            return true;
    return false;
}

static bool thin_findings(const struct topology *topology, const struct findings *findings,
                          struct results *thinned)
{
    bool has_changed = false;
    for (uint32_t i = 0; i < findings->count; i++) {
        const struct finding *finding = &findings->items[i];
        struct id_list over = {0};
        if (finding->loss.value >= BEYOND_BURSTS)
            continue;
        if (finding->result == NONE)
            over = results_over(topology, thinned, finding->place, NULL);
        else
            id_list_add(&over, finding->result);
        has_changed |= thin_bursts(&over, thinned->counts);
        id_list_free(&over);
    }
    return has_changed;
}

/*
 * Probes lost together are one piece of evidence, so what has been found must stand on that too.
 * Leaves in `thinned` the counts that it was last judged on.
 */
static void discount_bursts(const struct topology *topology, struct findings *findings,
                            struct results *thinned, struct verdict *verdict)
{
    if (!thin_findings(topology, findings, thinned))
        return;
    struct findings first = *findings;
    find_faults(topology, thinned, BLAME_ANY, findings);
    /* What was left of a burst may now point somewhere else. */
    for (int round = 1; round < MOST_THINNINGS && thin_findings(topology, findings, thinned);
         round++) {
        findings_free(findings);
        find_faults(topology, thinned, BLAME_ANY, findings);
    }
    for (uint32_t i = 0; i < first.count; i++) {
        if (first.items[i].result == NONE && !is_found(findings, first.items[i].place))
            faults_add(&verdict->bursts, take_fault(topology, verdict->results, &first.items[i]));
        for (uint32_t j = 0; j < findings->count; j++)
            if (place_equal(findings->items[j].place, first.items[i].place))
                findings->items[j].loss = first.items[i].loss;
    }
    findings_free(&first);
}

static bool is_dwarfed(const struct findings *findings, const struct finding *finding)
{
    bool has_larger = false;
    for (uint32_t i = 0; i < findings->count; i++) {
        const struct finding *other = &findings->items[i];
        if (other->result != NONE || other->existence < CERTAIN_EXISTENCE)
            continue;
        if (other->loss.value < DWARFING * finding->loss.value)
            return false;
        has_larger = true;
    }
    return has_larger;
}

static bool is_sure(const struct findings *findings, const struct finding *finding, bool are_own)
{
    double least_existence = are_own                         ? OWN_EXISTENCE
                             : is_dwarfed(findings, finding) ? DWARFED_EXISTENCE
                                                             : 0;
    return findings->any_fault >= (are_own ? OWN_ALARM_PROBABILITY : ALARM_PROBABILITY) &&
           (finding->existence >= CERTAIN_EXISTENCE ||
            (finding->confidence >= LIKELIEST && finding->existence >= least_existence));
}

static void list_faults(const struct topology *topology, struct findings *findings,
                        struct verdict *verdict)
{
    bool are_own = has_loss_details(verdict->results);
    for (uint32_t i = 0; i < findings->count; i++) {
        struct finding *finding = &findings->items[i];
        if (finding->result != NONE) {
            id_list_add(&verdict->unexplained, finding->result);
            continue;
        }
        if (findings->any_fault < SUSPECT_PROBABILITY)
            continue;
        struct fault fault = take_fault(topology, verdict->results, finding);
        fault.is_sure =
            is_sure(findings, finding, are_own) &&
            (fault.place.target == NONE ||
             fault.evidence.lossy_paths + !fault.evidence.received >= LEAST_PATHS_OF_AN_ENTRY);
        faults_add(&verdict->faults, fault);
    }
}

/* Those that lose on paths of their own go first, as their symptoms show on the others' paths. */
static void diagnose_all(const struct topology *topology, struct verdict *verdict)
{
    struct id_list hidden = {0};
    for (uint32_t i = 0; i < verdict->faults.count; i++) {
        struct fault *fault = &verdict->faults.items[i];
        struct places others = lossy_places(&verdict->faults, fault);
        struct id_list own = results_over(topology, verdict->results, fault->place, &others);
        if (tally_of(verdict->results, &own).lossy_paths)
            diagnose(topology, verdict->results, &own, NULL, fault);
        else
            id_list_add(&hidden, i);
        id_list_free(&own);
        places_free(&others);
    }
    for (uint32_t i = 0; i < hidden.count; i++) {
        struct fault *fault = &verdict->faults.items[hidden.ids[i]];
        struct id_list over = results_over(topology, verdict->results, fault->place, NULL);
        diagnose(topology, verdict->results, &over, &verdict->faults, fault);
        id_list_free(&over);
    }
    id_list_free(&hidden);
}

static bool exceeds_healthy_loss(double lost, double link_crossings)
{
    double allowed = link_crossings * HEALTHY_BACKGROUND;
    return lost > allowed && lost * log(lost / allowed) - (lost - allowed) > STRAY_LOSS_EVIDENCE;
}

static bool has_stray_loss(const struct topology *topology, const struct results *thinned,
                           const struct places *at_fault)
{
    const struct path_outline *outlines = results_index(topology, thinned)->outlines;
    bool *meets_fault = mark_meeting(topology, thinned, at_fault);
    double crossings = 0, events = 0;
    for (uint32_t r = 0; r < thinned->paths.count; r++) {
        if (!meets_fault[r]) {
            crossings += (double)thinned->counts[r].sent * outlines[r].links;
            events += (double)lost_of(&thinned->counts[r]);
        }
    }
    free(meets_fault);
    return exceeds_healthy_loss(events, crossings);
}

/* From the results as they were given, in which a probe is counted once. */
static void tally_totals(const struct topology *topology, const struct results *results,
                         const struct places *at_fault, struct verdict *verdict)
{
    bool *meets_fault = mark_meeting(topology, results, at_fault);
    for (uint32_t r = 0; r < results->paths.count; r++) {
        tally_add(&verdict->total, &results->counts[r]);
        if (!meets_fault[r])
            tally_add(&verdict->total_clear, &results->counts[r]);
    }
    free(meets_fault);
}

/* A path over a fault may simply have met more of it than the others did. */
static void excuse_paths(const struct topology *topology, const struct places *at_fault,
                         struct verdict *verdict)
{
    struct id_list *paths = &verdict->unexplained;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < paths->count; i++)
        if (!path_meets(topology, result_path(verdict->results, paths->ids[i]), at_fault))
            paths->ids[kept++] = paths->ids[i];
    paths->count = kept;
}

void locate_loss(const struct topology *topology, const struct results *results,
                 struct verdict *verdict)
{
    *verdict = (struct verdict){.own_results = split_legs(topology, results)};
    verdict->results = verdict->own_results ? verdict->own_results : results;
    struct findings findings;
    find_faults(topology, verdict->results, BLAME_ANY, &findings);
    struct results thinned = *verdict->results;
    if (findings.count) {
        size_t bytes = thinned.paths.count * sizeof *thinned.counts;
        thinned.counts = memcpy(allocated(malloc(bytes)), thinned.counts, bytes);
        discount_bursts(topology, &findings, &thinned, verdict);
    }
    list_faults(topology, &findings, verdict);
    verdict->background = findings.background;
    verdict->leads = findings.leads;
    findings.leads = (struct leads){0};
    findings_free(&findings);

    diagnose_all(topology, verdict);
    blame_bundles(topology, verdict);
    corroborate(topology, verdict);
    faults_sort(&verdict->faults);

    struct places at_fault = lossy_places(&verdict->faults, NULL);
    excuse_paths(topology, &at_fault, verdict);
    verdict->has_stray_loss = has_stray_loss(topology, &thinned, &at_fault);
    tally_totals(topology, results, &at_fault, verdict);
    places_free(&at_fault);
    if (thinned.counts != verdict->results->counts)
        free(thinned.counts);
}

static void isolate_fabric(const struct topology *topology, const struct results *results,
                           struct verdict *verdict)
{
    locate_loss(topology, results, verdict);
    tally_elements(topology, verdict);
    find_slowness(topology, results, verdict);
    faults_sort(&verdict->faults);
}

void isolate(const struct topology *topology, const struct results *results,
             struct verdict *verdict)
{
    if (!has_edges(topology)) {
        isolate_fabric(topology, results, verdict);
        return;
    }
    struct results *own = xcalloc(1, sizeof *own);
    *own = without_spurs(topology, results);
    isolate_fabric(topology, own, verdict);
    verdict_keep_results(verdict, own);
    const struct slab all = {.counts = results->counts, results->paths.count}, *slabs[] = {&all};
    judge_edges(topology, &(struct timeline){results, slabs, 1, 1}, verdict);
}

void verdict_keep_results(struct verdict *verdict, struct results *results)
{
    if (!verdict->own_results) {
        verdict->own_results = results;
        return;
    }
    results_free(results);
    free(results);
}
