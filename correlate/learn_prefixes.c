/* Gives the prefixes that are no first loopback to their nodes: as SRv6 segments, or as servers. */
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "correlate/learning.h"

struct assigning {
    struct learning *learning;
    const struct origin **loopbacks; /* by node; NULL if it announces none */
    struct intern ases;
    struct id_list *members;      /* the nodes of each */
    struct id_list doubtful_ases; /* that may have a switch more than they seem to */
    bool has_guessed;
};

/* RFC 8670 gives node X the segment 2001:db8::X. Others embed the IPv4 loopback. */
static bool follows_convention(const struct vertex *node, const struct origin *origin)
{
    const uint8_t *bytes = origin->prefix.address.bytes;
    char last_group[8], index[16];
    snprintf(last_group, sizeof last_group, "%x", bytes[14] << 8 | bytes[15]);
    snprintf(index, sizeof index, "%u", node->index);
    return (!bytes[12] && !bytes[13] && !strcmp(last_group, index)) ||
           (node->loopback.family && !memcmp(bytes + 12, node->loopback.bytes, 4));
}

static bool may_be_segment(const struct learning *learning, const struct origin *origin)
{
    return learning->family == AF_INET && origin->prefix.address.family == AF_INET6 &&
           prefix_is_host(&origin->prefix) && address_is_unicast(&origin->prefix.address) &&
           (!origin->kind || origin->kind == ORIGIN_LOOPBACK);
}

/* The one node of its AS that has the same neighbours; of several, the one that its address names.
 */
static uint32_t node_by_as(struct assigning *assigning, const struct origin *origin)
{
    uint32_t id = intern_find(&assigning->ases, &origin->as, sizeof origin->as);
    const struct id_list *members = id == NONE ? &(struct id_list){0} : &assigning->members[id];
    if (id_list_has(&assigning->doubtful_ases, origin->as))
        return NONE;
    if (members->count == 1)
        return members->ids[0];
    uint32_t fitting = 0, named = 0, fit = NONE, name = NONE;
    for (uint32_t i = 0; i < members->count; i++) {
        uint32_t node = members->ids[i];
        if (!assigning->loopbacks[node] ||
            !have_same_neighbours(assigning->loopbacks[node], origin))
            continue;
        fit = node;
        fitting++;
        if (may_be_segment(assigning->learning, origin) &&
            follows_convention(&assigning->learning->topology->vertices[node], origin)) {
            name = node;
            named++;
        }
    }
    assigning->has_guessed |= fitting > 1 && named == 1;
    return fitting == 1 && origin->near.count ? fit : named == 1 ? name : NONE;
}

static unsigned segment_claim(const struct learning *learning, const struct origin *origin,
                              const struct prefix *block)
{
    return 1 + 16U * (origin->kind == ORIGIN_LOOPBACK) + 8U * is_hinted(learning, &origin->prefix) +
           4U * (origin->index != NONE) + 2U * prefix_covers(block, &origin->prefix) +
           follows_convention(&learning->topology->vertices[origin->node], origin);
}

/* A node whose two best claims are equal gets no segment. */
static void weigh_segments(struct learning *learning, const struct prefix *block)
{
    struct topology *topology = learning->topology;
    unsigned *claims = xcalloc(topology->node_count, sizeof *claims);
    for (size_t i = 0; i < learning->origin_count; i++) {
        const struct origin *origin = learning->origins[i];
        if (origin->node == NONE || !may_be_segment(learning, origin))
            continue;
        unsigned claim = segment_claim(learning, origin, block), *best = &claims[origin->node];
        if (claim >= *best)
            topology->vertices[origin->node].sid6 =
                claim > *best ? origin->prefix.address : (struct address){0};
        *best = claim > *best ? claim : *best;
    }
    free(claims);
}

/* Loopbacks tend to come from one /64, and servers' addresses from others. */
static void choose_segments(struct learning *learning)
{
    const struct topology *topology = learning->topology;
    struct prefix block = {0}, before = {0};
    weigh_segments(learning, &block);
    for (uint32_t n = 0; n < topology->node_count && !block.length; n++) {
        struct prefix own = prefix_of(&topology->vertices[n].sid6, 64);
        block = own.address.family && !prefix_compare(&own, &before) ? own : block;
        before = own.address.family ? own : before;
    }
    weigh_segments(learning, &block);

    struct id_list lacking = {0};
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (!topology->vertices[n].sid6.family)
            id_list_add(&lacking, n);
    if (lacking.count && lacking.count < topology->node_count) {
        char *names = list_nodes(learning, &lacking);
        note(learning, "assumed",
             "there is no SRv6 segment for %s: no IPv6 loopback is clearly theirs", names);
        free(names);
    }
    id_list_free(&lacking);
}

