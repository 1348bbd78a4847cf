#include "router/forwarding.h"

#include <stdlib.h>
#include <string.h>

#include "label/interfaces.h"
#include "router/egress.h"
#include "router/ingress.h"

#define LOOPBACK_INTERFACE 1

struct resolution {
    struct address address;
    bool is_reachable;
    struct next_hop hop;
};

static bool uses_kernel(const struct forwarding *forwarding)
{
    return forwarding->programmer.netlink != NULL;
}

/* An IPv6 route may name an IPv4 next hop by a mapped address: RFC 4798. */
static struct address unmap(const struct address *address)
{
    static const struct prefix mapped = {{AF_INET6, {[10] = 0xff, [11] = 0xff}}, 96};
    struct prefix own = host_prefix(address);
    return prefix_covers(&mapped, &own) ? address_from_bytes(AF_INET, address->bytes + 12)
                                        : *address;
}

/* A label means something only to the router that gave it out, so that one must be adjacent. */
static bool resolve(struct forwarding *forwarding, enum family family,
                    const struct bgp_route *route, struct next_hop *hop)
{
    const struct attribute_fields *fields = &route->attributes->fields;
    struct address address = unmap(&fields->next_hop);
    *hop = (struct next_hop){.gateway = address};
    if (address_is_link_local(&address) ||
        (fields->link_local.family && address_is_link_local(&route->source->config->address))) {
        hop->gateway = fields->link_local.family ? fields->link_local : address;
        hop->interface = route->source->local.interface;
        return true;
    }
    if (!uses_kernel(forwarding))
        return true;
    struct resolution *known = table_find(&forwarding->resolutions, &address, sizeof address, 0);
    if (!known) {
        known = xcalloc(1, sizeof *known);
        known->address = address;
        known->is_reachable = fib_resolve(forwarding->programmer.netlink, &address, &known->hop);
        table_add(&forwarding->resolutions, known, &address, sizeof address);
    }
    *hop = known->hop;
    return known->is_reachable &&
           (family_is_labeled(family) ? address_equal(&hop->gateway, &address)
                                      : !family_is_ipv6(family) || hop->gateway.family == AF_INET6);
}

static bool is_usable(void *context, enum family family, const struct bgp_route *route)
{
    return family == LINK_STATE || resolve(context, family, route, &(struct next_hop){0});
}

/* In a fixed order, so that a change of the best path alone does not move flows. */
static int compare_hops(const void *left, const void *right)
{
    const struct next_hop *a = left, *b = right;
    if (a->interface != b->interface)
        return a->interface < b->interface ? -1 : 1;
    return memcmp(&a->gateway, &b->gateway, sizeof a->gateway);
}

/* The outgoing label is always the NLRI's, never worked out from the index. */
uint32_t list_hops(struct forwarding *forwarding, const struct destination *destination,
                   bool with_labels, struct next_hop *hops)
{
    uint32_t count = 0;
    for (const struct bgp_route *route = destination->routes; route; route = route->next) {
        struct next_hop *hop = &hops[count];
        if (!route->is_chosen || !route->source ||
            !resolve(forwarding, destination->key.family, route, hop))
            continue;
        for (uint32_t i = 0; with_labels && i < route->depth; i++)
            if (route->labels[i] != IMPLICIT_NULL)
                hop->stack.labels[hop->stack.depth++] = route->labels[i];
        bool is_new = true;
        for (uint32_t i = 0; i < count; i++)
            is_new &= compare_hops(&hops[i], hop) != 0;
        count += is_new;
    }
    qsort(hops, count, sizeof *hops, compare_hops);
    return count;
}

struct route label_route(struct forwarding *forwarding, const struct destination *destination,
                         struct next_hop hops[static MAX_NEXT_HOPS])
{
    const struct bgp_route *best = best_route(destination);
    struct route route = {.key.label = destination->label, .next_hops = hops};
    if (!best || destination->label == NONE)
        return route;
    /* Neighbours pop our own label for us, but a host may send it. */
    hops[0] = (struct next_hop){.interface = LOOPBACK_INTERFACE};
    route.next_hop_count = best->source ? list_hops(forwarding, destination, true, hops) : 1;
    return route;
}

