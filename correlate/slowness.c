/* Names the links and switches that add latency or jitter, but not a busy agent or a long cable. */
#include <math.h>

#include "correlate/isolation.h"
#include "correlate/slow_places.h"

/* Added spread is jitter, rather than a side effect, from this share of the added latency. */
#define JITTER_OVER_LATENCY 0.3
#define MOST_ROUNDS 4

#define LONGEST_CABLE_US 500.0 /* 100 km */
#define CABLE_ASYMMETRY 0.2

/* Agents are compared with each other only for what one of them has on all its paths. */
enum pass { SWITCHES_ACROSS_AGENTS, BY_AGENT, LINKS_ACROSS_AGENTS };

static void add_slowness(const struct topology *topology, const struct results *results,
                         enum measure measure, struct fault fault, struct verdict *verdict)
{
    struct timings times = measure_times(topology, results, MEASURE_JITTER, &(struct places){0});
    struct inquiry spread = {topology, results, measure_excess(topology, &times, true)};
    struct comparison jitter = compare_place(&spread, fault.place, NULL, 0);
    free(spread.timings.items);
    free(times.items);
    fault.signs.jitter_us = measure == MEASURE_JITTER       ? fault.signs.delay_us
                            : is_consistently_slow(&jitter) ? jitter.added_us
                                                            : 0;
    fault.signs.delay_us = measure == MEASURE_JITTER ? 0 : fault.signs.delay_us;
    fault.symptom = fault.signs.jitter_us >= JITTER_OVER_LATENCY * fault.signs.delay_us
                        ? SYMPTOM_JITTER
                        : SYMPTOM_LATENCY;

    struct fault *lossy = faults_find(&verdict->faults, fault.place);
    if (lossy) {
        lossy->signs.delay_us = fault.signs.delay_us;
        lossy->signs.jitter_us = fault.signs.jitter_us;
        lossy->confidence = fmax(lossy->confidence, fault.confidence);
        lossy->is_sure = true;
        places_free(&fault.alternatives);
        return;
    }
    struct id_list over = results_over(topology, results, fault.place, NULL);
    fault.evidence = tally_of(results, &over);
    fault.loss.high = loss_bound(&fault.evidence);
    id_list_free(&over);
    faults_add(&verdict->faults, fault);
}

/*
 * What all of an agent's paths share cannot be told from the agent being busy. Beside other agents
 * it shows, but only what slows their probes too can be blamed for it.
 */
static bool is_blamable(const struct inquiry *inquiry, enum pass pass, struct place place,
                        const struct faults *slow, struct verdict *verdict)
{
    const struct topology *topology = inquiry->topology;
    bool is_link = element_is_link(topology, place.element);
    if (is_access_link(topology, place.element)) {
        const struct link *link = &topology->links[place.element];
        uint32_t host = is_host(topology, link->from) ? link->from : link->to;
        if (!id_list_has(&verdict->slow_hosts, host))
            id_list_add(&verdict->slow_hosts, host);
        return false;
    }
    struct places others = {0};
    for (uint32_t i = 0; i < slow->count; i++)
        if (!is_link || slow->items[i].place.element != topology->links[place.element].reverse)
            places_add(&others, slow->items[i].place);
    bool is_blamed = is_link == (pass == LINKS_ACROSS_AGENTS) &&
                     compare_place(inquiry, place, &others, 0).has_several_agents;
    places_free(&others);
    return is_blamed;
}

/* `times` are of the paths that avoid what has been found: a fault hides one that adds far less. */
static void search(const struct topology *topology, const struct results *results,
                   enum measure measure, enum pass pass, struct timings *times,
                   struct places *found, struct verdict *verdict)
{
    for (int round = 0; round < MOST_ROUNDS; round++) {
        struct inquiry inquiry = {topology, results,
                                  measure_excess(topology, times, pass == BY_AGENT)};
        struct faults slow = {0};
        uint32_t before = found->count;
        list_slow_places(&inquiry, &slow);
        for (uint32_t i = 0; i < slow.count; i++)
            if (pass == BY_AGENT ||
                is_blamable(&inquiry, pass, slow.items[i].place, &slow, verdict))
                places_add(found, slow.items[i].place);
        for (uint32_t i = slow.count; i-- > 0;)
            if (places_have(found, slow.items[i].place))
                add_slowness(topology, results, measure, faults_take(&slow, i), verdict);
        faults_free(&slow);
        free(inquiry.timings.items);
        if (found->count == before)
            return;
        free(times->items);
        *times = measure_times(topology, results, measure, found);
    }
}

static bool has_one_agent(const struct results *results)
{
    for (uint32_t r = 1; r < results->paths.count; r++)
        if (result_path(results, r).hops[0] != result_path(results, 0).hops[0])
            return false;
    return true;
}

static bool is_steady_and_slight(const struct fault *fault)
{
    return fault && fault->symptom == SYMPTOM_LATENCY && fault->signs.delay_us <= LONGEST_CABLE_US;
}

/* Length adds the same both ways, and a topology need not state it. */
static void set_aside_long_cables(const struct topology *topology, struct verdict *verdict)
{
    for (uint32_t i = verdict->faults.count; i-- > 0;) {
        const struct fault *there = &verdict->faults.items[i];
        if (!is_steady_and_slight(there) || !is_fabric_link(topology, there->place.element))
            continue;
        struct place way_back = whole(topology->links[there->place.element].reverse);
        const struct fault *back = faults_find(&verdict->faults, way_back);
        back = back ? back : faults_find(&verdict->long_links, way_back);
        if (is_steady_and_slight(back) && !link_cable(topology, way_back.element, 1)->delay_us &&
            fabs(there->signs.delay_us - back->signs.delay_us) <=
                CABLE_ASYMMETRY * fmax(there->signs.delay_us, back->signs.delay_us))
            faults_add(&verdict->long_links, faults_take(&verdict->faults, i));
    }
}

void find_slowness(const struct topology *topology, const struct results *results,
                   struct verdict *verdict)
{
    struct places found = {0};
    bool has_several = !has_one_agent(results);
    struct timings times = measure_times(topology, results, MEASURE_LATENCY, &found);
    for (enum pass pass = SWITCHES_ACROSS_AGENTS; pass <= LINKS_ACROSS_AGENTS; pass++)
        if (pass == BY_AGENT || has_several)
            search(topology, results, MEASURE_LATENCY, pass, &times, &found, verdict);
    free(times.items);
    times = measure_times(topology, results, MEASURE_JITTER, &found);
    search(topology, results, MEASURE_JITTER, BY_AGENT, &times, &found, verdict);
    free(times.items);
    set_aside_long_cables(topology, verdict);
    places_free(&found);
}
