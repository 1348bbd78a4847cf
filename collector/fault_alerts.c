#include "collector/fault_alerts.h"

#include <string.h>

#include "base/json.h"
#include "correlate/isolation.h"
#include "fabric/fault_words.h"
#include "fabric/topology_file.h"

#define HEAVY_LOSS 0.2
/* Each pass is another chance for a wrong place to look firm, so it takes more to page at once. */
#define SURE_CONFIDENCE 0.999
/* A black hole gets little more than these. A dead switch's links come near to explaining it. */
#define HEAVY_LINK_CONFIDENCE 0.995
#define HEAVY_SWITCH_CONFIDENCE 0.98
#define FAVOURITE_CONFIDENCE 0.8

/* What is this young may be the first moments of something heavier, somewhere else. */
#define YOUNG_MS 1000
#define YOUNG_SHARE 0.85 /* of its losses, in that time */
#define AMBIGUOUS_WAIT_MS 2000
/* Aimed probes settle most doubts well within this, and a busy moment passes. */
#define DOUBTFUL_WAIT_MS 20000

/* A repair has shown once the fault would have lost so many. */
#define SPARED_PROBES 3.0
/* No plan has paths by every forwarding entry, so one may never be probed again. */
#define UNPROBED_PART_MS 600000

struct hearing {
    const struct alert_book *book;
    const struct patrols *patrols;
    const struct review *review;
    json_t *findings;
    int64_t elapsed_ms, now_ms;
};

static double evidence_loss(const json_t *fault)
{
    const json_t *evidence = json_object_get(fault, "evidence");
    double sent = get_real(evidence, "sent");
    return sent > 0 ? 1 - get_real(evidence, "received") / sent : 0;
}

static bool is_firm(const json_t *fault)
{
    return get_real(fault, "confidence") >= FIRM_CONFIDENCE;
}

static bool is_young(const struct hearing *hearing, const json_t *fault)
{
    const struct evidence *evidence = &hearing->review->evidence;
    const struct topology *topology = hearing->patrols->known;
    uint32_t element = element_from_json(topology, fault);
    double lost = 0, lately = 0;
    struct id_list over = {0};
    if (element != NONE && evidence->catalog)
        over = results_over(topology, evidence->catalog, whole(element), NULL);
    for (uint32_t s = 0; s < evidence->slab_count; s++) {
        for (uint32_t i = 0; i < over.count; i++)
            lost += (double)lost_of(slab_counts(&evidence->slabs[s], over.ids[i]));
        lately = evidence->slabs[s].end_ms > evidence->end_ms - YOUNG_MS ? lost : lately;
    }
    id_list_free(&over);
    return lately >= YOUNG_SHARE * lost;
}

static int64_t wait_for(const struct hearing *hearing, const json_t *fault)
{
    double confidence = get_real(fault, "confidence");
    if (text_is(fault, "symptom", "latency") || text_is(fault, "symptom", "jitter"))
        return DOUBTFUL_WAIT_MS;
    /* Loss that only seems to be one entry's may be the first of a link's or a switch's. */
    if (get_real(fault, "loss") >= HEAVY_LOSS)
        return !json_object_get(fault, "entry") &&
                       confidence >= (text_is(fault, "kind", "link") ? HEAVY_LINK_CONFIDENCE
                                                                     : HEAVY_SWITCH_CONFIDENCE)
                   ? 0
                   : AMBIGUOUS_WAIT_MS;
    if (confidence < SURE_CONFIDENCE)
        return is_firm(fault) ? YOUNG_MS : DOUBTFUL_WAIT_MS;
    return is_young(hearing, fault) ? YOUNG_MS : 0;
}

/* Among places that cannot be told apart, the first choice may change; the alert does not. */
static json_t *choose_subject(const struct alert_book *book, const json_t *fault)
{
    json_t *subjects = fault_subjects(fault), *chosen = json_array_get(subjects, 0);
    bool may_keep =
        get_real(fault, "confidence") < FAVOURITE_CONFIDENCE || text_is(fault, "symptom", "down");
    for (size_t i = may_keep ? json_array_size(subjects) : 0; i-- > 0;)
        if (book_is_open(book, alert_id(FAULT_ALERT, json_array_get(subjects, i)).text))
            chosen = json_array_get(subjects, i);
    json_incref(chosen);
    json_decref(subjects);
    return chosen;
}

