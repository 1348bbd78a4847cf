/* Finds a host's switches by the server prefixes that they announce. */
#include "correlate/learn.h"

uint32_t node_serving(const struct learned *learned, const struct address *address)
{
    struct prefix host = host_prefix(address);
    uint32_t node = NONE;
    /* They are in order, so of those that cover it the longest comes last. */
    for (size_t i = 0; address->family && i < learned->server_count; i++)
        if (prefix_covers(&learned->servers[i].prefix, &host))
            node = learned->servers[i].node;
    return node;
}

static void place_host(const struct learned *learned, const struct host_claim *claim,
                       struct topology *placed)
{
    uint32_t first_cable = placed->cable_count, host = placed->vertex_count;
    for (size_t i = 0; i < claim->address_count; i++) {
        const struct address *address = &claim->addresses[i];
        uint32_t node = node_serving(learned, address), c = first_cable;
        if (node == NONE ||
            (host == placed->vertex_count && !topology_add_host(placed, claim->name)))
            continue;
        while (c < placed->cable_count && placed->cables[c].b != node)
            c++;
        struct cable *cable =
            c < placed->cable_count ? &placed->cables[c] : topology_add_cable(placed, host, node);
        struct address *slot = address->family == AF_INET ? &cable->address : &cable->address6;
        *slot = slot->family ? *slot : *address;
    }
}

struct topology *place_hosts(const struct learned *learned, const struct host_claim *claims,
                             size_t count)
{
    struct topology *placed = topology_new();
    for (uint32_t n = 0; n < learned->topology->node_count; n++) {
        const struct vertex *known = &learned->topology->vertices[n];
        struct vertex *node = topology_add_node(placed, known->name);
        node->loopback = known->loopback;
        node->sid6 = known->sid6;
    }
    for (size_t i = 0; i < count; i++)
        place_host(learned, &claims[i], placed);
    topology_finish(placed);
    return placed;
}
