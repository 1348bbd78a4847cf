#include "correlate/aim.h"

#include <math.h>

#include "correlate/edge.h"
#include "correlate/vicinity.h"

/* Each goal gets about this many places in the list, so they share the probes evenly. */
#define TURNS_A_GOAL 24
/* Paths with less than this share of the best one's worth get none. */
#define LEAST_WORTH 0.6
/* Over the loss rate. Below it, no path tells the leads apart. */
#define LEAST_INFORMATION 0.008
#define LEAST_PATH_LOSS 1e-4
#define TYPICAL_LINKS 8
/* A link is given up on once `detect` would have lost so many: its paths do lose that much. */
#define HOPELESS_LOSSES 40
#define HIDDEN_LOSSES 12

struct prospect {
    uint32_t path;
    double worth;
};

struct aiming {
    const struct topology *topology;
    const struct plan *plan;
    const struct verdict *verdict;
    const bool *scope;
    struct vicinity vicinity;
    struct prospect *prospects; /* for the goal at hand, in the order of the plan */
    uint32_t prospect_count;
    size_t capacity;
    struct aim aim;
};

static bool is_asked(const struct aiming *aiming, struct place place)
{
    return !aiming->scope || aiming->scope[place.element];
}

static void consider(struct aiming *aiming, uint32_t path, double worth)
{
    if (worth <= 0)
        return;
    aiming->prospects = array_reserve(aiming->prospects, &aiming->capacity,
                                      aiming->prospect_count + 1, sizeof *aiming->prospects);
    aiming->prospects[aiming->prospect_count++] = (struct prospect){path, worth};
}

/* Lists the worthiest of the paths considered, and says whether there were any. */
static bool pursue(struct aiming *aiming, double least_share, uint32_t turns)
{
    struct prospect *prospects = aiming->prospects;
    uint32_t count = aiming->prospect_count;
    double best = 0, total = 0, owed = 0.5;
    for (uint32_t i = 0; i < count; i++)
        best = fmax(best, prospects[i].worth);
    for (uint32_t i = 0; i < count; i++) {
        prospects[i].worth *= prospects[i].worth >= least_share * best;
        total += prospects[i].worth;
    }
    for (uint32_t i = 0; i < count; i++) {
        owed += prospects[i].worth / total * turns;
        for (int left = (int)owed; left > 0; left--)
            id_list_add(&aiming->aim.paths, prospects[i].path);
        owed -= floor(owed);
    }
    aiming->prospect_count = 0;
    return count;
}

static double x_log_x(double x)
{
    return x * log(x);
}

static uint32_t lead_crossings(const struct topology *topology, struct path path,
                               const struct lead *lead)
{
    return path_crossings(topology, path, lead->place) +
           (lead->is_both_ways ? path_crossings(topology, path,
                                                whole(topology->links[lead->place.element].reverse))
                               : 0);
}

static bool is_among(const struct topology *topology, const struct lead *leads, uint32_t count,
                     struct place place)
{
    for (uint32_t i = 0; i < count; i++)
        if (place_equal(leads[i].place, place) ||
            (leads[i].is_both_ways &&
             topology->links[leads[i].place.element].reverse == place.element))
            return true;
    return false;
}

/* What the path loses to causes other than these leads. */
static double other_loss(const struct aiming *aiming, struct path path, const struct lead *leads,
                         uint32_t count)
{
    double loss = fmax(aiming->verdict->background * TYPICAL_LINKS, LEAST_PATH_LOSS);
    for (uint32_t i = 0; i < aiming->verdict->faults.count; i++) {
        const struct fault *fault = &aiming->verdict->faults.items[i];
        if (fault->is_sure && path_crossings(aiming->topology, path, fault->place) &&
            !is_among(aiming->topology, leads, count, fault->place))
            loss += (double)tally_lost(&fault->evidence) / (double)fault->evidence.sent;
    }
    return loss;
}

/*
 * What one probe tells of which lead is right, if any: the mutual information of a rare event. It
 * peaks on a path that holds a little over a third of the probability.
 */