/* In their order, the prefixes within one come right after it. */
static bool is_aggregate(const struct learning *learning, size_t place)
{
    const struct origin *outer = learning->origins[place];
    while (++place < learning->origin_count &&
           prefix_covers(&outer->prefix, &learning->origins[place]->prefix))
        if (learning->origins[place]->node != outer->node)
            return true;
    return false;
}

static bool is_of_egress_peer(const struct topology *topology, const struct origin *origin)
{
    for (uint32_t l = topology->first_link[origin->node];
         prefix_is_host(&origin->prefix) && l < topology->first_link[origin->node + 1]; l++)
        for (uint32_t c = topology->links[l].cable; c != NONE;
             c = topology->cables[c].next_parallel)
            if (address_equal(&topology->cables[c].address, &origin->prefix.address) ||
                address_equal(&topology->cables[c].address6, &origin->prefix.address))
                return true;
    return false;
}

static void record(struct learning *learning, size_t place)
{
    const struct origin *origin = learning->origins[place];
    struct learned *learned = learning->learned;
    const struct prefix *prefix = &origin->prefix;
    uint32_t id;
    if (origin->is_alias || (origin->has_many && origin->index != NONE)) {
        intern_add(&learned->aliases, prefix, sizeof *prefix, &id);
        if (origin->is_guessed)
            intern_add(&learned->guesses, prefix, sizeof *prefix, &id);
        json_t *entry = json_pack("{ss}", "prefix", prefix_format(prefix).text);
        if (origin->index != NONE)
            put_count(entry, "index", origin->index);
        json_array_append_new(json_object_get(learning->topology->learning, "anycast"), entry);
        return;
    }
    /* A prefix of two addresses numbers a link. */
    if (origin->node == NONE || origin->is_loopback || !prefix->length ||
        prefix->length + 1U == 8 * address_length(&prefix->address) ||
        (origin->kind && origin->kind != ORIGIN_SERVERS) || is_aggregate(learning, place) ||
        is_of_egress_peer(learning->topology, origin) ||
        address_equal(&prefix->address, &learning->topology->vertices[origin->node].sid6))
        return;
    learned->servers = array_reserve(learned->servers, &learned->server_capacity,
                                     learned->server_count + 1, sizeof *learned->servers);
    learned->servers[learned->server_count++] = (struct server_prefix){*prefix, origin->node};
    learned->has_server_length[prefix->length] = true;
}

void assign_prefixes(struct learning *learning)
{
    const struct topology *topology = learning->topology;
    struct assigning assigning = {learning, xcalloc(topology->node_count, sizeof(void *)),
                                  .members = xcalloc(topology->node_count, sizeof(struct id_list))};
    for (uint32_t n = 0, id; n < topology->node_count; n++) {
        intern_add(&assigning.ases, &topology->vertices[n].asn, sizeof(uint32_t), &id);
        id_list_add(&assigning.members[id], n);
    }
    for (size_t i = 0; i < learning->origin_count; i++) {
        const struct origin *origin = learning->origins[i];
        if (origin->is_loopback)
            assigning.loopbacks[origin->node] = origin;
        if (origin->is_guessed)
            id_list_add(&assigning.doubtful_ases, origin->as);
    }
    for (size_t i = 0; i < learning->origin_count; i++) {
        struct origin *origin = learning->origins[i];
        if (!origin->is_loopback && !origin->has_many)
            origin->node = origin->originator ? device_node(learning, origin->originator)
                                              : node_by_as(&assigning, origin);
    }
    if (assigning.has_guessed)
        note(learning, "assumed",
             "where switches share an AS, an IPv6 loopback is that of the one whose index or IPv4 "
             "loopback it ends in");
    choose_segments(learning);
    for (size_t i = 0; i < learning->origin_count; i++)
        record(learning, i);

    for (uint32_t id = 0; id < assigning.ases.count; id++)
        id_list_free(&assigning.members[id]);
    free(assigning.members);
    free(assigning.loopbacks);
    intern_free(&assigning.ases);
    id_list_free(&assigning.doubtful_ases);
}
