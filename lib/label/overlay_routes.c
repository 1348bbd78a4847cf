#include "label/overlay_routes.h"

#include <arpa/inet.h> /* before the kernel's headers, which then leave its types alone */
#include <endian.h>
#include <errno.h>
#include <linux/lwtunnel.h>
#include <linux/mpls.h>
#include <linux/mpls_iptunnel.h>
#include <linux/seg6_local.h>
#include <string.h>

static struct route_key key_of(const struct prefix *prefix)
{
    return (struct route_key){.metric = OVERLAY_METRIC, .prefix = *prefix};
}

static struct nlattr *begin_encapsulation(struct nlmsghdr *message, uint16_t type)
{
    mnl_attr_put_u16(message, RTA_ENCAP_TYPE, type);
    return mnl_attr_nest_start(message, RTA_ENCAP);
}

static void put_encapsulation(struct nlmsghdr *message, const struct overlay_hop *hop)
{
    const struct label_stack *stack = &hop->hop.stack;
    struct nlattr *nest;
    if (hop->kind == OVERLAY_END_X) {
        nest = begin_encapsulation(message, LWTUNNEL_ENCAP_SEG6_LOCAL);
        mnl_attr_put_u32(message, SEG6_LOCAL_ACTION, SEG6_LOCAL_ACTION_END_X);
        mnl_attr_put(message, SEG6_LOCAL_NH6, sizeof hop->hop.gateway.bytes,
                     hop->hop.gateway.bytes);
    } else if (hop->kind == OVERLAY_VXLAN) {
        /* The two families number their attributes alike. */
        nest = begin_encapsulation(message, hop->endpoint.family == AF_INET ? LWTUNNEL_ENCAP_IP
                                                                            : LWTUNNEL_ENCAP_IP6);
        mnl_attr_put_u64(message, LWTUNNEL_IP_ID, htobe64(hop->vni));
        mnl_attr_put(message, LWTUNNEL_IP_DST, address_length(&hop->endpoint), hop->endpoint.bytes);
    } else if (stack->depth) {
        uint32_t entries[MAX_STACK_DEPTH];
        for (uint32_t i = 0; i < stack->depth; i++)
            entries[i] = htonl(stack->labels[i] << MPLS_LS_LABEL_SHIFT |
                               (i + 1 == stack->depth ? MPLS_LS_S_MASK : 0));
        nest = begin_encapsulation(message, LWTUNNEL_ENCAP_MPLS);
        mnl_attr_put(message, MPLS_IPTUNNEL_DST, stack->depth * sizeof *entries, entries);
    } else {
        return;
    }
    mnl_attr_nest_end(message, nest);
}

static void put_hop(struct nlmsghdr *message, int family, const struct overlay_hop *hop)
{
    const struct address *gateway = &hop->hop.gateway;
    struct rtnexthop *record = mnl_nlmsg_put_extra_header(message, sizeof *record);
    struct {
        sa_family_t family;
        uint8_t bytes[sizeof gateway->bytes];
    } via = {.family = gateway->family};
    memcpy(via.bytes, gateway->bytes, sizeof via.bytes);
    record->rtnh_ifindex = (int)hop->hop.interface;
    if (gateway->family == family)
        mnl_attr_put(message, RTA_GATEWAY, address_length(gateway), gateway->bytes);
    else
        mnl_attr_put(message, RTA_VIA, sizeof via.family + address_length(gateway), &via);
    put_encapsulation(message, hop);
    record->rtnh_len =
        (unsigned short)((char *)mnl_nlmsg_get_payload_tail(message) - (char *)record);
}

/* Gives a hash of the request. */
static uint64_t begin_put(struct netlink *netlink, const struct prefix *prefix, bool replaces,
                          const struct overlay_hop *hops, uint32_t count)
{
    struct rtmsg header = {.rtm_family = prefix->address.family,
                           .rtm_dst_len = prefix->length,
                           .rtm_table = RT_TABLE_MAIN,
                           .rtm_protocol = FIB_PROTOCOL,
                           .rtm_type = RTN_UNICAST};
    struct nlmsghdr *message =
        netlink_begin(netlink, RTM_NEWROUTE, NLM_F_CREATE | (replaces ? NLM_F_REPLACE : NLM_F_EXCL),
                      &header, sizeof header);
    mnl_attr_put(message, RTA_DST, address_length(&prefix->address), prefix->address.bytes);
    mnl_attr_put_u32(message, RTA_PRIORITY, OVERLAY_METRIC);
    struct nlattr *nest = mnl_attr_nest_start(message, RTA_MULTIPATH);
    nest->nla_type &= (uint16_t)~NLA_F_NESTED; /* it holds rtnexthop records, not attributes */
    for (uint32_t i = 0; i < count; i++)
        put_hop(message, prefix->address.family, &hops[i]);
    mnl_attr_nest_end(message, nest);
    return hash_bytes(mnl_nlmsg_get_payload(message), mnl_nlmsg_get_payload_len(message)) | 1;
}

static void note_refusal(struct overlay_routes *routes, const struct prefix *prefix, int cause)
{
    struct error error;
    error_set(&error, "cannot add the route to %s: %s", prefix_format(prefix).text,
              cause == EOPNOTSUPP ? "this kernel lacks its kind of encapsulation"
                                  : strerror(cause));
    if (cause != EOPNOTSUPP)
        installed_note_failure(&routes->installed, &error);
    else if (!routes->has_warned_of_kernel)
        log_warning("%s", error.message);
    routes->has_warned_of_kernel |= cause == EOPNOTSUPP;
}

void overlay_put(struct overlay_routes *routes, const struct prefix *prefix,
                 const struct overlay_hop *hops, uint32_t count)
{
    struct route_key key = key_of(prefix);
    struct installed_route *route = installed_find(&routes->installed, &key);
    if (routes->netlink && count) {
        uint64_t content = begin_put(routes->netlink, prefix, route != NULL, hops, count);
        int cause =
            route && route->content == content ? 0 : netlink_send(routes->netlink, NULL, NULL);
        if (!cause) {
            installed_keep(&routes->installed, &key, content);
            return;
        }
        note_refusal(routes, prefix, cause);
    }
    if (route)
        installed_remove(&routes->installed, routes->netlink, route);
}

bool overlay_has(const struct overlay_routes *routes, const struct prefix *prefix)
{
    struct route_key key = key_of(prefix);
    return installed_find(&routes->installed, &key) != NULL;
}

static bool is_overlay(const struct route_key *key)
{
    return !key->is_steering && key->metric == OVERLAY_METRIC;
}

bool overlay_survey(struct overlay_routes *routes, struct error *error)
{
    return !routes->netlink ||
           installed_survey(&routes->installed, routes->netlink, is_overlay, error);
}

void overlay_sweep(struct overlay_routes *routes)
{
    size_t slot = 0;
    for (struct installed_route *route;
         (route = installed_next_unwanted(&routes->installed, &slot));)
        installed_remove(&routes->installed, routes->netlink, route);
}
