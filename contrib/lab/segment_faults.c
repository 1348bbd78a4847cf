/*
 * One wrong forwarding entry in a switch, which its router neither sees nor repairs.
 *
 * For SRv6 it is a route that outranks the router's, so it also catches a SID that becomes active
 * within the switch. A label can have only one route, and a router that finds its label taken moves
 * to another. So a rule drops the packet as it enters, or gives it a spare label that leads astray.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "contrib/lab/faults.h"
#include "fabric/segments.h"

#define FAULT_METRIC 1
#define LABEL_SHIFT 12

static bool is_configured_label(const struct topology *topology, uint32_t node, uint32_t label)
{
    for (uint32_t c = 0; c < topology->cable_count; c++)
        if (cable_touches(&topology->cables[c], node) &&
            cable_adjacency(&topology->cables[c], node)->label == label)
            return true;
    for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++) {
        const struct vertex *peer = &topology->vertices[topology->links[l].to];
        if (peer->peer_node.label == label || peer->peer_set.label == label)
            return true;
    }
    return srgb_holds(topology_srgb(topology, node), label);
}

/* One for each target, from the top: routers allocate upwards. Linux cannot route the last. */
static uint32_t spare_label(const struct topology *topology, uint32_t node, uint32_t target)
{
    uint32_t label = LAST_LABEL;
    for (uint32_t found = 0; found <= target && label > FIRST_LABEL;)
        found += !is_configured_label(topology, node, --label);
    return label;
}

static bool put_black_hole(struct netlink *netlink, const struct prefix *prefix,
                           struct error *error)
{
    struct rtmsg header = {.rtm_family = AF_INET6,
                           .rtm_dst_len = prefix->length,
                           .rtm_table = RT_TABLE_MAIN,
                           .rtm_protocol = FIB_PROTOCOL,
                           .rtm_type = RTN_BLACKHOLE};
    struct nlmsghdr *message =
        netlink_begin(netlink, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_EXCL, &header, sizeof header);
    mnl_attr_put(message, RTA_DST, sizeof prefix->address.bytes, prefix->address.bytes);
    mnl_attr_put_u32(message, RTA_PRIORITY, FAULT_METRIC);
    int cause = netlink_send(netlink, NULL, NULL);
    return !cause || FAIL(error, "cannot drop %s: %s", prefix_format(prefix).text, strerror(cause));
}

/* The `detour` has no next hops where the fault is to drop. */
static bool divert_prefix(struct netlink *netlink, struct route detour, const struct prefix *prefix,
                          struct error *error)
{
    detour.key = (struct route_key){.metric = FAULT_METRIC, .prefix = *prefix};
    return fib_delete(netlink, &detour.key, error) &&
           (detour.next_hop_count ? fib_put(netlink, &detour, false, error)
                                  : put_black_hole(netlink, prefix, error));
}

static bool divert_sid(const struct topology *topology, struct netlink *netlink,
                       struct route detour, uint32_t target, struct error *error)
{
    struct prefix sid = host_prefix(target_sid(topology, target)), locator;
    /* No route outranks a member's own address. */
    if (sid.address.family && target_anycast(topology, target))
        return remove_anycast_sid(netlink, &sid.address, error) &&
               divert_prefix(netlink, detour, &sid, error);
    return !sid.address.family || (divert_prefix(netlink, detour, &sid, error) &&
                                   (!find_locator(topology, target, &locator) ||
                                    divert_prefix(netlink, detour, &locator, error)));
}

static bool add_spare_label(const struct topology *topology, struct netlink *netlink,
                            const struct fault *fault, struct next_hop *hops, uint32_t count,
                            struct error *error)
{
    /* The target's neighbours pop its label. */
    struct label_stack expected = {fault->via != fault->target,
                                   {segment_label(topology, fault->via, fault->target)}};
    if (expected.depth && expected.labels[0] == NONE)
        return FAIL(error, "--via: the topology gives %s no label for %s",
                    vertex_name(topology, fault->via), vertex_name(topology, fault->target));
    for (uint32_t i = 0; i < count; i++)
        hops[i].stack = expected;
    uint32_t label = spare_label(topology, fault->node, fault->target);
    struct route route = {{.label = label}, hops, count, .is_static = true};
    bool ok = fib_make_room(label, error) && fib_put(netlink, &route, true, error);
    for (uint32_t i = 0; i < count; i++)
        hops[i].stack.depth = 0;
    return ok;
}

static uint32_t list_hops_via(const struct lab *lab, const struct fault *fault,
                              struct next_hop hops[static MAX_NEXT_HOPS])
{
    const struct topology *topology = lab->topology;
    uint32_t count = 0, link = topology_link(topology, fault->node, fault->via);
    for (uint32_t c = topology->links[link].cable; c != NONE && count < MAX_NEXT_HOPS;
         c = topology->cables[c].next_parallel)
        if (port_is_up(port_name(lab, c, fault->node)))
            hops[count++] = cable_next_hop(lab, c, fault->node);
    return count;
}

