/* Finds a host's switches by the server prefixes that they announce. */
#include "correlate/learn.h"

static int compare_to_server(const void *prefix, const void *server)
{
    return prefix_compare(prefix, &((const struct server_prefix *)server)->prefix);
}

uint32_t node_serving(const struct learned *learned, const struct address *address)
{
    for (unsigned length = host_prefix(address).length; address->family && length; length--) {
        if (!learned->has_server_length[length])
            continue;
        struct prefix around = prefix_of(address, length);
        const struct server_prefix *server = bsearch(
            &around, learned->servers, learned->server_count, sizeof *server, compare_to_server);
        if (server)
            return server->node;
    }
    return NONE;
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
