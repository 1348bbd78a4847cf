/* Merges what lies at the edge of the fabric: hosts, egress peers, and anycast segments. */
#include <string.h>

#include "fabric/topology_builder.h"

static const struct link *uplink(const struct topology *topology, uint32_t peer)
{
    return &topology->links[topology->first_link[peer]];
}

static bool is_same_address(const struct address *a, const struct address *b)
{
    return a->family && address_equal(a, b);
}

static bool is_same_sid(const struct adjacency *a, const struct adjacency *b)
{
    return (a->label && a->label == b->label) || is_same_address(&a->sid6, &b->sid6);
}

static struct adjacency either_sid(struct adjacency first, const struct adjacency *second)
{
    first.label = first.label ? first.label : second->label;
    fill_address(&first.sid6, &second->sid6);
    return first;
}

/* The peers of a set share its SIDs. */
static struct adjacency claim_set(struct builder *builder, uint32_t node, struct adjacency wanted)
{
    const struct topology *topology = builder->topology;
    for (uint32_t c = 0; (wanted.label || wanted.sid6.family) && c < topology->cable_count; c++) {
        const struct adjacency *set = &topology->vertices[topology->cables[c].a].peer_set;
        if (topology->cables[c].b == node && is_same_sid(set, &wanted))
            return *set;
    }
    return claim_adjacency(builder, node, wanted);
}

/* False if the name is taken. A vertex at the edge owns nothing but its name. */
static bool add_host(struct builder *builder, struct vertex model, uint32_t node)
{
    struct vertex *host = topology_add_host(builder->topology, model.name);
    if (!host || !model.is_peer)
        return host != NULL;
    model.name = host->name;
    model.peer_node = claim_adjacency(builder, node, model.peer_node);
    model.peer_set = claim_set(builder, node, model.peer_set);
    *host = model;
    return true;
}

/* One whose name is taken, or none of whose switches is there, is left out. */
static void copy_host(struct builder *builder, struct part part, uint32_t host)
{
    const struct topology *source = part.topology;
    uint32_t id = builder->topology->vertex_count;
    for (uint32_t l = source->first_link[host]; l < source->first_link[host + 1]; l++) {
        uint32_t node = part.places[source->links[l].to];
        bool is_left_out = is_egress_peer(source, host) && part.left_out &&
                           part.left_out[source->links[l].reverse];
        if (node == NONE || is_left_out ||
            (id == builder->topology->vertex_count &&
             !add_host(builder, source->vertices[host], node)))
            continue;
        for (uint32_t c = source->links[l].cable; c != NONE; c = source->cables[c].next_parallel)
            copy_cable(builder, &source->cables[c], id, node);
    }
}

/* A cabling plan names a host's ports but not its addresses, which its agent tells. */
static void copy_given_host(struct builder *builder, const struct topology *learned,
                            struct part extra, uint32_t host)
{
    struct topology *topology = builder->topology;
    uint32_t first = topology->cable_count;
    uint32_t found = topology_find(learned, vertex_name(extra.topology, host));
    copy_host(builder, extra, host);
    for (uint32_t c = first; found != NONE && is_host(learned, found) && c < topology->cable_count;
         c++) {
        struct cable *cable = &topology->cables[c];
        uint32_t link =
            cable->b < learned->node_count ? topology_link(learned, found, cable->b) : NONE;
        if (link == NONE || cable->address.family || cable->address6.family)
            continue;
        claim_address(builder, &cable->address, &link_cable(learned, link, 1)->address);
        claim_address(builder, &cable->address6, &link_cable(learned, link, 1)->address6);
    }
}

/* Among the cables from `first` on; NONE if none is the same. */
static uint32_t find_cable(const struct topology *topology, uint32_t first,
                           const struct cable *cable)
{
    for (uint32_t c = first; c != NONE; c = topology->cables[c].next_parallel)
        if (is_same_address(&cable->address, &topology->cables[c].address) ||
            is_same_address(&cable->address6, &topology->cables[c].address6) ||
            is_same_sid(&cable->at_b, &topology->cables[c].at_b))
            return c;
    return NONE;
}

enum likeness { SAME_ADDRESS, SAME_SID, SAME_AS, LIKENESSES };

/* Whether no other peer of its border is in its AS. */
static bool has_own_as(const struct topology *topology, uint32_t peer)
{
    uint32_t node = uplink(topology, peer)->to, asn = topology->vertices[peer].asn, count = 0;
    for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++)
        count += is_egress_peer(topology, topology->links[l].to) &&
                 topology->vertices[topology->links[l].to].asn == asn;
    return asn && count == 1;
}

