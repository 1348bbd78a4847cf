#include "correlate/path_choices.h"

#include <string.h>

#include "base/json.h"

static uint32_t first_node(const struct topology *topology, const struct choice *choice)
{
    return topology->links[choice->uplink].to;
}

/* From the node to where the choice leaves the fabric. */
static uint8_t distance_left(struct segment_compiler *compiler, const struct choice *choice,
                             uint32_t node)
{
    if (!choice->target.anycast || choice->last != NONE)
        return segment_distances(compiler, choice->last)[node];
    const struct id_list *members = &choice->target.anycast->members;
    uint8_t least = UNREACHABLE;
    for (uint32_t m = 0; m < members->count; m++) {
        uint8_t distance = segment_distances(compiler, members->ids[m])[node];
        least = distance < least ? distance : least;
    }
    return least;
}

static const struct adjacency *peering_sids(const struct topology *topology, struct target target)
{
    const struct vertex *peer = &topology->vertices[target.vertex];
    if (target.peering != BY_PEER_ADJACENCY)
        return target.peering == BY_PEER_SET ? &peer->peer_set : &peer->peer_node;
    return &link_cable(topology, topology->first_link[target.vertex], target.cable)->at_b;
}

static bool add_segment(json_t *list, enum plane plane, uint32_t label, const struct address *sid)
{
    json_t *segment = plane == PLANE_MPLS ? (label && label != NONE ? json_integer(label) : NULL)
                      : sid->family       ? json_string(address_format(sid).text)
                                          : NULL;
    return json_array_append_new(list, segment) == 0;
}

json_t *choice_segments(const struct segment_compiler *compiler, const struct choice *choice)
{
    const struct topology *topology = compiler->topology;
    const struct anycast *anycast = choice->target.anycast;
    json_t *list = json_array();
    uint32_t reader = first_node(topology, choice), ends[] = {choice->via, choice->last};
    bool ok = true;
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        if (ends[i] == NONE || ends[i] == reader)
            continue;
        ok &= add_segment(list, compiler->plane, segment_label(topology, reader, ends[i]),
                          &topology->vertices[ends[i]].sid6);
        reader = ends[i];
    }
    if (anycast && choice->last == NONE && !id_list_has(&anycast->members, reader))
        ok &= add_segment(list, compiler->plane,
                          srgb_label(topology_srgb(topology, reader), anycast->index),
                          &anycast->sid6);
    if (!anycast && is_egress_peer(topology, choice->target.vertex)) {
        const struct adjacency *sids = peering_sids(topology, choice->target);
        ok &= add_segment(list, compiler->plane, sids->label, &sids->sid6);
    }
    if (!ok)
        json_decref(list);
    return ok ? list : NULL;
}

static void add_choice(const struct segment_compiler *compiler, struct choice choice,
                       struct choices *choices)
{
    json_t *segments = choice_segments(compiler, &choice);
    if (!segments)
        return;
    json_decref(segments);
    choices->items =
        array_reserve(choices->items, &choices->capacity, choices->count + 1, sizeof choice);
    choices->items[choices->count++] = choice;
}

static uint32_t cable_count(const struct topology *topology, uint32_t link)
{
    uint32_t count = 0;
    for (uint32_t c = topology->links[link].cable; c != NONE; c = topology->cables[c].next_parallel)
        count++;
    return count;
}

/* Lists the nodes that plain ECMP can reach, nearest first, and gives each its share. */
static struct id_list spread_traffic(struct segment_compiler *compiler, const struct choice *plain,
                                     double *shares)
{
    const struct topology *topology = compiler->topology;
    struct id_list reached = {0}, onward = {0};
    id_list_add(&reached, first_node(topology, plain));
    shares[reached.ids[0]] = 1;
    for (uint32_t i = 0; i < reached.count; i++) {
        uint32_t here = reached.ids[i], cables = onward.count = 0;
        uint8_t left = distance_left(compiler, plain, here);
        for (uint32_t l = topology->first_link[here]; l < topology->first_link[here + 1]; l++) {
            if (is_fabric_link(topology, l) &&
                distance_left(compiler, plain, topology->links[l].to) < left) {
                id_list_add(&onward, l);
                cables += cable_count(topology, l);
            }
        }
        for (uint32_t o = 0; o < onward.count; o++) {
            uint32_t next = topology->links[onward.ids[o]].to;
            if (shares[next] == 0)
                id_list_add(&reached, next);
            shares[next] += shares[here] * cable_count(topology, onward.ids[o]) / cables;
        }
    }
    id_list_free(&onward);
    return reached;
}

