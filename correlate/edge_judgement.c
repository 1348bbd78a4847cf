/* Judges each edge by what its spurs lose beyond the bare ones. docs/method.md has the rules. */
#include <math.h>

#include "correlate/course.h"
#include "correlate/edge_witnesses.h"
#include "correlate/isolation.h"
#include "correlate/question.h"

/* In log-likelihood: against a healthy path, and against the most that the fabric can take. */
#define LOSSY_EVIDENCE 4.0
#define SURE_EVIDENCE 6.0
/* A peer's probes cross their border twice, and a bare spur's once. */
#define TOLL_MARGIN 2
#define LEAST_OVER_TOLL 3
#define CABLE_EVIDENCE 9.0

struct inquiry {
    const struct topology *topology;
    const struct timeline *timeline;
    struct verdict *verdict;
    struct witnesses witnesses;
    uint32_t slabs; /* the newest, which `witnesses` sums */
};

static void sum_spurs(const struct inquiry *inquiry, uint32_t slabs, struct results *sum)
{
    const struct results *catalog = inquiry->timeline->catalog;
    for (uint32_t p = 0; p < catalog->paths.count; p++) {
        if (!path_spur(inquiry->topology, result_path(catalog, p)))
            continue;
        for (uint32_t s = slabs; s-- > 0;)
            if (slab_counts(inquiry->timeline->slabs[s], p)->sent)
                results_add(sum, result_path(catalog, p),
                            slab_counts(inquiry->timeline->slabs[s], p));
    }
}

static double excess_evidence(const struct tally *tally, double share)
{
    double lost = (double)tally_lost(tally), allowed = share * (double)tally->sent;
    return lost > allowed ? lost * log(lost / allowed) - (lost - allowed) : 0;
}

/* The most that the longest of the spurs loses on healthy links, out and home. */
static double healthy_loss(const struct inquiry *inquiry, const struct id_list *spurs)
{
    uint32_t links = 0;
    for (uint32_t i = 0; i < spurs->count; i++) {
        uint32_t length = result_path(&inquiry->witnesses.spurs, spurs->ids[i]).length;
        links = 2 * length > links ? 2 * length : links;
    }
    return links * fmax(HEALTHY_BACKGROUND, 2 * inquiry->verdict->background);
}

static struct tally tally_without_bursts(const struct results *spurs, const struct id_list *own)
{
    struct results thinned = {spurs->paths, xcalloc(spurs->paths.count, sizeof *thinned.counts)};
    struct tally tally = tally_of(spurs, own);
    for (uint32_t i = 0; i < own->count; i++)
        thinned.counts[own->ids[i]] = spurs->counts[own->ids[i]];
    if (share_lost(&tally) < BEYOND_BURSTS && thin_bursts(own, thinned.counts))
        tally = tally_of(&thinned, own);
    free(thinned.counts);
    return tally;
}

/* Whether the edge leads to a peer that may simply not route probes back. */
static bool may_be_mute(const struct inquiry *inquiry, struct place edge)
{
    const struct topology *topology = inquiry->topology;
    if (edge.target != NONE ||
        topology->vertices[topology->links[edge.element].to].returns == RETURNS_PROBES)
        return false;
    struct tally ever = {0};
    struct id_list over =
        results_over(topology, inquiry->timeline->catalog, whole(edge.element), NULL);
    for (uint32_t s = 0; s < inquiry->timeline->count; s++)
        for (uint32_t i = 0; i < over.count; i++)
            tally_add(&ever, slab_counts(inquiry->timeline->slabs[s], over.ids[i]));
    id_list_free(&over);
    return !ever.received && !ever.detoured;
}

static void vouch(struct edge *edge, struct tally tally)
{
    edge->clear = tally;
    edge->is_clearing = true;
    edge->doubt = loss_bound(&tally) > LOOSEST_BOUND ? "too few probes over it came back" : NULL;
}

static struct course trace_spurs(const struct inquiry *inquiry, const struct id_list *own)
{
    struct course course = {xcalloc(inquiry->slabs + 1, sizeof *course.within), inquiry->slabs,
                            healthy_loss(inquiry, own) / 2};
    for (uint32_t s = 0; s < inquiry->slabs; s++) {
        course.within[s + 1] = course.within[s];
        for (uint32_t i = 0; i < own->count; i++) {
            uint32_t same = path_set_find(&inquiry->timeline->catalog->paths,
                                          result_path(&inquiry->witnesses.spurs, own->ids[i]));
            tally_add(&course.within[s + 1], slab_counts(inquiry->timeline->slabs[s], same));
        }
    }
    return course;
}