/* A labeled route is preferred to an unlabeled one. */
struct route ip_route(struct forwarding *forwarding, const struct prefix *prefix,
                      struct next_hop hops[static MAX_NEXT_HOPS])
{
    const struct rib *rib = &forwarding->routing.rib;
    bool is_ipv6 = prefix->address.family == AF_INET6;
    const struct destination *labeled = rib_find(rib, family_of(is_ipv6, true), prefix);
    const struct destination *plain = rib_find(rib, family_of(is_ipv6, false), prefix);
    struct route route = {{.metric = FIB_METRIC, .prefix = *prefix}, hops};
    bool can_push = !uses_kernel(forwarding) || forwarding->programmer.has_mpls;
    if (best_route(labeled) && !forwarding->config->is_mpls_only)
        route.next_hop_count = list_hops(forwarding, labeled, can_push, hops);
    else if (!best_route(labeled) && best_route(plain))
        route.next_hop_count = list_hops(forwarding, plain, false, hops);
    return route;
}

static void program(struct forwarding *forwarding, const struct destination *destination)
{
    if (!uses_kernel(forwarding))
        return;
    struct next_hop hops[MAX_NEXT_HOPS];
    struct route route = label_route(forwarding, destination, hops);
    programmer_put(&forwarding->programmer, &route);
    route = ip_route(forwarding, &destination->key.prefix, hops);
    programmer_put(&forwarding->programmer, &route);
}

static void on_relabel(void *context, uint32_t id, uint32_t old_label, uint32_t label)
{
    struct forwarding *forwarding = context;
    struct destination *destination = forwarding->routing.rib.by_id[id];
    if (uses_kernel(forwarding))
        programmer_put(&forwarding->programmer, &(struct route){.key.label = old_label});
    routing_set_label(&forwarding->routing, destination, label);
    program(forwarding, destination);
}

static bool is_taken(void *context, uint32_t label)
{
    const struct forwarding *forwarding = context;
    return intern_find(&forwarding->config->egress.labels, &label, sizeof label) != NONE ||
           programmer_is_taken(&forwarding->programmer, label);
}

static void warn_of_label(struct forwarding *forwarding, const struct destination *destination,
                          uint32_t index)
{
    enum label_basis basis = allocator_basis(&forwarding->allocator, destination->id);
    bool is_as_asked =
        destination->label != NONE &&
        (index == NONE || srgb_holds(&forwarding->allocator.srgb, destination->label));
    if (is_as_asked || !log_limit_allows(&forwarding->label_log))
        return;
    struct prefix_text prefix = prefix_format(&destination->key.prefix);
    if (basis == LABEL_UNBOUND)
        log_warning("no dynamic label is left for %s", prefix.text);
    else
        log_warning("%s gets a dynamic label: its index %u %s", prefix.text, index,
                    basis == LABEL_OUT_OF_RANGE   ? "is outside the SRGB"
                    : basis == LABEL_SHARED_INDEX ? "is another prefix's too"
                                                  : "gives a label that another protocol has");
}

static void on_change(void *context, struct destination *destination)
{
    struct forwarding *forwarding = context;
    if (destination->key.family == LINK_STATE)
        return;
    ingress_note(forwarding->ingress, destination);
    const struct bgp_route *best = best_route(destination);
    uint32_t index = best && forwarding->allocator.srgb.count ? best->index : NONE;
    if (best && family_is_labeled(destination->key.family) && (best->source || index != NONE)) {
        uint32_t before = destination->label;
        allocator_bind(&forwarding->allocator, destination->id, index);
        if (destination->label != before || before == NONE)
            warn_of_label(forwarding, destination, index);
    } else {
        allocator_release(&forwarding->allocator, destination->id);
    }
    program(forwarding, destination);
}