static void add_detours(struct segment_compiler *compiler, struct choice plain,
                        struct choices *choices)
{
    const struct topology *topology = compiler->topology;
    double *shares = xcalloc(topology->node_count, sizeof *shares);
    struct id_list reached = spread_traffic(compiler, &plain, shares);
    uint8_t top = 0;
    for (uint32_t i = 0; i < reached.count; i++) {
        uint32_t node = reached.ids[i];
        if (i == 0 || distance_left(compiler, &plain, node) == 0)
            shares[node] = 0;
        else if (topology->vertices[node].tier > top)
            top = topology->vertices[node].tier;
    }
    for (uint32_t node = 0; node < topology->node_count; node++)
        if (shares[node] > 0 && topology->vertices[node].tier == top)
            add_choice(compiler,
                       (struct choice){plain.target, plain.uplink, node, plain.last, shares[node]},
                       choices);
    id_list_free(&reached);
    free(shares);
}

void list_choices(struct segment_compiler *compiler, uint32_t source, struct target target,
                  uint32_t to_member, struct choices *choices)
{
    const struct topology *topology = compiler->topology;
    const uint32_t *first = topology->first_link;
    uint32_t exits = target.anycast ? 1 : first[target.vertex + 1] - first[target.vertex];
    uint32_t start = choices->count;
    for (uint32_t up = first[source]; up < first[source + 1]; up++) {
        for (uint32_t e = 0; e < exits; e++) {
            struct choice plain = {
                target, up, NONE,
                target.anycast ? to_member : topology->links[first[target.vertex] + e].to, 1};
            if (distance_left(compiler, &plain, first_node(topology, &plain)) != UNREACHABLE)
                add_choice(compiler, plain, choices);
        }
    }
    for (uint32_t i = start, end = choices->count; i < end; i++)
        add_detours(compiler, choices->items[i], choices);
}

static void add_crossing(struct crossings *crossings, uint32_t element, const char *segment_end)
{
    crossings->items = array_reserve(crossings->items, &crossings->capacity, crossings->count + 1,
                                     sizeof *crossings->items);
    crossings->items[crossings->count++] = (struct crossing){element, segment_end};
}

/* Follows ECMP from `start` as far as `leg` goes; or if `is_backwards`, the way that it came. */
static void follow_leg(struct segment_compiler *compiler, const struct choice *leg, uint32_t start,
                       bool is_backwards, const char *segment_end, struct crossings *crossings)
{
    const struct topology *topology = compiler->topology;
    struct id_list reached = {0};
    bool *is_reached = xcalloc(topology->node_count, sizeof *is_reached);
    id_list_add(&reached, start);
    for (uint32_t i = 0; i < reached.count; i++) {
        uint32_t here = reached.ids[i];
        uint8_t left = distance_left(compiler, leg, here);
        if (!is_backwards || i > 0)
            add_crossing(crossings, node_element(topology, here), segment_end);
        for (uint32_t l = topology->first_link[here]; left && l < topology->first_link[here + 1];
             l++) {
            uint32_t next = topology->links[l].to;
            if (is_host(topology, next) || distance_left(compiler, leg, next) >= left)
                continue;
            add_crossing(crossings, is_backwards ? topology->links[l].reverse : l, segment_end);
            if (!is_reached[next])
                id_list_add(&reached, next);
            is_reached[next] = true;
        }
    }
    id_list_free(&reached);
    free(is_reached);
}

static bool is_way_out(const struct topology *topology, struct target target, uint32_t vertex)
{
    const struct adjacency *own = &topology->vertices[target.vertex].peer_set,
                           *other = &topology->vertices[vertex].peer_set;
    return vertex == target.vertex ||
           (target.peering == BY_PEER_SET && own->label == other->label &&
            address_equal(&own->sid6, &other->sid6));
}

void choice_crossings(struct segment_compiler *compiler, const struct choice *choice,
                      struct crossings *crossings)
{
    const struct topology *topology = compiler->topology;
    uint32_t first = first_node(topology, choice), last = choice->last;
    crossings->count = 0;
    add_crossing(crossings, choice->uplink, NULL);
    /* Backwards, so that one table of distances serves all of a host's choices. */
    if (choice->via != NONE)
        follow_leg(compiler, &(struct choice){.last = first}, choice->via, true,
                   vertex_name(topology, choice->via), crossings);
    follow_leg(compiler, choice, choice->via != NONE ? choice->via : first, false,
               last != NONE ? vertex_name(topology, last) : choice->target.anycast->name,
               crossings);
    if (choice->target.anycast)
        return;
    for (uint32_t l = topology->first_link[last]; l < topology->first_link[last + 1]; l++)
        if (is_way_out(topology, choice->target, topology->links[l].to))
            add_crossing(crossings, l, NULL);
}