static void accuse(struct inquiry *inquiry, struct edge *edge, const struct id_list *own,
                   double evidence)
{
    struct fault fault = {edge->place, .confidence = 1 - exp(-evidence) / 2,
                          .is_sure = evidence >= SURE_EVIDENCE,
                          .evidence = tally_of(&inquiry->witnesses.spurs, own)};
    fault.loss = estimate_share(tally_lost(&fault.evidence), fault.evidence.sent);
    diagnose(inquiry->topology, &inquiry->witnesses.spurs, own, NULL, &fault);
    fault.wants_probes |= !fault.is_sure;
    struct course course = trace_spurs(inquiry, own);
    uint32_t calm = fault.symptom == SYMPTOM_FLAPPING ? 0 : calm_slabs(inquiry->timeline, &course);
    if (calm) {
        vouch(edge, course.within[calm]);
        fault.until_ms = inquiry->timeline->slabs[calm]->end_ms;
    } else if (fault.symptom != SYMPTOM_SIZE && !fault.signs.classes && !fault.signs.paddings) {
        date_onset(inquiry->timeline, &course, &fault);
    }
    if (!calm || fault.is_sure)
        faults_add(calm ? &inquiry->verdict->recovered : &inquiry->verdict->faults, fault);
    free(course.within);
}

static void weigh(struct inquiry *inquiry, struct edge *edge, const struct id_list *own)
{
    struct tally tally = tally_of(&inquiry->witnesses.spurs, own);
    struct tally events = tally_without_bursts(&inquiry->witnesses.spurs, own);
    double healthy = healthy_loss(inquiry, own);
    if (excess_evidence(&events, healthy) < LOSSY_EVIDENCE) {
        vouch(edge, tally);
        return;
    }
    struct toll toll = fabric_toll(&inquiry->witnesses, edge->place, own, share_lost(&edge->over));
    if (!toll.is_known)
        edge->doubt = "its probes are lost, but none turn at its switch to compare them with";
    else if (LEAST_OVER_TOLL * toll.likely > share_lost(&events))
        edge->doubt = "probes are lost without it too, on their way out or home by plain IP";
    else if (may_be_mute(inquiry, edge->place))
        edge->doubt = "no probe has come back: the link is dead, or the peer does not route them "
                      "back (set its \"probe\" to true or false)";
    else
        accuse(inquiry, edge, own,
               excess_evidence(&events, fmax(healthy, TOLL_MARGIN * toll.most)));
}

static void judge_edge(struct inquiry *inquiry, struct edge *edge)
{
    const struct results *spurs = &inquiry->witnesses.spurs;
    struct id_list all = {0}, own = {0};
    for (uint32_t r = 0; r < spurs->paths.count; r++)
        if (spur_tests(inquiry->topology, result_path(spurs, r), edge->place))
            id_list_add(&all, r);
    edge->over = tally_of(spurs, &all);
    for (uint32_t i = 0; i < all.count; i++)
        if (!is_obstructed(&inquiry->witnesses, result_path(spurs, all.ids[i]), edge->place,
                           share_lost(&edge->over)))
            id_list_add(&own, all.ids[i]);
    if (!all.count)
        edge->doubt = "not probed";
    else if (own.count)
        weigh(inquiry, edge, &own);
    else if (excess_evidence(&edge->over, healthy_loss(inquiry, &all)) < LOSSY_EVIDENCE)
        vouch(edge, edge->over); /* what came back did cross it */
    else
        edge->doubt = "every path over it may cross a fault";
    id_list_free(&all);
    id_list_free(&own);
}

static bool has_better_cable(const struct verdict *verdict, const struct fault *fault)
{
    for (uint32_t e = 0; e < verdict->edge_count; e++) {
        const struct edge *other = &verdict->edges[e];
        if (other->place.element == fault->place.element && other->place.cable != NONE &&
            other->is_clearing &&
            contrast_evidence(tally_lost(&other->clear), other->clear.sent,
                              tally_lost(&fault->evidence), fault->evidence.sent) >= CABLE_EVIDENCE)
            return true;
    }
    return false;
}

/* Of a bundle, either the cables that are worse than another are at fault, or the link is. */
static void settle_bundles(struct verdict *verdict, uint32_t first)
{
    struct places excused = {0};
    for (uint32_t i = first; i < verdict->faults.count; i++) {
        const struct fault *fault = &verdict->faults.items[i];
        struct place link = whole(fault->place.element);
        if (fault->place.cable != NONE && faults_find(&verdict->faults, link))
            places_add(&excused, has_better_cable(verdict, fault) ? link : fault->place);
    }
    for (uint32_t i = verdict->faults.count; i-- > first;)
        if (places_have(&excused, verdict->faults.items[i].place))
            faults_drop(&verdict->faults, i);
    places_free(&excused);
}

