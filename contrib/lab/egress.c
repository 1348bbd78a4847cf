/*
 * Egress peers, which route everything back by plain IP; the peering SIDs that lead to them, as
 * static routes of their border; and the anycast addresses of a switch.
 */
#include <errno.h>
#include <string.h>

#include "base/buffer.h"
#include "contrib/lab/lab.h"

/* From the discard-only block, beside the stand-ins for cables. */
static struct address stand_in_for(uint32_t peer, bool is_set)
{
    struct address address = {AF_INET6, {0x01, 0x00, [11] = is_set ? 2 : 1}};
    store_number(address.bytes + 12, peer, 4);
    return address;
}

static bool is_in_set(const struct topology *topology, uint32_t vertex, const struct adjacency *set)
{
    const struct adjacency *own = &topology->vertices[vertex].peer_set;
    return own->label == set->label && address_equal(&own->sid6, &set->sid6);
}

bool leave_sid_to_peer(struct netlink *netlink, const struct address *sid, struct route route,
                       struct error *error)
{
    route.key = (struct route_key){.prefix = host_prefix(sid)};
    return fib_put(netlink, &route, true, error);
}

/* Over the cables that are up. */
static bool put_peering(const struct lab *lab, struct netlink *netlink, const struct cable *to_peer,
                        bool is_set, struct error *error)
{
    const struct topology *topology = lab->topology;
    const struct vertex *peer = &topology->vertices[to_peer->a];
    const struct adjacency *segment = is_set ? &peer->peer_set : &peer->peer_node;
    struct next_hop hops[MAX_NEXT_HOPS];
    struct route route = {{.label = segment->label}, hops, .is_static = true};
    uint32_t border = to_peer->b, first = NONE;
    for (uint32_t c = 0; c < topology->cable_count && route.next_hop_count < MAX_NEXT_HOPS; c++) {
        const struct cable *cable = &topology->cables[c];
        if (cable->b != border || !port_is_up(port_name(lab, c, border)) ||
            !(is_set ? is_in_set(topology, cable->a, segment) : cable->a == to_peer->a))
            continue;
        first = first == NONE ? c : first;
        hops[route.next_hop_count++] = cable_next_hop(lab, c, border);
    }
    if (first == NONE)
        return true;
    if (segment->label && kernel_has_mpls() &&
        !(fib_make_room(segment->label, error) && fib_put(netlink, &route, true, error)))
        return false;
    if (!segment->sid6.family)
        return true;
    if (lacks_seg6local(netlink))
        return leave_sid_to_peer(netlink, &segment->sid6, route, error);
    struct address stand_in = stand_in_for(topology->cables[first].a, is_set);
    return add_end_x(netlink, &segment->sid6, route, &stand_in, port_name(lab, first, border),
                     error);
}

bool add_peering(const struct lab *lab, uint32_t index, struct error *error)
{
    const struct cable *cable = &lab->topology->cables[index];
    if (!is_egress_peer(lab->topology, cable->a))
        return true;
    struct netlink *netlink = lab_netlink(lab, cable->b, error);
    bool ok = netlink && put_peering(lab, netlink, cable, false, error) &&
              put_peering(lab, netlink, cable, true, error);
    netlink_close(netlink);
    return ok;
}

bool configure_peer(const struct lab *lab, struct netlink *netlink, uint32_t index,
                    struct error *error)
{
    const struct cable *cable = &lab->topology->cables[index];
    const struct vertex *peer = &lab->topology->vertices[cable->a];
    struct next_hop hop = cable_next_hop(lab, index, cable->a);
    struct route home = {{.metric = index + 1, .prefix = {{AF_INET}}}, &hop, 1, .is_static = true};
    /* The SIDs arrive here only by leave_sid_to_peer. */
    return (cable->address.family || fib_put(netlink, &home, true, error)) &&
           add_address(netlink, "lo", &peer->peer_node.sid6, NULL, error) &&
           add_address(netlink, "lo", &peer->peer_set.sid6, NULL, error) &&
           add_address(netlink, "lo", &cable->at_b.sid6, NULL, error);
}

bool add_anycasts(const struct lab *lab, struct netlink *netlink, uint32_t node,
                  struct error *error)
{
    for (uint32_t a = 0; a < lab->topology->anycast_count; a++) {
        const struct anycast *anycast = &lab->topology->anycasts[a];
        if (id_list_has(&anycast->members, node) &&
            !(add_address(netlink, "lo", &anycast->address, NULL, error) &&
              add_address(netlink, "lo", &anycast->sid6, NULL, error)))
            return false;
    }
    return true;
}

bool remove_anycast_sid(struct netlink *netlink, const struct address *sid, struct error *error)
{
    struct ifaddrmsg header = {
        .ifa_family = AF_INET6, .ifa_prefixlen = 128, .ifa_index = if_nametoindex("lo")};
    mnl_attr_put(netlink_begin(netlink, RTM_DELADDR, 0, &header, sizeof header), IFA_LOCAL,
                 sizeof sid->bytes, sid->bytes);
    int cause = netlink_send(netlink, NULL, NULL);
    return !cause || cause == EADDRNOTAVAIL ||
           FAIL(error, "cannot remove %s: %s", address_format(sid).text, strerror(cause));
}