static json_t *fault_finding(const struct hearing *hearing, json_t *fault)
{
    const struct evidence *evidence = &hearing->review->evidence;
    int64_t since_ms = get_time(fault, "since_ms");
    bool is_partial = since_ms >= evidence->end_ms - hearing->review->patrol->fleet.interval_ms &&
                      evidence_loss(fault) > 0 && get_real(fault, "loss") < 1;
    char *line = printed(print_fault_line, fault),
         *summary = xasprintf("%s%s", line, is_partial ? ", or more: it has just begun" : "");
    json_t *finding = finding_new(FAULT_ALERT, choose_subject(hearing->book, fault), summary,
                                  wait_for(hearing, fault));
    free(line);
    free(summary);
    json_object_set(finding, "fault", fault);
    /* A fault that the history showed began at no known time in it. */
    if (since_ms >= evidence->start_ms)
        put_time(finding, "since_ms", since_ms);
    return finding;
}

static bool has_same(const json_t *a, const json_t *b, const char *key)
{
    return text_is(a, key, get_text(b, key));
}

static bool is_same_element(const json_t *a, const json_t *b)
{
    return has_same(a, b, "node") && has_same(a, b, "from") && has_same(a, b, "to");
}

static bool is_whole_element(const json_t *place)
{
    return !json_object_get(place, "entry") && !json_object_get(place, "cable");
}

/* Whether the fault, found at `subject`, is a better account of what the alert was raised for. */
static bool supersedes(const json_t *subject, const json_t *fault, const json_t *alert)
{
    const json_t *labels = json_object_get(alert, "labels"), *old = json_object_get(alert, "fault");
    const char *node = is_whole_element(subject) ? get_text(subject, "node") : "";
    if ((*node && (text_is(labels, "from", node) || text_is(labels, "to", node))) ||
        (is_same_element(subject, labels) && is_whole_element(subject) != is_whole_element(labels)))
        return true;
    bool is_found = false;
    const json_t *const pairs[][2] = {{old, subject}, {fault, labels}};
    for (size_t p = 0; p < COUNT_OF(pairs); p++) {
        json_t *subjects = is_firm(pairs[p][0]) && !text_is(pairs[p][0], "symptom", "down")
                               ? NULL
                               : fault_subjects(pairs[p][0]);
        for (size_t i = 0; i < json_array_size(subjects); i++)
            is_found |= is_same_element(json_array_get(subjects, i), pairs[p][1]);
        json_decref(subjects);
    }
    return is_found;
}

static bool is_superseded(const struct hearing *hearing, const json_t *alert)
{
    for (size_t i = 0; i < json_array_size(hearing->findings); i++) {
        const json_t *finding = json_array_get(hearing->findings, i);
        if (book_is_firing(hearing->book, get_text(finding, "id")) &&
            supersedes(json_object_get(finding, "subject"), json_object_get(finding, "fault"),
                       alert))
            return true;
    }
    return false;
}

static bool is_suspected(const struct verdict *verdict, uint32_t element)
{
    for (uint32_t i = 0; i < verdict->faults.count; i++) {
        const struct fault *fault = &verdict->faults.items[i];
        bool is_candidate = fault->place.element == element;
        for (uint32_t a = 0; !fault->is_sure && a < fault->alternatives.count; a++)
            is_candidate |= fault->alternatives.items[a].element == element;
        /* Another entry or cable may be at fault still. */
        if (is_candidate && (!fault->is_sure || is_whole(fault->place)))
            return true;
    }
    return false;
}

/* The paths by the alert's own entry or cable, that avoid other faults. */
static struct tally clear_tally(const struct hearing *hearing, const json_t *fault,
                                uint32_t element)
{
    const struct topology *topology = hearing->patrols->known;
    const struct verdict *verdict = &hearing->review->verdict;
    struct place place = {
        element, topology_find(topology, get_text(json_object_get(fault, "entry"), "target")),
        get_count(fault, "cable") ? (uint32_t)get_count(fault, "cable") : NONE};
    if (is_whole(place)) /* or an entry for an anycast segment */
        return *verdict_clear(topology, verdict, element,
                              get_text(json_object_get(fault, "entry"), "target"));
    struct places others = lossy_places(&verdict->faults, faults_find(&verdict->faults, place));
    struct id_list over = results_over(topology, verdict->results, place, &others);
    struct tally tally = tally_of(verdict->results, &over);
    id_list_free(&over);
    places_free(&others);
    return tally;
}