/* A probe may be lost on its way in, which may be by another link from the same AS. */
static void add_ways_in(const struct topology *topology, const struct verdict *verdict,
                        struct fault *fault)
{
    uint32_t peer = topology->links[fault->place.element].to, asn = topology->vertices[peer].asn;
    places_add(&fault->alternatives, whole(topology->links[fault->place.element].reverse));
    for (uint32_t l = topology->first_link[topology->node_count]; l < topology->link_count; l++)
        if (asn && is_egress_link(topology, l) &&
            topology->vertices[topology->links[l].from].asn == asn && !verdict->clear[l].sent)
            places_add(&fault->alternatives, whole(l));
    fault->confidence /= fault->alternatives.count + 1;
}

static void add_tally(struct tally *sum, const struct tally *more)
{
    *sum = (struct tally){sum->paths + more->paths, sum->lossy_paths + more->lossy_paths,
                          sum->sent + more->sent, sum->received + more->received,
                          sum->detoured + more->detoured};
}

static bool clears_link(const struct verdict *verdict, uint32_t link)
{
    for (uint32_t e = 0; e < verdict->edge_count; e++)
        if (verdict->edges[e].place.element == link && !verdict->edges[e].is_clearing)
            return false;
    return true;
}

static void tally_edges(const struct topology *topology, struct verdict *verdict)
{
    for (uint32_t e = 0; e < verdict->edge_count; e++) {
        const struct edge *edge = &verdict->edges[e];
        add_tally(&verdict->total_clear, &edge->clear);
        if (edge->place.target != NONE)
            continue;
        const uint32_t ways[] = {edge->place.element, topology->links[edge->place.element].reverse};
        for (size_t w = 0; w < COUNT_OF(ways); w++) {
            add_tally(&verdict->over[ways[w]], &edge->over);
            if (clears_link(verdict, ways[0]))
                add_tally(&verdict->clear[ways[w]], &edge->clear);
        }
    }
}

/* Spurs that are not bare are clear as far as their edge is. */
static void tally_spurs(struct inquiry *inquiry)
{
    struct results all = {0};
    sum_spurs(inquiry, inquiry->timeline->recent, &all);
    for (uint32_t r = 0; r < all.paths.count; r++) {
        struct path path = result_path(&all, r);
        tally_add(&inquiry->verdict->total, &all.counts[r]);
        if (path_spur(inquiry->topology, path) == SPUR_BARE &&
            !is_obstructed(&inquiry->witnesses, path, whole(NONE), 0))
            tally_add(&inquiry->verdict->total_clear, &all.counts[r]);
    }
    results_merge(inquiry->verdict->own_results, &all);
    results_free(&all);
}

/* What the fabric lost before a repair is no edge's doing. */
static uint32_t slabs_since_repairs(const struct timeline *timeline, const struct faults *recovered)
{
    uint32_t slabs = timeline->recent;
    for (uint32_t i = 0; i < recovered->count; i++)
        while (slabs && timeline->slabs[slabs - 1]->start_ms < recovered->items[i].until_ms)
            slabs--;
    return slabs;
}

void judge_edges(const struct topology *topology, const struct timeline *timeline,
                 struct verdict *verdict)
{
    uint32_t first = verdict->faults.count;
    enum plane plane = results_plane(verdict->results);
    struct inquiry inquiry = {topology,
                              timeline,
                              verdict,
                              {.verdict = verdict, .fabric_faults = first},
                              slabs_since_repairs(timeline, &verdict->recovered)};
    segment_compiler_init(&inquiry.witnesses.compiler, topology, plane, MAX_SEGMENTS);
    sum_spurs(&inquiry, inquiry.slabs, &inquiry.witnesses.spurs);

    struct places places = list_edges(topology, plane);
    free(verdict->edges);
    verdict->edges = xcalloc(places.count, sizeof *verdict->edges);
    verdict->edge_count = places.count;
    for (uint32_t e = 0; e < places.count; e++) {
        verdict->edges[e].place = places.items[e];
        judge_edge(&inquiry, &verdict->edges[e]);
    }
    settle_bundles(verdict, first);
    tally_edges(topology, verdict);
    tally_spurs(&inquiry);
    for (uint32_t i = first; i < verdict->faults.count; i++) {
        struct fault *fault = &verdict->faults.items[i];
        if (fault->place.target == NONE && fault->symptom != SYMPTOM_DETOUR &&
            !(fault->place.cable != NONE && has_better_cable(verdict, fault)))
            add_ways_in(topology, verdict, fault);
    }
    faults_sort(&verdict->faults);
    places_free(&places);
    results_free(&inquiry.witnesses.spurs);
    segment_compiler_free(&inquiry.witnesses.compiler);
}
