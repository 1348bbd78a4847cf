#include "label/fib.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/lwtunnel.h>
#include <linux/mpls.h>
#include <linux/mpls_iptunnel.h>
#include <linux/seg6_iptunnel.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "label/settings.h"

#define LABEL_BITS 20
#define TABLE_SIZE_SETTING "/proc/sys/net/mpls/platform_labels"

bool kernel_has_mpls(void)
{
    return access("/proc/sys/net/mpls", F_OK) == 0;
}

bool fib_make_room(uint32_t label, struct error *error)
{
    char text[16] = "";
    FILE *file = fopen(TABLE_SIZE_SETTING, "re");
    bool has_room = file && fgets(text, sizeof text, file) && strtoul(text, NULL, 10) > label;
    if (file)
        fclose(file);
    uint32_t size = label + label / 4;
    snprintf(text, sizeof text, "%u", size < LAST_LABEL ? size : LAST_LABEL);
    return has_room || write_setting(text, error, TABLE_SIZE_SETTING);
}

static void put_labels(struct nlmsghdr *message, uint16_t type, const uint32_t *labels,
                       uint32_t depth)
{
    uint32_t entries[MAX_STACK_DEPTH];
    for (uint32_t i = 0; i < depth; i++)
        entries[i] =
            htonl(labels[i] << MPLS_LS_LABEL_SHIFT | (i + 1 == depth ? MPLS_LS_S_MASK : 0));
    mnl_attr_put(message, type, depth * sizeof *entries, entries);
}

static void put_sids(struct nlmsghdr *message, const struct next_hop *hop)
{
    struct {
        int mode;
        uint8_t srh[MAX_SRH_LENGTH];
    } tunnel = {hop->sids->is_inserted ? SEG6_IPTUN_MODE_INLINE : SEG6_IPTUN_MODE_ENCAP};
    size_t length = srh_write(hop->sids, hop->tag, tunnel.srh);
    mnl_attr_put_u16(message, RTA_ENCAP_TYPE, LWTUNNEL_ENCAP_SEG6);
    struct nlattr *nest = mnl_attr_nest_start(message, RTA_ENCAP);
    mnl_attr_put(message, SEG6_IPTUNNEL_SRH, sizeof tunnel.mode + length, &tunnel);
    mnl_attr_nest_end(message, nest);
}

static uint8_t protocol_of(const struct route_key *key)
{
    return key->is_steering ? FIB_STEERING_PROTOCOL : FIB_PROTOCOL;
}

static struct nlmsghdr *begin_route(struct netlink *netlink, uint16_t type, uint16_t flags,
                                    const struct route_key *key, uint8_t protocol)
{
    struct rtmsg header = {
        .rtm_family = key->label ? AF_MPLS : key->prefix.address.family,
        .rtm_dst_len = key->label ? LABEL_BITS : key->prefix.length,
    };
    if (type != RTM_GETROUTE) {
        header.rtm_table = RT_TABLE_MAIN;
        header.rtm_protocol = protocol;
        header.rtm_type = RTN_UNICAST;
        header.rtm_scope =
            type == RTM_DELROUTE && !key->label ? RT_SCOPE_NOWHERE : RT_SCOPE_UNIVERSE;
    }
    struct nlmsghdr *message = netlink_begin(netlink, type, flags, &header, sizeof header);
    if (key->label)
        put_labels(message, RTA_DST, &key->label, 1);
    else
        mnl_attr_put(message, RTA_DST, address_length(&key->prefix.address),
                     key->prefix.address.bytes);
    if (key->metric)
        mnl_attr_put_u32(message, RTA_PRIORITY, key->metric);
    return message;
}