/* Peers that both have a label or an address, and not the same, differ whatever their AS. */
static bool is_alike(const struct topology *learned, uint32_t found, const struct topology *extra,
                     uint32_t given, enum likeness likeness)
{
    const struct vertex *a = &learned->vertices[found], *b = &extra->vertices[given];
    uint32_t first = uplink(learned, found)->cable, other = uplink(extra, given)->cable;
    if (likeness == SAME_SID)
        return is_same_sid(&a->peer_node, &b->peer_node);
    if (likeness == SAME_AS)
        return a->asn == b->asn && has_own_as(learned, found) && has_own_as(extra, given) &&
               !(learned->cables[first].address.family && extra->cables[other].address.family);
    while (other != NONE && find_cable(learned, first, &extra->cables[other]) == NONE)
        other = extra->cables[other].next_parallel;
    return other != NONE;
}

/* Fills in, for each vertex of `extra`, the same egress peer of `learned` or NONE. */
static void match_peers(const struct topology *learned, struct part extra, uint32_t *twins,
                        bool *is_matched)
{
    memset(twins, 0xff, extra.topology->vertex_count * sizeof *twins);
    for (enum likeness likeness = 0; likeness < LIKENESSES; likeness++) {
        for (uint32_t given = 0; given < extra.topology->vertex_count; given++) {
            uint32_t node = is_egress_peer(extra.topology, given)
                                ? extra.places[uplink(extra.topology, given)->to]
                                : NONE;
            if (node >= learned->node_count)
                continue;
            for (uint32_t l = learned->first_link[node];
                 twins[given] == NONE && l < learned->first_link[node + 1]; l++) {
                uint32_t found = learned->links[l].to;
                if (!is_egress_peer(learned, found) || is_matched[found] ||
                    !is_alike(learned, found, extra.topology, given, likeness))
                    continue;
                twins[given] = found;
                is_matched[found] = true;
            }
        }
    }
}

static void join_cables(struct builder *builder, const struct topology *learned, uint32_t found,
                        const struct topology *file, uint32_t given)
{
    uint32_t id = builder->topology->vertex_count - 1, node = uplink(learned, found)->to;
    uint32_t first = uplink(learned, found)->cable, first_given = uplink(file, given)->cable;
    bool are_single = learned->cables[first].next_parallel == NONE &&
                      file->cables[first_given].next_parallel == NONE;
    for (uint32_t c = first_given; c != NONE; c = file->cables[c].next_parallel) {
        struct cable cable = file->cables[c];
        uint32_t twin = are_single ? first : find_cable(learned, first, &cable);
        if (twin != NONE) {
            cable.address = learned->cables[twin].address;
            cable.address6 = learned->cables[twin].address6;
            fill_address(&cable.address, &file->cables[c].address);
            fill_address(&cable.address6, &file->cables[c].address6);
            cable.at_b = either_sid(learned->cables[twin].at_b, &cable.at_b);
        }
        copy_cable(builder, &cable, id, node);
    }
    /* Without a SID of its own it may only stand for the session. */
    for (uint32_t c = first; !are_single && c != NONE; c = learned->cables[c].next_parallel) {
        const struct cable *cable = &learned->cables[c];
        if ((cable->at_b.label || cable->at_b.sid6.family) &&
            find_cable(file, first_given, cable) == NONE)
            copy_cable(builder, cable, id, node);
    }
}

static void join_peer(struct builder *builder, const struct topology *learned, uint32_t found,
                      const struct topology *file, uint32_t given)
{
    struct vertex peer = file->vertices[given];
    peer.asn = learned->vertices[found].asn;
    peer.peer_node = either_sid(learned->vertices[found].peer_node, &peer.peer_node);
    peer.peer_set = either_sid(learned->vertices[found].peer_set, &peer.peer_set);
    if (add_host(builder, peer, uplink(learned, found)->to))
        join_cables(builder, learned, found, file, given);
}

static void add_members(struct id_list *members, struct part part, const struct anycast *anycast)
{
    for (uint32_t m = 0; m < anycast->members.count; m++) {
        uint32_t node = part.places[anycast->members.ids[m]];
        if (node != NONE && !id_list_has(members, node))
            id_list_add(members, node);
    }
}

