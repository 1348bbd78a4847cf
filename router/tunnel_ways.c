#include "router/tunnel_ways.h"

#include "bgp/prefix_sid.h"

const struct destination *ruling_destination(const struct rib *rib, const struct prefix *prefix)
{
    bool is_ipv6 = prefix->address.family == AF_INET6;
    const struct destination *labeled = rib_find(rib, family_of(is_ipv6, true), prefix);
    const struct destination *plain = rib_find(rib, family_of(is_ipv6, false), prefix);
    return best_route(labeled) ? labeled : best_route(plain) ? plain : NULL;
}

struct cursor remote_tunnels(const struct forwarding *forwarding,
                             const struct destination *destination)
{
    const struct bgp_route *best = best_route(destination);
    if (!best || !best->source || site_holds(&forwarding->routing.site, destination) ||
        is_discovery(destination, best, 0))
        return (struct cursor){0};
    struct attribute_view view = attributes_view(best->attributes);
    return attributes_find(&view, TUNNEL_ENCAPSULATION);
}

/* Not by a route that itself leads into tunnels. */
static bool is_reached_by_ip(const struct forwarding *forwarding, const struct address *endpoint)
{
    const struct rib *rib = &forwarding->routing.rib;
    if (fib_resolve(forwarding->queries, endpoint, &(struct next_hop){0}))
        return true;
    for (int length = 8 * (int)address_length(endpoint); length >= 0; length--) {
        struct prefix prefix = prefix_of(endpoint, (unsigned)length);
        const struct destination *destination = ruling_destination(rib, &prefix);
        if (destination)
            return best_route(destination)->source && !remote_tunnels(forwarding, destination).left;
    }
    return false;
}

/* The gateway of such a route only picks the inner MAC address, so any will do that is unique. */
static struct address stand_in(const struct address *endpoint)
{
    struct address address = {AF_INET6, {0xfe, 0x80}};
    store_number(address.bytes + 8,
                 endpoint->family == AF_INET ? address_id(endpoint)
                                             : hash_bytes(endpoint, sizeof *endpoint),
                 8);
    return address;
}

static bool can_push(const struct forwarding *forwarding)
{
    return !forwarding->programmer.netlink || forwarding->programmer.has_mpls;
}

/* Without a label, packets reach the endpoint only if it is a neighbour. */
static struct next_hop labeled_hop(struct forwarding *forwarding, const struct address *endpoint)
{
    struct prefix prefix = host_prefix(endpoint);
    const struct destination *destination =
        rib_find(&forwarding->routing.rib, family_of(endpoint->family == AF_INET6, true), &prefix);
    struct next_hop hops[MAX_NEXT_HOPS];
    if (best_route(destination) && !remote_tunnels(forwarding, destination).left &&
        list_hops(forwarding, destination, true, hops) &&
        (can_push(forwarding) || !hops->stack.depth))
        return *hops;
    return fib_resolve(forwarding->queries, endpoint, hops) &&
                   address_equal(&hops->gateway, endpoint)
               ? *hops
               : (struct next_hop){0};
}

struct overlay_hop way_to_endpoint(struct forwarding *forwarding, const struct tunnel *tunnel,
                                   uint32_t device)
{
    if (tunnel->type == TUNNEL_MPLS || tunnel->type == TUNNEL_SR)
        return (struct overlay_hop){OVERLAY_LABELS, labeled_hop(forwarding, &tunnel->endpoint)};
    if (device && tunnel->has_vxlan && (!tunnel->udp_port || tunnel->udp_port == VXLAN_PORT) &&
        is_reached_by_ip(forwarding, &tunnel->endpoint))
        return (struct overlay_hop){
            OVERLAY_VXLAN, {device, stand_in(&tunnel->endpoint)}, tunnel->endpoint, tunnel->vni};
    return (struct overlay_hop){0};
}

/* In the endpoint's SRGB, which its own route tells if the TLV does not. NONE if none does. */
static uint32_t site_label(const struct forwarding *forwarding, const struct tunnel *tunnel)
{
    struct prefix_sid sid, own;
    if (!tunnel->prefix_sid.left || !prefix_sid_read(tunnel->prefix_sid, &sid))
        return NONE;
    struct prefix prefix = host_prefix(&tunnel->endpoint);
    const struct bgp_route *route =
        best_route(ruling_destination(&forwarding->routing.rib, &prefix));
    if (route && !sid.srgb.count) {
        struct attribute_view view = attributes_view(route->attributes);
        if (prefix_sid_read(attributes_find(&view, PREFIX_SID), &own))
            sid.srgb = own.srgb;
    }
    return srgb_label(&sid.srgb, sid.index);
}

bool extend_way(const struct forwarding *forwarding, const struct tunnel *tunnel,
                const struct prefix *prefix, struct overlay_hop *way)
{
    struct label_stack *stack = &way->hop.stack, inner = tunnel->stack;
    if (!way->hop.interface ||
        (prefix->address.family == AF_INET6 && way->hop.gateway.family != AF_INET6))
        return false;
    if (way->kind != OVERLAY_LABELS || !can_push(forwarding))
        return true;
    uint32_t label = inner.depth ? NONE : site_label(forwarding, tunnel);
    if (label != NONE)
        inner = (struct label_stack){1, {label}};
    if (tunnel->is_too_deep || stack->depth + inner.depth > MAX_STACK_DEPTH)
        return false;
    for (uint32_t i = 0; i < inner.depth; i++)
        stack->labels[stack->depth++] = inner.labels[i];
    return true;
}