static void put_next_hop(struct nlmsghdr *message, const struct route_key *key,
                         const struct next_hop *hop)
{
    const struct address *gateway = &hop->gateway;
    if (gateway->family && gateway->family == key->prefix.address.family) {
        mnl_attr_put(message, RTA_GATEWAY, address_length(gateway), gateway->bytes);
    } else if (gateway->family) {
        struct {
            sa_family_t family;
            uint8_t bytes[sizeof gateway->bytes];
        } via = {.family = gateway->family};
        memcpy(via.bytes, gateway->bytes, sizeof via.bytes);
        mnl_attr_put(message, RTA_VIA, sizeof via.family + address_length(gateway), &via);
    }
    if (hop->stack.depth && key->label) {
        put_labels(message, RTA_NEWDST, hop->stack.labels, hop->stack.depth);
    } else if (hop->stack.depth) {
        mnl_attr_put_u16(message, RTA_ENCAP_TYPE, LWTUNNEL_ENCAP_MPLS);
        struct nlattr *nest = mnl_attr_nest_start(message, RTA_ENCAP);
        put_labels(message, MPLS_IPTUNNEL_DST, hop->stack.labels, hop->stack.depth);
        mnl_attr_nest_end(message, nest);
    } else if (hop->sids) {
        put_sids(message, hop);
    }
}

static void put_multipath(struct nlmsghdr *message, const struct route *route)
{
    struct nlattr *nest = mnl_attr_nest_start(message, RTA_MULTIPATH);
    nest->nla_type &= (uint16_t)~NLA_F_NESTED; /* it holds rtnexthop records, not attributes */
    for (uint32_t i = 0; i < route->next_hop_count; i++) {
        struct rtnexthop *record = mnl_nlmsg_put_extra_header(message, sizeof *record);
        record->rtnh_ifindex = (int)route->next_hops[i].interface;
        record->rtnh_hops = route->next_hops[i].weight ? route->next_hops[i].weight - 1 : 0;
        put_next_hop(message, &route->key, &route->next_hops[i]);
        record->rtnh_len =
            (unsigned short)((char *)mnl_nlmsg_get_payload_tail(message) - (char *)record);
    }
    mnl_attr_nest_end(message, nest);
}

static bool fail_route(const char *verb, const struct route_key *key, int cause,
                       struct error *error)
{
    const char *text = cause == EEXIST ? "another protocol has it" : strerror(cause);
    if (key->label)
        return FAIL(error, "cannot %s the route for label %u: %s", verb, key->label, text);
    return FAIL(error, "cannot %s the route to %s: %s", verb, prefix_format(&key->prefix).text,
                text);
}

bool fib_put(struct netlink *netlink, const struct route *route, bool replaces, struct error *error)
{
    if (route->next_hop_count == 0 || route->next_hop_count > MAX_NEXT_HOPS)
        return fail_route("add", &route->key, route->next_hop_count ? E2BIG : EINVAL, error);
    struct nlmsghdr *message =
        begin_route(netlink, RTM_NEWROUTE, NLM_F_CREATE | (replaces ? NLM_F_REPLACE : NLM_F_EXCL),
                    &route->key, route->is_static ? RTPROT_STATIC : protocol_of(&route->key));
    if (route->source.family)
        mnl_attr_put(message, RTA_PREFSRC, address_length(&route->source), route->source.bytes);
    if (route->mtu) {
        struct nlattr *metrics = mnl_attr_nest_start(message, RTA_METRICS);
        mnl_attr_put_u32(message, RTAX_MTU, route->mtu);
        mnl_attr_nest_end(message, metrics);
    }
    if (route->next_hop_count > 1) {
        put_multipath(message, route);
    } else {
        mnl_attr_put_u32(message, RTA_OIF, route->next_hops[0].interface);
        put_next_hop(message, &route->key, &route->next_hops[0]);
    }
    int cause = netlink_send(netlink, NULL, NULL);
    return !cause || fail_route("add", &route->key, cause, error);
}

bool fib_delete(struct netlink *netlink, const struct route_key *key, struct error *error)
{
    begin_route(netlink, RTM_DELROUTE, 0, key, protocol_of(key));
    int cause = netlink_send(netlink, NULL, NULL);
    return !cause || cause == ESRCH || cause == ENOENT || fail_route("delete", key, cause, error);
}

/* The kernel checks the kind of a route before it finds that there is none to delete. */
static bool knows_tunnel(struct netlink *netlink, uint16_t type)
{
    struct route_key none = {.metric = UINT32_MAX, .prefix = {{AF_INET}, 32}};
    mnl_attr_put_u16(begin_route(netlink, RTM_DELROUTE, 0, &none, FIB_STEERING_PROTOCOL),
                     RTA_ENCAP_TYPE, type);
    return netlink_send(netlink, NULL, NULL) != EOPNOTSUPP;
}

