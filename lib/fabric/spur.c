#include "fabric/spur.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

struct path bare_twin(const struct topology *topology, struct path spur)
{
    struct path twin =
        path_part(spur, 0, spur.length - 1 - (path_spur(topology, spur) == SPUR_PEER));
    twin.pinning.is_spur = true;
    return twin;
}

uint32_t spur_tail_length(const struct topology *topology, struct path spur)
{
    enum spur kind = path_spur(topology, spur);
    return kind == SPUR_ANYCAST ? 1U + (spur.pinning.plane == PLANE_SRV6) : kind == SPUR_PEER;
}

static const struct adjacency *peering_segment(const struct topology *topology, struct path spur)
{
    if (spur.pinning.cable_hop != spur.length - 1)
        return &topology->vertices[spur.hops[spur.length - 1]].peer_node;
    return &link_cable(topology, path_link(topology, spur, spur.length - 1),
                       spur.pinning.cable_number)
                ->at_b;
}

static void append_sid(json_t *segments, const struct address *sid)
{
    json_array_append_new(segments, json_string(address_format(sid).text));
}

void put_spur_tail(json_t *segments, const struct topology *topology, struct path spur)
{
    enum spur kind = path_spur(topology, spur);
    bool is_mpls = spur.pinning.plane == PLANE_MPLS;
    if (kind == SPUR_PEER && is_mpls) {
        json_array_append_new(segments, json_integer(peering_segment(topology, spur)->label));
    } else if (kind == SPUR_PEER) {
        append_sid(segments, &peering_segment(topology, spur)->sid6);
    } else if (kind == SPUR_ANYCAST) {
        uint32_t tip = spur_tip(topology, spur);
        uint32_t target = anycast_target(topology, spur.pinning.anycast_number - 1);
        if (is_mpls) {
            json_array_append_new(segments, json_integer(segment_label(topology, tip, target)));
            return;
        }
        append_sid(segments, target_sid(topology, target));
        /* So that a probe which another member took has to come back, and its hops show it. */
        append_sid(segments, target_sid(topology, tip));
    }
}

bool is_border(const struct topology *topology, uint32_t node)
{
    for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++)
        if (is_egress_peer(topology, topology->links[l].to))
            return true;
    return false;
}

uint8_t spur_links_home(const struct topology *topology, struct path spur)
{
    uint8_t *distance = xcalloc(topology->node_count, 1);
    memset(distance, UNREACHABLE, topology->node_count);
    distance[spur.hops[1]] = 0;
    topology_spread_distance(topology, distance);
    uint8_t links = distance[spur_tip(topology, spur)];
    bool has_shortcut = false;
    for (uint32_t n = 0; path_spur(topology, spur) == SPUR_PEER && n < topology->node_count; n++)
        has_shortcut |= distance[n] < links && is_border(topology, n);
    free(distance);
    return has_shortcut ? UNREACHABLE : links;
}