static double information(const struct aiming *aiming, struct path path, const struct lead *leads,
                          uint32_t count, struct id_run crossed, double weight)
{
    double others = other_loss(aiming, path, leads, count);
    double mean = 0, mean_x_log_x = 0, off_path = 1;
    for (uint32_t i = 0; i < crossed.count; i++) {
        const struct lead *lead = &leads[crossed.ids[i]];
        uint32_t crossings = lead_crossings(aiming->topology, path, lead);
        double probability = lead->probability / fmax(weight, 1);
        double loss = others + 1 - pow(1 - lead->loss, crossings);
        mean += probability * loss;
        mean_x_log_x += probability * x_log_x(loss);
        off_path -= probability;
    }
    if (others >= 1)
        return 0;
    return (mean_x_log_x + off_path * x_log_x(others) - x_log_x(mean + off_path * others)) *
           (1 - others);
}

/* By path of the plan: the leads that it crosses. */
static struct id_lists list_leads_crossed(struct aiming *aiming, const struct lead *leads,
                                          uint32_t count)
{
    struct id_lists paths = {0};
    for (uint32_t l = 0; l < count; l++) {
        struct id_run near = paths_near(&aiming->vicinity, leads[l].place.element);
        for (uint32_t i = 0; i < near.count; i++)
            if (lead_crossings(aiming->topology, plan_path(aiming->plan, near.ids[i]), &leads[l]))
                id_list_add(&paths.all, near.ids[i]);
        id_list_add(&paths.ends, paths.all.count);
    }
    struct id_lists crossed = id_lists_invert(&paths, plan_size(aiming->plan));
    id_lists_free(&paths);
    return crossed;
}

static void split_leads(struct aiming *aiming, const struct lead *leads, uint32_t count)
{
    double weight = 0, loss = 0;
    bool is_relevant = false;
    for (uint32_t i = 0; i < count; i++) {
        weight += leads[i].probability;
        loss += leads[i].probability * leads[i].loss;
        is_relevant |= is_asked(aiming, leads[i].place);
    }
    if (!is_relevant || weight <= 0)
        return;
    bool is_faint = leads->group == FAINT_LEADS;
    loss /= weight;
    struct id_lists crossed = list_leads_crossed(aiming, leads, count);
    for (uint32_t p = 0; p < plan_size(aiming->plan); p++) {
        struct id_run own = id_lists_get(&crossed, p);
        if (!own.count)
            continue;
        double worth = information(aiming, plan_path(aiming->plan, p), leads, count, own, weight);
        if (is_faint || worth >= LEAST_INFORMATION * loss)
            consider(aiming, p, worth);
    }
    id_lists_free(&crossed);
    aiming->aim.is_needed |= pursue(aiming, LEAST_WORTH, TURNS_A_GOAL) && !is_faint;
}

static void measure_fault(struct aiming *aiming, const struct fault *fault)
{
    struct places others = lossy_places(&aiming->verdict->faults, fault);
    struct id_run near = paths_near(&aiming->vicinity, fault->place.element);
    for (uint32_t i = 0; i < near.count; i++) {
        struct path path = plan_path(aiming->plan, near.ids[i]);
        if (path_crossings(aiming->topology, path, fault->place))
            consider(aiming, near.ids[i],
                     path_meets(aiming->topology, path, &others) ? LEAST_WORTH / 2 : 1);
    }
    aiming->aim.is_needed |= pursue(aiming, LEAST_WORTH, TURNS_A_GOAL) && fault->wants_probes;
    places_free(&others);
}

/* Each path that has any worth gets a turn. */
static void pursue_spurs(struct aiming *aiming, bool is_needed)
{
    uint32_t count = aiming->prospect_count;
    aiming->aim.is_needed |=
        pursue(aiming, 0, count > TURNS_A_GOAL ? count : TURNS_A_GOAL) && is_needed;
}

static void measure_edge(struct aiming *aiming, const struct fault *fault)
{
    for (uint32_t p = 0; p < plan_size(aiming->plan); p++)
        consider(aiming, p,
                 spur_bears_on(aiming->topology, plan_path(aiming->plan, p), fault->place));
    pursue_spurs(aiming, fault->wants_probes);
}

static bool lacks_probes(const struct tally *clear, double detect)
{
    return loss_bound(clear) > detect && (double)clear->sent * detect < HOPELESS_LOSSES;
}