static bool plant_routes(const struct lab *lab, struct netlink *netlink, const struct fault *fault,
                         bool has_label, struct error *error)
{
    const struct topology *topology = lab->topology;
    struct next_hop hops[MAX_NEXT_HOPS];
    struct route detour = {.next_hops = hops};
    if (fault->via != NONE) {
        detour.next_hop_count = list_hops_via(lab, fault, hops);
        if (!detour.next_hop_count)
            return FAIL(error, "--via: the link to %s is down", vertex_name(topology, fault->via));
        if (has_label &&
            !add_spare_label(topology, netlink, fault, hops, detour.next_hop_count, error))
            return false;
    }
    return divert_sid(topology, netlink, detour, fault->target, error);
}

static void script_port(struct script *script, const struct topology *topology,
                        const struct fault *fault, uint32_t label, struct hook hook)
{
    char name[32];
    snprintf(name, sizeof name, "target%u_", fault->target);
    script_chain(script, SEGMENT_TABLE, name, &hook);
    if (label != NONE && fault->via == NONE)
        script_rule(script, IS_LABELLED " @nh,0,32 & 0xfffff000 == %u drop", label << LABEL_SHIFT);
    else if (label != NONE)
        script_rule(script, IS_LABELLED " @nh,0,32 & 0xfffff000 == %u @nh,0,32 set @nh,0,32 ^ %u",
                    label << LABEL_SHIFT,
                    (label ^ spare_label(topology, fault->node, fault->target)) << LABEL_SHIFT);
    /* No route outranks an address of the switch itself. */
    const struct address *sid = target_sid(topology, fault->target);
    if (fault->target == fault->node && sid->family)
        script_rule(script, "ip6 daddr %s drop", address_format(sid).text);
}

static bool plant_rules(const struct lab *lab, const struct fault *fault, uint32_t label,
                        struct error *error)
{
    const struct topology *topology = lab->topology;
    struct script script = {.rewrites = label != NONE && fault->via != NONE};
    for (uint32_t c = 0; c < topology->cable_count; c++)
        if (cable_touches(&topology->cables[c], fault->node))
            script_port(&script, topology, fault, label, hook_towards(lab, c, fault->node));
    /* A packet comes in again by the loopback once the switch has popped its own label. */
    script_port(&script, topology, fault, label, loopback_hook(lab, fault->node));
    return script_run(&script, lab, fault->node, error);
}

bool plant_segment_fault(const struct lab *lab, const struct fault *fault, struct error *error)
{
    const struct topology *topology = lab->topology;
    uint32_t label = kernel_has_mpls() ? segment_label(topology, fault->node, fault->target) : NONE;
    if (label == NONE && !target_sid(topology, fault->target)->family)
        return FAIL(error, "%s has no sid6, and %s", target_name(topology, fault->target),
                    kernel_has_mpls() ? "no label there" : "this kernel has no MPLS loaded");
    struct netlink *netlink = lab_netlink(lab, fault->node, error);
    bool ok = netlink && plant_routes(lab, netlink, fault, label != NONE, error);
    netlink_close(netlink);
    return ok && plant_rules(lab, fault, label, error);
}

struct fault_routes {
    const struct topology *topology;
    uint32_t node, lowest_spare;
    struct route_key *keys;
    size_t count, capacity;
};

static void note_fault_route(void *context, const struct route_key *key, bool has_our_protocol)
{
    struct fault_routes *found = context;
    bool is_fault = key->label ? !has_our_protocol && key->label >= found->lowest_spare &&
                                     !is_configured_label(found->topology, found->node, key->label)
                               : has_our_protocol && key->metric == FAULT_METRIC;
    if (!is_fault)
        return;
    found->keys = array_reserve(found->keys, &found->capacity, found->count + 1, sizeof *key);
    found->keys[found->count++] = *key;
}

bool remove_fault_routes(const struct lab *lab, uint32_t node, struct error *error)
{
    const struct topology *topology = lab->topology;
    struct fault_routes found = {topology, node,
                                 spare_label(topology, node, topology->node_count - 1)};
    struct netlink *netlink = lab_netlink(lab, node, error);
    bool ok = netlink && add_anycasts(lab, netlink, node, error) &&
              fib_list(netlink, note_fault_route, &found, error);
    for (size_t i = 0; ok && i < found.count; i++)
        ok = fib_delete(netlink, &found.keys[i], error);
    netlink_close(netlink);
    free(found.keys);
    return ok;
}
