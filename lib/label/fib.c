#include "label/fib.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/mpls.h>
#include <string.h>
#include <unistd.h>

#define LABEL_BITS 20

bool kernel_has_mpls(void)
{
    return access("/proc/sys/net/mpls", F_OK) == 0;
}

static void put_label(struct nlmsghdr *message, uint16_t type, uint32_t label)
{
    mnl_attr_put_u32(message, type, htonl(label << MPLS_LS_LABEL_SHIFT | MPLS_LS_S_MASK));
}

static struct nlmsghdr *begin_route(struct netlink *netlink, uint16_t type, uint16_t flags,
                                    const struct route *route)
{
    bool is_ip = route->prefix.family != AF_UNSPEC;
    struct rtmsg header = {
        .rtm_family = is_ip ? route->prefix.family : AF_MPLS,
        .rtm_dst_len = is_ip ? route->prefix_length : LABEL_BITS,
        .rtm_table = RT_TABLE_MAIN,
        .rtm_protocol = FIB_PROTOCOL,
        .rtm_scope = RT_SCOPE_UNIVERSE,
        .rtm_type = RTN_UNICAST,
    };
    struct nlmsghdr *message = netlink_begin(netlink, type, flags, &header, sizeof header);
    if (is_ip)
        mnl_attr_put(message, RTA_DST, address_length(&route->prefix), route->prefix.bytes);
    else
        put_label(message, RTA_DST, route->label);
    if (route->metric)
        mnl_attr_put_u32(message, RTA_PRIORITY, route->metric);
    return message;
}

static void put_next_hop(struct nlmsghdr *message, const struct route *route,
                         const struct next_hop *hop)
{
    const struct address *gateway = &hop->gateway;
    if (gateway->family && gateway->family == route->prefix.family) {
        mnl_attr_put(message, RTA_GATEWAY, address_length(gateway), gateway->bytes);
    } else if (gateway->family) {
        struct {
            sa_family_t family;
            uint8_t bytes[sizeof gateway->bytes];
        } via = {.family = gateway->family};
        memcpy(via.bytes, gateway->bytes, sizeof via.bytes);
        mnl_attr_put(message, RTA_VIA, sizeof via.family + address_length(gateway), &via);
    }
    if (!route->prefix.family && hop->label != IMPLICIT_NULL)
        put_label(message, RTA_NEWDST, hop->label);
}

static void put_multipath(struct nlmsghdr *message, const struct route *route)
{
    struct nlattr *nest = mnl_attr_nest_start(message, RTA_MULTIPATH);
    nest->nla_type &= (uint16_t)~NLA_F_NESTED; /* it holds rtnexthop records, not attributes */
    for (uint32_t i = 0; i < route->next_hop_count; i++) {
        struct rtnexthop *record = mnl_nlmsg_put_extra_header(message, sizeof *record);
        record->rtnh_ifindex = (int)route->next_hops[i].interface;
        put_next_hop(message, route, &route->next_hops[i]);
        record->rtnh_len =
            (unsigned short)((char *)mnl_nlmsg_get_payload_tail(message) - (char *)record);
    }
    mnl_attr_nest_end(message, nest);
}

static bool fail_route(const char *verb, const struct route *route, int cause, struct error *error)
{
    if (!route->prefix.family)
        return FAIL(error, "cannot %s the route for label %u: %s", verb, route->label,
                    strerror(cause));
    return FAIL(error, "cannot %s the route to %s/%u: %s", verb,
                address_format(&route->prefix).text, route->prefix_length, strerror(cause));
}

bool fib_replace(struct netlink *netlink, const struct route *route, struct error *error)
{
    if (route->next_hop_count == 0 || route->next_hop_count > MAX_NEXT_HOPS)
        return fail_route("add", route, route->next_hop_count ? E2BIG : EINVAL, error);
    struct nlmsghdr *message =
        begin_route(netlink, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE, route);
    if (route->next_hop_count > 1) {
        put_multipath(message, route);
    } else {
        mnl_attr_put_u32(message, RTA_OIF, route->next_hops[0].interface);
        put_next_hop(message, route, &route->next_hops[0]);
    }
    int cause = netlink_send(netlink, NULL, NULL);
    return !cause || fail_route("add", route, cause, error);
}

bool fib_delete(struct netlink *netlink, const struct route *route, struct error *error)
{
    begin_route(netlink, RTM_DELROUTE, 0, route);
    int cause = netlink_send(netlink, NULL, NULL);
    return !cause || cause == ESRCH || cause == ENOENT || fail_route("delete", route, cause, error);
}