bool fib_can_push_labels(struct netlink *netlink)
{
    return knows_tunnel(netlink, LWTUNNEL_ENCAP_MPLS);
}

bool fib_can_push_sids(struct netlink *netlink)
{
    return knows_tunnel(netlink, LWTUNNEL_ENCAP_SEG6);
}

struct listing {
    route_visitor *visit;
    void *context;
};

static int take_listed(const struct nlmsghdr *message, void *context)
{
    const struct listing *listing = context;
    const struct rtmsg *route = mnl_nlmsg_get_payload(message);
    int family = route->rtm_family;
    const struct nlattr *metric = netlink_attribute(message, sizeof *route, RTA_PRIORITY, 4);
    const struct nlattr *target =
        netlink_attribute(message, sizeof *route, RTA_DST, family == AF_INET6 ? 16 : 4);
    struct route_key key = {.metric = metric ? mnl_attr_get_u32(metric) : 0,
                            .is_steering = route->rtm_protocol == FIB_STEERING_PROTOCOL};
    if (family == AF_MPLS && target)
        key.label = ntohl(mnl_attr_get_u32(target)) >> MPLS_LS_LABEL_SHIFT;
    else if (family == AF_INET || family == AF_INET6)
        key.prefix =
            (struct prefix){target ? address_from_bytes(family, mnl_attr_get_payload(target))
                                   : (struct address){(uint8_t)family},
                            route->rtm_dst_len};
    if ((key.label || key.prefix.address.family) && route->rtm_table == RT_TABLE_MAIN)
        listing->visit(listing->context, &key, route->rtm_protocol == protocol_of(&key));
    return MNL_CB_OK;
}

bool fib_list(struct netlink *netlink, route_visitor *visit, void *context, struct error *error)
{
    struct rtmsg all_families = {0};
    netlink_begin(netlink, RTM_GETROUTE, NLM_F_DUMP, &all_families, sizeof all_families);
    int cause = netlink_send(netlink, take_listed, &(struct listing){visit, context});
    return !cause || FAIL(error, "cannot list the kernel's routes: %s", strerror(cause));
}

struct answer {
    uint8_t protocol, type;
    struct next_hop hop;
};

static int take_answer(const struct nlmsghdr *message, void *context)
{
    struct answer *answer = context;
    const struct rtmsg *route = mnl_nlmsg_get_payload(message);
    const struct nlattr *interface = netlink_attribute(message, sizeof *route, RTA_OIF, 4);
    struct address gateway = netlink_route_gateway(message);
    answer->protocol = route->rtm_protocol;
    answer->type = route->rtm_type;
    answer->hop.interface = interface ? mnl_attr_get_u32(interface) : 0;
    if (gateway.family)
        answer->hop.gateway = gateway;
    return MNL_CB_OK;
}

/* With `as_stored` the answer is the table's entry, and else the one next hop that it gives. */
static bool look_up(struct netlink *netlink, const struct route_key *key, bool as_stored,
                    struct answer *answer)
{
    struct rtmsg *header = mnl_nlmsg_get_payload(begin_route(netlink, RTM_GETROUTE, 0, key, 0));
    header->rtm_flags = as_stored ? RTM_F_FIB_MATCH : 0;
    return netlink_send(netlink, take_answer, answer) == 0;
}

bool fib_label_is_foreign(struct netlink *netlink, uint32_t label)
{
    struct answer answer = {0};
    return look_up(netlink, &(struct route_key){.label = label}, true, &answer) &&
           answer.protocol != FIB_PROTOCOL;
}

bool fib_resolve(struct netlink *netlink, const struct address *address, struct next_hop *hop)
{
    struct route_key key = {.prefix = host_prefix(address)};
    struct answer stored = {0}, chosen = {.hop.gateway = *address};
    bool ok = look_up(netlink, &key, true, &stored) && stored.protocol != FIB_PROTOCOL &&
              look_up(netlink, &key, false, &chosen) && chosen.type == RTN_UNICAST;
    *hop = chosen.hop;
    return ok && hop->interface;
}
