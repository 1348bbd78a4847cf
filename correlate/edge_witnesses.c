#include "correlate/edge_witnesses.h"

#include <math.h>

/* A plain fault that loses so many times less than a spur does has no part in that. */
#define NEGLIGIBLE 8

static bool lies_between(struct witnesses *witnesses, uint32_t element, uint32_t start,
                         uint32_t home)
{
    const struct topology *topology = witnesses->compiler.topology;
    bool is_link = element_is_link(topology, element);
    uint32_t from = is_link ? topology->links[element].from : element_node(topology, element);
    uint32_t to = is_link ? topology->links[element].to : from;
    const uint8_t *from_start = segment_distances(&witnesses->compiler, start);
    return from_start[from] + is_link + segment_distances(&witnesses->compiler, home)[to] ==
           from_start[home];
}

static bool may_meet(struct witnesses *witnesses, struct path spur, struct place edge,
                     struct place place)
{
    const struct topology *topology = witnesses->compiler.topology;
    if (path_meets(topology, spur, &(struct places){&place, 1}))
        return true;
    /* Plain IP uses no entry for a segment. */
    if (place.target != NONE)
        return false;
    if (is_access_link(topology, place.element))
        return place.element == topology->links[path_link(topology, spur, 1)].reverse;
    uint32_t tip = spur_tip(topology, spur), home = spur.hops[1];
    if (path_spur(topology, spur) == SPUR_BARE)
        return lies_between(witnesses, place.element, tip, home);
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (may_return_from(topology, edge, n) &&
            (lies_between(witnesses, place.element, n, home) ||
             (edge.target != NONE && place.element == topology_link(topology, tip, n))))
            return true;
    return false;
}

bool is_obstructed(struct witnesses *witnesses, struct path spur, struct place edge, double loss)
{
    for (uint32_t i = 0; i < witnesses->fabric_faults; i++) {
        const struct fault *fault = &witnesses->verdict->faults.items[i];
        if (is_slowness(fault) || (fault->is_sure && fault->symptom == SYMPTOM_LOSS &&
                                   !fault->is_uneven && NEGLIGIBLE * fault->loss.high < loss))
            continue;
        if (may_meet(witnesses, spur, edge, fault->place))
            return true;
        for (uint32_t a = 0; a < fault->alternatives.count; a++)
            if (may_meet(witnesses, spur, edge, fault->alternatives.items[a]))
                return true;
    }
    return false;
}

static void raise_toll(struct toll *toll, double sent, double share)
{
    struct tally tally = {.sent = (uint64_t)sent};
    tally.received = (uint64_t)llround((double)tally.sent * (1 - share));
    toll->likely = fmax(toll->likely, share);
    toll->most = fmax(toll->most, loss_bound(&tally));
}

/* A peer's probes may take any number of hops, so a longer way costs them nothing. */
static uint64_t missing(const struct path_counts *bare, struct place edge)
{
    return lost_of(bare) - (edge.target == NONE ? bare->detoured : 0);
}

/* Each twin weighs as much as its spur, however the two were aimed at. */
static void add_twins(const struct witnesses *witnesses, struct place edge,
                      const struct id_list *own, struct toll *toll)
{
    const struct results *spurs = &witnesses->spurs;
    double sent = 0, lost = 0, spread = 0;
    for (uint32_t i = 0; i < own->count; i++) {
        uint32_t twin = path_set_find(&spurs->paths, bare_twin(witnesses->compiler.topology,
                                                               result_path(spurs, own->ids[i])));
        if (twin == NONE)
            return;
        double weight = (double)spurs->counts[own->ids[i]].sent;
        double probes = (double)spurs->counts[twin].sent;
        sent += weight;
        lost += weight * (double)missing(&spurs->counts[twin], edge) / probes;
        spread += weight * weight / probes;
    }
    toll->is_known = true;
    raise_toll(toll, sent * sent / spread, lost / sent);
}

static void add_way_home(struct witnesses *witnesses, struct place edge, uint32_t node, double loss,
                         struct toll *toll)
{
    const struct topology *topology = witnesses->compiler.topology;
    uint64_t sent = 0, lost = 0;
    for (uint32_t r = 0; r < witnesses->spurs.paths.count; r++) {
        struct path path = result_path(&witnesses->spurs, r);
        if (path_spur(topology, path) != SPUR_BARE || spur_tip(topology, path) != node ||
            is_obstructed(witnesses, path, edge, loss))
            continue;
        sent += witnesses->spurs.counts[r].sent;
        lost += missing(&witnesses->spurs.counts[r], edge);
    }
    if (sent)
        raise_toll(toll, (double)sent, (double)lost / (double)sent);
    if (edge.target == NONE)
        return;
    /* No bare spur need cross the link that the label leads over. */
    const struct tally *loops =
        &witnesses->verdict->over[topology_link(topology, edge_tip(topology, edge), node)];
    toll->most = fmax(toll->most, loss_bound(loops));
}

struct toll fabric_toll(struct witnesses *witnesses, struct place edge, const struct id_list *own,
                        double loss)
{
    const struct topology *topology = witnesses->compiler.topology;
    struct toll toll = {0};
    add_twins(witnesses, edge, own, &toll);
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (n != edge_tip(topology, edge) && may_return_from(topology, edge, n))
            add_way_home(witnesses, edge, n, loss, &toll);
    return toll;
}