/* Takes over its members. One whose name, index or address is taken is left out. */
static void add_anycast(struct builder *builder, struct anycast wanted)
{
    struct anycast claimed = {0}, *added = NULL;
    uint32_t size = 0;
    if (wanted.members.count) {
        claim_address(builder, &claimed.address, &wanted.address);
        claim_address(builder, &claimed.sid6, &wanted.sid6);
        size = srgb_size(topology_srgb(builder->topology, wanted.members.ids[0]));
    }
    wanted.index = size && wanted.index >= size ? NONE : wanted.index;
    if (wanted.members.count && address_equal(&claimed.address, &wanted.address) &&
        address_equal(&claimed.sid6, &wanted.sid6) &&
        (wanted.index == NONE || builder_claim(builder, &wanted.index, sizeof wanted.index)))
        added = topology_add_anycast(builder->topology, wanted.name);
    if (added) {
        wanted.name = added->name;
        *added = wanted;
    } else {
        id_list_free(&wanted.members);
    }
}

/* BGP may hide members, so those of both count. `learned` may have no topology. */
static void join_anycast(struct builder *builder, struct part part, const struct anycast *given,
                         struct part learned)
{
    struct anycast joined = {given->name, given->address, given->sid6, given->index};
    add_members(&joined.members, part, given);
    for (uint32_t a = 0; learned.topology && a < learned.topology->anycast_count; a++) {
        const struct anycast *found = &learned.topology->anycasts[a];
        if (!is_same_address(&found->address, &given->address) &&
            !is_same_address(&found->sid6, &given->sid6))
            continue;
        add_members(&joined.members, learned, found);
        fill_address(&joined.address, &found->address);
        fill_address(&joined.sid6, &found->sid6);
        joined.index = found->index != NONE ? found->index : joined.index;
    }
    add_anycast(builder, joined);
}

static void copy_anycasts(struct builder *builder, struct part part)
{
    for (uint32_t a = 0; a < part.topology->anycast_count; a++)
        join_anycast(builder, part, &part.topology->anycasts[a], (struct part){0});
}

/* A remembered one lasts only while none of its members is in sight. */
static void merge_anycasts(struct builder *builder, struct part learned, struct part extra)
{
    bool is_memory = builder->merging == MERGE_MEMORY;
    if (is_memory)
        copy_anycasts(builder, learned);
    for (uint32_t a = 0; a < extra.topology->anycast_count; a++) {
        const struct anycast *anycast = &extra.topology->anycasts[a];
        bool is_in_sight = false;
        for (uint32_t m = 0; m < anycast->members.count; m++)
            is_in_sight |= extra.places[anycast->members.ids[m]] < learned.topology->node_count;
        if (!is_memory || !is_in_sight)
            join_anycast(builder, extra, anycast, learned);
    }
    if (!is_memory)
        copy_anycasts(builder, learned);
}

void copy_edge(struct builder *builder, struct part part)
{
    for (uint32_t host = part.topology->node_count; host < part.topology->vertex_count; host++)
        copy_host(builder, part, host);
    copy_anycasts(builder, part);
}

/* Hosts come first, as in a file. Where two peers claim one SID, that which BGP shows has it. */
void merge_edge(struct builder *builder, struct part learned, struct part extra)
{
    const struct topology *found = learned.topology, *given = extra.topology;
    uint32_t *twins = xcalloc(given->vertex_count, sizeof *twins);
    bool *is_matched = xcalloc(found->vertex_count, sizeof *is_matched);
    bool is_memory = builder->merging == MERGE_MEMORY;
    match_peers(found, extra, twins, is_matched);
    for (uint32_t v = given->node_count; v < given->vertex_count; v++)
        if (!is_egress_peer(given, v))
            copy_given_host(builder, found, extra, v);
    for (uint32_t v = found->node_count; v < found->vertex_count; v++)
        if (!is_egress_peer(found, v))
            copy_host(builder, learned, v);
    for (uint32_t v = given->node_count; !is_memory && v < given->vertex_count; v++)
        if (twins[v] != NONE)
            join_peer(builder, found, twins[v], given, v);
    for (uint32_t v = found->node_count; v < found->vertex_count; v++)
        if (is_egress_peer(found, v) && (is_memory || !is_matched[v]))
            copy_host(builder, learned, v);
    for (uint32_t v = given->node_count; v < given->vertex_count; v++)
        if (is_egress_peer(given, v) && twins[v] == NONE)
            copy_host(builder, extra, v);
    merge_anycasts(builder, learned, extra);
    free(twins);
    free(is_matched);
}
