/*
 * Works out the routes that BGP would settle on, and programs them. It shares no code with the
 * segment compiler, so the lab is a fair test of it.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "contrib/lab/lab.h"
#include "contrib/lab/settings.h"
#include "label/fib.h"

/* A node's best route to one origin. */
struct best_route {
    uint32_t length; /* NONE if it has no route */
    uint32_t via;    /* the next hop of the one path that it passes on */
};

struct routing {
    const struct lab *lab;
    const struct topology *topology;
    uint32_t (*interfaces)[2]; /* for each cable, at `a` and at `b`; 0 where the port is down */
    struct best_route *best;   /* by origin, then node */
    struct netlink *netlink;   /* of the vertex being programmed */
    struct error *error;
};

static int take_port_state(const struct nlmsghdr *message, void *interface)
{
    const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
    *(uint32_t *)interface = link->ifi_flags & IFF_UP ? (uint32_t)link->ifi_index : 0;
    return MNL_CB_OK;
}

static uint32_t *interface_at(const struct routing *routing, uint32_t cable, uint32_t vertex)
{
    return &routing->interfaces[cable][routing->topology->cables[cable].b == vertex];
}

static bool find_ports(struct routing *routing, uint32_t vertex)
{
    const struct topology *topology = routing->topology;
    for (uint32_t l = topology->first_link[vertex]; l < topology->first_link[vertex + 1]; l++) {
        for (uint32_t c = topology->links[l].cable; c != NONE;
             c = topology->cables[c].next_parallel) {
            struct ifinfomsg header = {0};
            mnl_attr_put_strz(
                netlink_begin(routing->netlink, RTM_GETLINK, 0, &header, sizeof header),
                IFLA_IFNAME, port_name(routing->lab, c, vertex));
            netlink_send(routing->netlink, take_port_state, interface_at(routing, c, vertex));
        }
    }
    return true;
}

static bool cable_is_up(const struct routing *routing, uint32_t cable)
{
    return routing->interfaces[cable][0] && routing->interfaces[cable][1];
}

static bool link_is_up(const struct routing *routing, uint32_t link)
{
    const struct topology *topology = routing->topology;
    for (uint32_t c = topology->links[link].cable; c != NONE; c = topology->cables[c].next_parallel)
        if (cable_is_up(routing, c))
            return true;
    return false;
}

static struct best_route *routes_to(const struct routing *routing, uint32_t origin)
{
    return routing->best + (size_t)origin * routing->topology->node_count;
}

/* Over eBGP, a node refuses a route whose path holds its own AS. */
static bool accepts(const struct routing *routing, const struct best_route *best, uint32_t node,
                    uint32_t neighbour)
{
    const struct vertex *vertices = routing->topology->vertices;
    if (!vertices[node].asn || vertices[node].asn == vertices[neighbour].asn)
        return true;
    for (uint32_t hop = neighbour; hop != NONE; hop = best[hop].via)
        if (vertices[hop].asn == vertices[node].asn)
            return false;
    return true;
}

static void announce(const struct routing *routing, uint32_t origin, uint32_t *queue)
{
    const struct topology *topology = routing->topology;
    struct best_route *best = routes_to(routing, origin);
    memset(best, 0xff, topology->node_count * sizeof *best);
    best[origin].length = 0;
    queue[0] = origin;
    for (uint32_t head = 0, length = 1; head < length; head++) {
        uint32_t sender = queue[head];
        for (uint32_t l = topology->first_link[sender]; l < topology->first_link[sender + 1]; l++) {
            uint32_t node = topology->links[l].to;
            if (!is_host(topology, node) && best[node].length == NONE && link_is_up(routing, l) &&
                accepts(routing, best, node, sender)) {
                best[node] = (struct best_route){best[sender].length + 1, sender};
                queue[length++] = node;
            }
        }
    }
}

/* Where the SRGB has no label for the origin, the node takes a dynamic one outside it. */
static uint32_t local_label(const struct topology *topology, uint32_t node, uint32_t origin)
{
    const struct srgb *srgb = topology_srgb(topology, node);
    uint32_t label = srgb_label(srgb, topology->vertices[origin].index), first = FIRST_LABEL;
    for (uint32_t pass = 0; label == NONE && pass < srgb->count; pass++)
        for (uint32_t r = 0; r < srgb->count; r++)
            if (srgb->ranges[r].first < first + topology->node_count &&
                srgb->ranges[r].last >= first)
                first = srgb->ranges[r].last + 1;
    return label != NONE ? label : first + origin;
}

static uint32_t list_next_hops(const struct routing *routing, uint32_t node, uint32_t origin,
                               struct next_hop hops[static MAX_NEXT_HOPS])
{
    const struct topology *topology = routing->topology;
    const struct best_route *best = routes_to(routing, origin);
    uint32_t count = 0;
    for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++) {
        uint32_t next = topology->links[l].to;
        if (is_host(topology, next) || best[next].length == NONE ||
            best[next].length + 1 != best[node].length || !accepts(routing, best, node, next))
            continue;
        for (uint32_t c = topology->links[l].cable; c != NONE;
             c = topology->cables[c].next_parallel)
            if (cable_is_up(routing, c) && count < MAX_NEXT_HOPS)
                hops[count++] = (struct next_hop){
                    .interface = *interface_at(routing, c, node),
                    .gateway = cable_address(&topology->cables[c], next),
                    .label = next == origin ? IMPLICIT_NULL : local_label(topology, next, origin),
                };
    }
    return count;
}

