/* Makes egress peers of what BGP-LS says: one for each router that a border node peers with. */
#include <stdio.h>
#include <string.h>

#include "correlate/learning.h"

struct peerings {
    struct peering *items;
    size_t count, capacity;
};

static int compare_numbers(const uint32_t *a, const uint32_t *b, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (a[i] != b[i])
            return a[i] < b[i] ? -1 : 1;
    return 0;
}

static int compare_peers(const struct peering *a, const struct peering *b)
{
    return compare_numbers((uint32_t[]){a->border.router_id, a->peer.asn, a->peer.router_id},
                           (uint32_t[]){b->border.router_id, b->peer.asn, b->peer.router_id}, 3);
}

/* Sessions first. The order is total, so that whoever shows them, the topology is the same. */
static int compare_peerings(const void *left, const void *right)
{
    const struct peering *a = left, *b = right;
    const int orders[] = {
        compare_peers(a, b),
        a->is_adjacency - b->is_adjacency,
        memcmp(&a->address, &b->address, sizeof a->address),
        memcmp(&a->address6, &b->address6, sizeof a->address6),
        compare_numbers((uint32_t[]){a->link_id, a->label, a->set_label},
                        (uint32_t[]){b->link_id, b->label, b->set_label}, 3),
        memcmp(&a->sid6, &b->sid6, sizeof a->sid6),
        memcmp(&a->set_sid6, &b->set_sid6, sizeof a->set_sid6),
    };
    for (size_t i = 0; i < COUNT_OF(orders); i++)
        if (orders[i])
            return orders[i];
    return 0;
}

static struct peerings gather(const struct learning *learning)
{
    struct peerings all = {0};
    for (size_t v = 0; v < learning->vantage_count; v++) {
        const struct table *table = &learning->vantages[v].feed->peerings;
        for (size_t slot = 0; slot < table->slots; slot++) {
            const struct peering_sighting *seen = table->items[slot];
            for (size_t i = 0; seen && i < seen->count; i++) {
                all.items =
                    array_reserve(all.items, &all.capacity, all.count + 1, sizeof *all.items);
                all.items[all.count++] = seen->peerings[i];
            }
        }
    }
    if (all.count)
        qsort(all.items, all.count, sizeof *all.items, compare_peerings);
    return all;
}

/* Where routes do not name their routers, a node is taken to have its loopback for its ID. */
static uint32_t node_of(const struct learning *learning, struct bgp_node router)
{
    struct address id = address_from_id(router.router_id);
    struct prefix prefix = host_prefix(&id);
    const struct origin *origin = find_origin(learning, &prefix);
    uint32_t node = device_node(learning, router.router_id);
    node = node == NONE && origin && origin->is_loopback ? origin->node : node;
    return node != NONE && learning->topology->vertices[node].asn == router.asn ? node : NONE;
}

/* What the peer's NLRIs say of it as a whole. */
static struct peering sum_up(const struct peering *items, size_t count)
{
    struct peering whole = {items->border, items->peer};
    for (const struct peering *item = items; item < items + count; item++) {
        whole.set_label = whole.set_label ? whole.set_label : item->set_label;
        fill_address(&whole.set_sid6, &item->set_sid6);
        if (item->is_adjacency)
            continue;
        whole.label = whole.label ? whole.label : item->label;
        fill_address(&whole.sid6, &item->sid6);
        fill_address(&whole.address, &item->address);
        fill_address(&whole.address6, &item->address6);
    }
    return whole;
}

/* "as9999-198.51.100.2", and if another border has that peer too, with "@" and the border. */
static struct vertex *add_named(struct topology *topology, const struct peering *whole,
                                uint32_t node)
{
    char name[256];
    struct address address = whole->address, id = address_from_id(whole->peer.router_id);
    fill_address(&address, &whole->address6);
    fill_address(&address, &id);
    int length =
        snprintf(name, sizeof name, "as%u-%s", whole->peer.asn, address_format(&address).text);
    if (topology_find(topology, name) != NONE)
        snprintf(name + length, sizeof name - (size_t)length, "@%s", vertex_name(topology, node));
    return topology_add_host(topology, name);
}

static struct cable *add_cable(struct topology *topology, uint32_t node, const struct peering *ends)
{
    struct cable *cable = topology_add_cable(topology, topology->vertex_count - 1, node);
    cable->address = ends->address;
    cable->address6 = ends->address6;
    return cable;
}

static bool is_same_link(const struct peering *a, const struct peering *b)
{
    return a->is_adjacency && a->link_id == b->link_id && address_equal(&a->address, &b->address) &&
           address_equal(&a->address6, &b->address6);
}

static void add_peer(struct learning *learning, const struct peering *items, size_t count)
{
    struct topology *topology = learning->topology;
    struct peering whole = sum_up(items, count);
    uint32_t node = node_of(learning, whole.border), first_cable = topology->cable_count;
    struct address border = address_from_id(whole.border.router_id);
    if (node == NONE)
        note(learning, "assumed", "the peer in AS %u of %s is left out, as that router is no node",
             whole.peer.asn, address_format(&border).text);
    /* Peering SIDs may also number the fabric's own sessions. */
    struct vertex *peer = node == NONE || node_of(learning, whole.peer) != NONE
                              ? NULL
                              : add_named(topology, &whole, node);
    if (!peer)
        return;
    peer->is_peer = true;
    peer->asn = whole.peer.asn;
    peer->peer_node = (struct adjacency){whole.label, whole.sid6};
    peer->peer_set = (struct adjacency){whole.set_label, whole.set_sid6};
    for (size_t i = 0; i < count; i++)
        if (items[i].is_adjacency && (!i || !is_same_link(&items[i - 1], &items[i])))
            add_cable(topology, node, &items[i])->at_b =
                (struct adjacency){items[i].label, items[i].sid6};
    if (topology->cable_count == first_cable)
        add_cable(topology, node, &whole);
}

void add_egress_peers(struct learning *learning)
{
    struct peerings all = gather(learning);
    for (size_t first = 0, end = 0; first < all.count; first = end) {
        while (end < all.count && !compare_peers(&all.items[first], &all.items[end]))
            end++;
        add_peer(learning, all.items + first, end - first);
    }
    free(all.items);
}
