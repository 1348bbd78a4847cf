#include "correlate/edge.h"

static void list_peerings(const struct topology *topology, enum plane plane, uint32_t peer,
                          struct places *edges)
{
    uint32_t link = topology->links[topology->first_link[peer]].reverse;
    if (has_segment(&topology->vertices[peer].peer_node, plane))
        places_add(edges, whole(link));
    for (uint32_t c = 1; link_cable(topology, link, c); c++)
        if (adjacency_exists(topology, plane, link, c))
            places_add(edges, (struct place){link, NONE, is_bundle(topology, link) ? c : NONE});
}

/* A member never sees its label, which the switch before it pops. */
static void list_label_entries(const struct topology *topology, uint32_t member, uint32_t target,
                               struct places *edges)
{
    for (uint32_t l = topology->first_link[member]; l < topology->first_link[member + 1]; l++) {
        uint32_t next = topology->links[l].to;
        if (!is_host(topology, next) &&
            !id_list_has(&target_anycast(topology, target)->members, next) &&
            segment_label(topology, next, target) != NONE)
            places_add(edges, (struct place){node_element(topology, next), target, NONE});
    }
}

struct places list_edges(const struct topology *topology, enum plane plane)
{
    struct places edges = {0};
    for (uint32_t v = topology->node_count; v < topology->vertex_count; v++)
        if (is_egress_peer(topology, v) && topology->vertices[v].returns != RETURNS_NOTHING &&
            topology->first_link[v] < topology->first_link[v + 1])
            list_peerings(topology, plane, v, &edges);
    for (uint32_t a = 0; a < topology->anycast_count; a++) {
        uint32_t target = anycast_target(topology, a);
        for (uint32_t m = 0; m < topology->anycasts[a].members.count; m++) {
            uint32_t member = topology->anycasts[a].members.ids[m];
            if (plane == PLANE_MPLS)
                list_label_entries(topology, member, target, &edges);
            else if (target_sid(topology, target)->family && target_sid(topology, member)->family)
                places_add(&edges, (struct place){node_element(topology, member), target, NONE});
        }
    }
    return edges;
}

uint32_t edge_tip(const struct topology *topology, struct place edge)
{
    return element_is_link(topology, edge.element) ? topology->links[edge.element].from
                                                   : element_node(topology, edge.element);
}

bool spur_tests(const struct topology *topology, struct path path, struct place edge)
{
    enum spur kind = path_spur(topology, path);
    uint32_t last = path.length - 1;
    if (kind == SPUR_ANYCAST)
        return edge.element == node_element(topology, path.hops[last]) &&
               edge.target == anycast_target(topology, path.pinning.anycast_number - 1);
    if (kind != SPUR_PEER || edge.element != path_link(topology, path, last))
        return false;
    bool picks_cable = path.pinning.cable_hop == last && is_bundle(topology, edge.element);
    return edge.cable == (picks_cable ? path.pinning.cable_number : NONE);
}

bool may_return_from(const struct topology *topology, struct place edge, uint32_t node)
{
    const struct anycast *anycast = target_anycast(topology, edge.target);
    uint32_t tip = edge_tip(topology, edge);
    if (!anycast)
        return is_border(topology, node);
    return id_list_has(&anycast->members, tip)
               ? node == tip
               : topology_link(topology, tip, node) != NONE && id_list_has(&anycast->members, node);
}

bool spur_bears_on(const struct topology *topology, struct path path, struct place edge)
{
    if (path_spur(topology, path) != SPUR_BARE)
        return spur_tests(topology, path, edge);
    uint32_t tip = spur_tip(topology, path);
    return tip == edge_tip(topology, edge) || may_return_from(topology, edge, tip);
}

bool has_edges(const struct topology *topology)
{
    return topology->anycast_count ||
           topology->node_count + topology_host_count(topology) < topology->vertex_count;
}

struct results without_spurs(const struct topology *topology, const struct results *results)
{
    struct results rest =
        results_recount(results, xcalloc(results->paths.count, sizeof *rest.counts));
    for (uint32_t r = 0; r < results->paths.count; r++)
        if (!path_spur(topology, result_path(results, r)))
            path_counts_add(&rest.counts[r], &results->counts[r]);
    return rest;
}