static bool program(const struct routing *routing, const struct route *route)
{
    return (route->next_hop_count ? fib_replace : fib_delete)(routing->netlink, route,
                                                              routing->error);
}

static bool program_address(const struct routing *routing, const struct address *address,
                            const struct next_hop *hops, uint32_t count)
{
    struct route route = {.prefix = *address,
                          .prefix_length = (uint8_t)(8 * address_length(address)),
                          .next_hops = hops,
                          .next_hop_count = count};
    return !address->family || program(routing, &route);
}

/* The hosts of `origin`: directly from there, and from other nodes by the same hops as it. */
static bool program_hosts(const struct routing *routing, uint32_t node, uint32_t origin,
                          const struct next_hop *hops, uint32_t count)
{
    const struct topology *topology = routing->topology;
    for (uint32_t l = topology->first_link[origin]; l < topology->first_link[origin + 1]; l++) {
        for (uint32_t c = topology->links[l].cable; is_access_link(topology, l) && c != NONE;
             c = topology->cables[c].next_parallel) {
            struct next_hop direct = {.interface = *interface_at(routing, c, origin)};
            const struct next_hop *by = node == origin ? &direct : hops;
            uint32_t ways = !cable_is_up(routing, c) ? 0 : node == origin ? 1 : count;
            if (!program_address(routing, &topology->cables[c].address, by, ways) ||
                !program_address(routing, &topology->cables[c].address6, by, ways))
                return false;
        }
    }
    return true;
}

static bool size_label_table(const struct routing *routing, uint32_t node)
{
    uint32_t highest = 0;
    for (uint32_t origin = 0; origin < routing->topology->node_count; origin++)
        if (local_label(routing->topology, node, origin) > highest)
            highest = local_label(routing->topology, node, origin);
    char size[16];
    snprintf(size, sizeof size, "%u", highest + 1);
    return write_setting(size, routing->error, "/proc/sys/net/mpls/platform_labels");
}

static bool program_node(const struct routing *routing, uint32_t node)
{
    const struct topology *topology = routing->topology;
    bool has_mpls = kernel_has_mpls(), ok = !has_mpls || size_label_table(routing, node);
    for (uint32_t origin = 0; ok && origin < topology->node_count; origin++) {
        struct next_hop hops[MAX_NEXT_HOPS];
        uint32_t count = list_next_hops(routing, node, origin, hops);
        struct route labelled = {.label = local_label(topology, node, origin),
                                 .next_hops = hops,
                                 .next_hop_count = count};
        ok = program_hosts(routing, node, origin, hops, count) &&
             (node == origin ||
              (program_address(routing, &topology->vertices[origin].loopback, hops, count) &&
               program_address(routing, &topology->vertices[origin].sid6, hops, count) &&
               (!has_mpls || program(routing, &labelled))));
    }
    return ok;
}

/* A default route over each uplink, the first preferred. */
static bool program_host(const struct routing *routing, uint32_t host)
{
    const struct topology *topology = routing->topology;
    for (uint32_t l = topology->first_link[host]; l < topology->first_link[host + 1]; l++) {
        for (uint32_t c = topology->links[l].cable; c != NONE;
             c = topology->cables[c].next_parallel) {
            const struct cable *cable = &topology->cables[c];
            struct next_hop ipv4 = {*interface_at(routing, c, host), HOST_GATEWAY, 0};
            struct next_hop ipv6 = {ipv4.interface, cable_address(cable, cable->b), 0};
            const struct route routes[] = {
                {.prefix = {AF_INET}, .metric = c + 1, .next_hops = &ipv4, .next_hop_count = 1},
                {.prefix = {AF_INET6}, .metric = c + 1, .next_hops = &ipv6, .next_hop_count = 1},
            };
            if (cable_is_up(routing, c) &&
                ((cable->address.family && !program(routing, &routes[0])) ||
                 !program(routing, &routes[1])))
                return false;
        }
    }
    return true;
}

static bool program_vertex(struct routing *routing, uint32_t vertex)
{
    return (is_host(routing->topology, vertex) ? program_host : program_node)(routing, vertex);
}

static bool visit_all(struct routing *routing, bool (*visit)(struct routing *, uint32_t))
{
    for (uint32_t v = 0; v < routing->topology->vertex_count; v++) {
        routing->netlink = lab_netlink(routing->lab, v, routing->error);
        bool ok = routing->netlink && visit(routing, v);
        netlink_close(routing->netlink);
        if (!ok)
            return FAIL_WITHIN(routing->error, "%s", vertex_name(routing->topology, v));
    }
    return true;
}

bool route_lab(const struct lab *lab, struct error *error)
{
    const struct topology *topology = lab->topology;
    struct routing routing = {
        .lab = lab,
        .topology = topology,
        .interfaces = xcalloc(topology->cable_count, sizeof *routing.interfaces),
        .best = xcalloc(topology->node_count, topology->node_count * sizeof *routing.best),
        .error = error,
    };
    uint32_t *queue = xcalloc(topology->node_count, sizeof *queue);
    bool ok = visit_all(&routing, find_ports);
    for (uint32_t origin = 0; ok && origin < topology->node_count; origin++)
        announce(&routing, origin, queue);
    ok = ok && visit_all(&routing, program_vertex);
    free(queue);
    free(routing.interfaces);
    free(routing.best);
    return ok;
}