/* A gateway is active only while it has the backbone and its tunnel: RFC 9125 section 3. */
static void announce_gateway(struct forwarding *forwarding)
{
    const struct own_gateway *gateway = &forwarding->config->gateway;
    const struct speaker *speaker = &forwarding->routing.speaker;
    struct tunnel tunnel = gateway->tunnel;
    struct buffer tlv = {0};
    bool is_active = false;
    for (size_t i = 0; i < speaker->config->peer_count; i++)
        is_active |= speaker->peers[i].session && speaker->peers[i].config->is_backbone;
    if (tunnel.has_vxlan) {
        struct interface_state device = interface_ask(forwarding->queries, gateway->device);
        memcpy(tunnel.mac, device.mac, MAC_LENGTH);
        is_active &= device.is_up;
    }
    if (is_active)
        tunnel_write(&tlv, &tunnel);
    routing_set_discovery(&forwarding->routing, &gateway->discovery, &tlv);
    buffer_free(&tlv);
}

void forwarding_refresh_edge(struct forwarding *forwarding)
{
    egress_refresh(forwarding);
    if (forwarding->config->gateway.discovery.family)
        announce_gateway(forwarding);
}

static void on_peers_changed(void *context)
{
    forwarding_refresh_edge(context);
}

bool forwarding_start(struct forwarding *forwarding, struct event_base *loop,
                      const struct router_config *config, struct error *error)
{
    *forwarding = (struct forwarding){
        .config = config,
        .allocator = {config->speaker.lacks_prefix_sid ? (struct srgb){0} : config->speaker.srgb,
                      config->dynamic_labels, on_relabel, is_taken, forwarding},
    };
    if (config->uses_kernel && !config->is_dry_run &&
        !programmer_open(&forwarding->programmer, error))
        return false;
    if (uses_kernel(forwarding) && !forwarding->programmer.has_mpls)
        log_warning("this kernel has no MPLS loaded (the module is mpls_router), so labeled "
                    "routes are programmed as plain IP and labeled packets are dropped");
    forwarding->overlay.netlink = forwarding->programmer.netlink;
    struct routing_hooks hooks = {is_usable, on_change, on_peers_changed, forwarding};
    bool ok = (forwarding->queries = netlink_open(error)) &&
              overlay_survey(&forwarding->overlay, error) &&
              (!config->ingress.is_on ||
               (forwarding->ingress = ingress_start(forwarding, loop, error))) &&
              routing_start(&forwarding->routing, loop, &config->speaker, hooks, error);
    if (ok)
        forwarding_refresh_edge(forwarding);
    return ok;
}

static bool survey(struct forwarding *forwarding, struct error *error)
{
    return programmer_survey(&forwarding->programmer, error) &&
           (!forwarding->overlay.installed.routes.count ||
            overlay_survey(&forwarding->overlay, error));
}

static void sweep(struct forwarding *forwarding)
{
    programmer_sweep(&forwarding->programmer);
    overlay_sweep(&forwarding->overlay);
}

void forwarding_reconcile(struct forwarding *forwarding, bool sweeps)
{
    struct error error;
    if (!uses_kernel(forwarding))
        return;
    if (!survey(forwarding, &error)) {
        log_warning("%s", error.message);
        return;
    }
    table_free(&forwarding->resolutions);
    routing_reconsider(&forwarding->routing);
    const struct rib *rib = &forwarding->routing.rib;
    for (uint32_t id = 0; id < rib->id_count; id++)
        if (rib->by_id[id])
            on_change(forwarding, rib->by_id[id]);
    forwarding_refresh_edge(forwarding);
    ingress_refresh(forwarding->ingress);
    if (sweeps)
        sweep(forwarding);
}

void forwarding_stop(struct forwarding *forwarding, bool clears)
{
    struct error unused;
    if (forwarding->routing.flush)
        routing_stop(&forwarding->routing);
    if (clears && uses_kernel(forwarding) && survey(forwarding, &unused))
        sweep(forwarding);
    ingress_stop(forwarding->ingress);
    netlink_close(forwarding->queries);
    installed_free(&forwarding->overlay.installed);
    intern_free(&forwarding->peerings);
    programmer_close(&forwarding->programmer);
    allocator_free(&forwarding->allocator);
    table_free(&forwarding->resolutions);
}