/* As after a change of the job's config. */
static bool lacks_such_probes(const json_t *probing, const json_t *fault)
{
    const json_t *size = json_object_get(probing, "size"), *sent = json_object_get(probing, "dscp"),
                 *lost = json_object_get(fault, "dscp");
    if (text_is(fault, "symptom", "size"))
        return size && (!get_count(probing, "size") ||
                        get_count(probing, "size") <= get_count(fault, "largest_size"));
    for (size_t i = 0; i < json_array_size(sent); i++)
        for (size_t j = 0; j < json_array_size(lost); j++)
            if (json_equal(json_array_get(sent, i), json_array_get(lost, j)))
                return false;
    return sent && lost;
}

static bool is_out_of_sight(const struct hearing *hearing, const json_t *alert, uint32_t element,
                            const struct tally *clear)
{
    const struct review *review = hearing->review;
    const bool *covered = review->patrol->covered;
    return review->evidence.reporting_agents &&
           ((covered && !covered[element] && !review->verdict.over[element].sent &&
             !is_access_link(hearing->patrols->known, element)) ||
            lacks_such_probes(review->patrol->fleet.job->probing,
                              json_object_get(alert, "fault")) ||
            (!clear->sent && review->verdict.clear[element].sent &&
             hearing->now_ms - get_time(alert, "seen_ms") > UNPROBED_PART_MS));
}

static struct sign sign_of(void *context, const json_t *alert)
{
    const struct hearing *hearing = context;
    const struct patrols *patrols = hearing->patrols;
    const struct review *review = hearing->review;
    const json_t *fault = json_object_get(alert, "fault");
    uint32_t element = element_from_json(patrols->known, json_object_get(alert, "labels"));
    if (patrols->live && (patrols->live->is_converging || live_topology_gap(patrols->live)))
        return (struct sign){SIGN_NONE};
    if (element == NONE)
        return (struct sign){SIGN_GONE, .resolution = "it is no longer in the topology"};
    if (is_superseded(hearing, alert))
        return (struct sign){SIGN_GONE, .resolution = "another alert names the fault better"};

    struct tally tally = clear_tally(hearing, fault, element), *clear = &tally;
    if (is_out_of_sight(hearing, alert, element, clear))
        return (struct sign){SIGN_GONE,
                             .resolution = "the job that found it does not probe it now"};
    double loss = text_is(fault, "symptom", "down") ? 0 : evidence_loss(fault);
    bool loses_still =
        loss > 0 && (double)tally_lost(clear) >= SPARED_PROBES + loss * (double)clear->sent / 2;
    if (!review->evidence.reporting_agents || loss_bound(clear) > LOOSEST_BOUND || loses_still ||
        is_suspected(&review->verdict, element))
        return (struct sign){SIGN_NONE};
    double probes = (double)clear->sent * (double)hearing->elapsed_ms /
                    (double)(review->evidence.end_ms - review->evidence.start_ms);
    return (struct sign){
        SIGN_CALM, get_real(fault, "loss") > 0 && loss > 0 ? probes * loss / SPARED_PROBES : 1};
}

void hear_faults(struct alert_book *book, const struct patrols *patrols,
                 const struct review *review, const json_t *verdict, struct testimony testimony,
                 int64_t now_ms)
{
    struct hearing hearing = {book, patrols, review, json_array(), testimony.elapsed_ms, now_ms};
    const json_t *faults = json_object_get(verdict, "faults");
    for (size_t i = 0; i < json_array_size(faults); i++)
        json_array_append_new(hearing.findings, fault_finding(&hearing, json_array_get(faults, i)));
    testimony.findings = hearing.findings;
    testimony.sign_of = sign_of;
    testimony.context = &hearing;
    book_hear(book, &testimony, now_ms);
    json_decref(hearing.findings);
}
