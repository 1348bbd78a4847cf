/*
 * The segments that a switch forwards without BGP: adjacency labels, End.X SIDs, and its uSID.
 * They are static routes, which a router neither sweeps nor allocates over.
 */
#include <arpa/inet.h> /* before the kernel's headers, which then leave its types alone */
#include <errno.h>
#include <linux/lwtunnel.h>
#include <linux/seg6_local.h>
#include <string.h>

#include "base/buffer.h"
#include "base/log.h"
#include "contrib/lab/lab.h"

static struct nlmsghdr *begin_sid(struct netlink *netlink, uint16_t type, uint16_t flags,
                                  const struct prefix *prefix)
{
    struct rtmsg header = {.rtm_family = AF_INET6,
                           .rtm_dst_len = prefix->length,
                           .rtm_table = RT_TABLE_MAIN,
                           .rtm_protocol = RTPROT_STATIC,
                           .rtm_type = RTN_UNICAST};
    struct nlmsghdr *message = netlink_begin(netlink, type, flags, &header, sizeof header);
    mnl_attr_put(message, RTA_DST, sizeof prefix->address.bytes, prefix->address.bytes);
    mnl_attr_put_u16(message, RTA_ENCAP_TYPE, LWTUNNEL_ENCAP_SEG6_LOCAL);
    return message;
}

/*
 * End.X towards the `next_hop`, or with none, End with the NEXT-CSID flavour. The port must not be
 * the loopback: where one SID leads to another of the same switch, Linux would drop the packet or
 * count a second hop.
 */
static bool put_sid(struct netlink *netlink, const struct prefix *prefix, const char *port,
                    const struct address *next_hop, struct error *error)
{
    struct nlmsghdr *message =
        begin_sid(netlink, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE, prefix);
    mnl_attr_put_u32(message, RTA_OIF, if_nametoindex(port));
    struct nlattr *behaviour = mnl_attr_nest_start(message, RTA_ENCAP);
    if (next_hop) {
        mnl_attr_put_u32(message, SEG6_LOCAL_ACTION, SEG6_LOCAL_ACTION_END_X);
        mnl_attr_put(message, SEG6_LOCAL_NH6, sizeof next_hop->bytes, next_hop->bytes);
    } else {
        mnl_attr_put_u32(message, SEG6_LOCAL_ACTION, SEG6_LOCAL_ACTION_END);
        struct nlattr *flavours = mnl_attr_nest_start(message, SEG6_LOCAL_FLAVORS);
        mnl_attr_put_u32(message, SEG6_LOCAL_FLV_OPERATION, 1U << SEG6_LOCAL_FLV_OP_NEXT_CSID);
        mnl_attr_put_u8(message, SEG6_LOCAL_FLV_LCBLOCK_BITS, prefix->length - 8 * USID_BYTES);
        mnl_attr_put_u8(message, SEG6_LOCAL_FLV_LCNODE_FN_BITS, 8 * USID_BYTES);
        mnl_attr_nest_end(message, flavours);
    }
    mnl_attr_nest_end(message, behaviour);
    int cause = netlink_send(netlink, NULL, NULL);
    return !cause || cause == EOPNOTSUPP || /* of which `up` warns */
           FAIL(error, "cannot add the SID %s: %s", prefix_format(prefix).text, strerror(cause));
}

/*
 * End.X looks its next hop up with no port, and every cable has the same link-local addresses. So
 * each gets a stand-in from the discard-only block of RFC 6666, which is routed over it.
 */
static struct address stand_in_next_hop(uint32_t cable)
{
    struct address address = {AF_INET6, {0x01, 0x00}};
    store_number(address.bytes + 12, cable + 1, 4);
    return address;
}

bool add_end_x(struct netlink *netlink, const struct address *sid, struct route route,
               const struct address *stand_in, const char *port, struct error *error)
{
    struct prefix prefix = host_prefix(sid);
    route.key = (struct route_key){.prefix = host_prefix(stand_in)};
    return fib_put(netlink, &route, true, error) &&
           put_sid(netlink, &prefix, port, stand_in, error);
}

bool add_adjacency(const struct lab *lab, struct netlink *netlink, uint32_t cable, uint32_t node,
                   struct error *error)
{
    const struct adjacency *adjacency = cable_adjacency(&lab->topology->cables[cable], node);
    struct next_hop hop = cable_next_hop(lab, cable, node);
    struct route route = {{.label = adjacency->label}, &hop, 1, .is_static = true};
    if (adjacency->label && kernel_has_mpls() &&
        !(fib_make_room(adjacency->label, error) && fib_put(netlink, &route, true, error)))
        return false;
    if (!adjacency->sid6.family)
        return true;
    struct address stand_in = stand_in_next_hop(cable);
    if (is_egress_peer(lab->topology, lab->topology->cables[cable].a) && lacks_seg6local(netlink))
        return leave_sid_to_peer(netlink, &adjacency->sid6, route, error);
    return add_end_x(netlink, &adjacency->sid6, route, &stand_in, port_name(lab, cable, node),
                     error);
}

bool find_locator(const struct topology *topology, uint32_t node, struct prefix *locator)
{
    const struct address *sid = &topology->vertices[node].sid6;
    if (!is_usid(&topology->usid_block, sid))
        return false;
    *locator = prefix_of(sid, topology->usid_block.length + 8U * USID_BYTES);
    return true;
}

/* The last uSID of a container is the address on the loopback, which acts as a plain End. */
bool add_usid(const struct lab *lab, struct netlink *netlink, uint32_t node, struct error *error)
{
    struct prefix locator;
    return !find_locator(lab->topology, node, &locator) ||
           put_sid(netlink, &locator, MANAGEMENT_PORT, NULL, error);
}

/* The kernel checks the kind of a route before it finds that there is none to delete. */
bool lacks_seg6local(struct netlink *netlink)
{
    struct address unused = stand_in_next_hop(NONE);
    struct prefix prefix = host_prefix(&unused);
    begin_sid(netlink, RTM_DELROUTE, 0, &prefix);
    return netlink_send(netlink, NULL, NULL) == EOPNOTSUPP;
}

bool warn_of_idle_segments(const struct lab *lab, struct error *error)
{
    const struct topology *topology = lab->topology;
    bool has_labels = false, has_sids = false;
    for (uint32_t c = 0; c < topology->cable_count; c++) {
        const struct cable *cable = &topology->cables[c];
        has_labels |= cable->at_a.label || cable->at_b.label;
        has_sids |= !is_egress_peer(topology, cable->a) &&
                    (cable->at_a.sid6.family || cable->at_b.sid6.family);
    }
    for (uint32_t n = 0; n < topology->node_count; n++)
        has_sids |= is_usid(&topology->usid_block, &topology->vertices[n].sid6);
    if (has_labels && !kernel_has_mpls())
        log_warning("this kernel has no MPLS loaded, so adjacency labels are not forwarded");
    if (!has_sids)
        return true;
    struct netlink *netlink = lab_netlink(lab, management_namespace(lab), error);
    if (!netlink)
        return false;
    if (lacks_seg6local(netlink))
        log_warning("this kernel lacks seg6local, so End.X SIDs and containers of several uSIDs "
                    "are not forwarded");
    netlink_close(netlink);
    return true;
}