static void clear_edges(struct aiming *aiming, double detect)
{
    for (uint32_t p = 0; p < plan_size(aiming->plan); p++) {
        bool is_useful = false;
        for (uint32_t e = 0; e < aiming->verdict->edge_count; e++) {
            const struct edge *edge = &aiming->verdict->edges[e];
            is_useful |= spur_tests(aiming->topology, plan_path(aiming->plan, p), edge->place) &&
                         edge->is_clearing && is_asked(aiming, edge->place) &&
                         lacks_probes(&edge->clear, detect);
        }
        consider(aiming, p, is_useful);
    }
    pursue_spurs(aiming, true);
}

/* Whether the path turns at a host that has answered nothing. */
static bool is_unreflected(const struct aiming *aiming, struct path path)
{
    uint32_t turn = path_turn(aiming->topology, path);
    return turn && !aiming->verdict->over[path_link(aiming->topology, path, turn)].sent;
}

/* How much a link lacks of the evidence that `detect` asks for. */
static double lack(const struct aiming *aiming, uint32_t link, double detect, bool is_path_clear)
{
    const struct tally *clear = &aiming->verdict->clear[link], *over = &aiming->verdict->over[link];
    if (!(aiming->scope
              ? aiming->scope[link]
              : is_fabric_link(aiming->topology, link) || aiming->topology->node_count == 1))
        return 0;
    /* One that no path can clear may still stand out beside the fault in front of it. */
    if (!is_path_clear)
        return !clear->sent && 2 * over->received > over->sent &&
               (double)over->sent * detect < HIDDEN_LOSSES &&
               !faults_find(&aiming->verdict->faults, whole(link));
    return lacks_probes(clear, detect) ? 1 - detect / loss_bound(clear) / 2 : 0;
}

static void clear_links(struct aiming *aiming, double detect)
{
    struct places at_fault = lossy_places(&aiming->verdict->faults, NULL);
    for (uint32_t p = 0; p < plan_size(aiming->plan); p++) {
        struct path path = plan_path(aiming->plan, p);
        bool is_clear = !path_meets(aiming->topology, path, &at_fault);
        double worth = 0;
        for (uint32_t hop = 1; hop < path.length && !path_spur(aiming->topology, path) &&
                               !is_unreflected(aiming, path);
             hop++)
            worth += lack(aiming, path_link(aiming->topology, path, hop), detect, is_clear);
        consider(aiming, p, worth);
    }
    uint32_t useful = aiming->prospect_count;
    /* Whatever else is aimed at is the quicker way to an answer. */
    pursue(aiming, 0, aiming->aim.paths.count ? aiming->aim.paths.count / 4 : 4 * useful);
    aiming->aim.is_needed |= useful > 0;
    places_free(&at_fault);
}

struct aim take_aim(const struct topology *topology, const struct plan *plan,
                    const struct verdict *verdict, const struct question *question)
{
    bool *scope = question_scope(topology, question);
    struct aiming aiming = {topology, plan, verdict, scope, {topology, plan, verdict}};
    const struct leads *leads = &verdict->leads;
    for (uint32_t start = 0, end = 0; start < leads->count; start = end) {
        while (end < leads->count && leads->items[end].group == leads->items[start].group)
            end++;
        split_leads(&aiming, leads->items + start, end - start);
    }
    bool is_locating = aiming.aim.is_needed;
    for (uint32_t i = 0; i < verdict->faults.count; i++) {
        const struct fault *fault = &verdict->faults.items[i];
        /* Where it is comes before what it is. */
        if ((fault->wants_probes || fault->is_mid_outage || fault->symptom == SYMPTOM_FLAPPING) &&
            (fault->confidence >= FIRM_CONFIDENCE || !is_locating) &&
            is_asked(&aiming, fault->place))
            (is_edge(topology, fault->place) ? measure_edge : measure_fault)(&aiming, fault);
    }

    if (question->detect < 1) {
        clear_links(&aiming, question->detect);
        clear_edges(&aiming, question->detect);
    }
    id_lists_free(&aiming.vicinity.through);
    free(aiming.prospects);
    free(scope);
    return aiming.aim;
}
