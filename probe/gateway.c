#include "probe/gateway.h"

#include <errno.h>
#include <ifaddrs.h>
#include <linux/neighbour.h>
#include <net/if_arp.h>
#include <netpacket/packet.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/stop.h"
#include "label/netlink.h"

#define DISCARD_PORT 9
#define RESOLVED (NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE | NUD_PERMANENT | NUD_NOARP)

struct hop {
    uint32_t interface;
    struct address address;
    bool is_routed; /* a route names a gateway */
    bool has_mac, is_stale;
    uint8_t mac[MAC_LENGTH];
};

/* Gives interface 0 for an address on a loopback or dummy: the routes must then say the way out. */
static bool find_address(const struct ifaddrs *all, const struct address *own, uint32_t *interface)
{
    for (const struct ifaddrs *entry = all; entry; entry = entry->ifa_next) {
        struct address address = address_from_socket(entry->ifa_addr);
        if (address_equal(&address, own)) {
            bool is_port = !(entry->ifa_flags & (IFF_LOOPBACK | IFF_NOARP));
            *interface = is_port ? if_nametoindex(entry->ifa_name) : 0;
            return true;
        }
    }
    return false;
}

static bool describe_interface(const struct ifaddrs *all, uint32_t index, struct gateway *gateway,
                               struct error *error)
{
    for (const struct ifaddrs *entry = all; entry; entry = entry->ifa_next) {
        const struct sockaddr_ll *link = (const void *)entry->ifa_addr;
        if (!link || link->sll_family != AF_PACKET || link->sll_ifindex != (int)index)
            continue;
        if (link->sll_hatype != ARPHRD_ETHER)
            return FAIL(error, "%s is not an Ethernet interface", entry->ifa_name);
        if (!(entry->ifa_flags & IFF_UP))
            return FAIL(error, "%s is down", entry->ifa_name);
        snprintf(gateway->interface, sizeof gateway->interface, "%s", entry->ifa_name);
        gateway->interface_index = index;
        memcpy(gateway->own_mac, link->sll_addr, MAC_LENGTH);
        return true;
    }
    return FAIL(error, "found no interface that leads to the fabric; name one with --interface");
}

static int take_route(const struct nlmsghdr *message, void *context)
{
    struct hop *hop = context;
    const struct rtmsg *route = mnl_nlmsg_get_payload(message);
    const struct nlattr *interface = netlink_attribute(message, sizeof *route, RTA_OIF, 4);
    struct address gateway = netlink_route_gateway(message);
    hop->interface = interface && route->rtm_type == RTN_UNICAST ? mnl_attr_get_u32(interface) : 0;
    hop->is_routed = gateway.family;
    if (hop->is_routed)
        hop->address = gateway;
    return MNL_CB_OK;
}

/* Only asks the kernel; nothing is sent to `target`. */
static bool look_up_route(struct netlink *netlink, const struct address *target, uint32_t interface,
                          struct hop *hop)
{
    struct rtmsg header = {.rtm_family = target->family,
                           .rtm_dst_len = (uint8_t)(8 * address_length(target))};
    struct nlmsghdr *message = netlink_begin(netlink, RTM_GETROUTE, 0, &header, sizeof header);
    mnl_attr_put(message, RTA_DST, address_length(target), target->bytes);
    if (interface)
        mnl_attr_put_u32(message, RTA_OIF, interface);
    *hop = (struct hop){.address = *target};
    return netlink_send(netlink, take_route, hop) == 0 && hop->interface &&
           (!interface || hop->interface == interface);
}

/* The gateway of the route to the switch, in either family; failing that, of a default route. */
static bool find_hop(struct netlink *netlink, const struct assigned_uplink *uplink, int family,
                     uint32_t interface, struct hop *hop)
{
    static const struct address elsewhere[] = {{AF_INET, {203, 0, 113, 1}},
                                               {AF_INET6, {0x20, 0x01, 0x0d, 0xb8, 0xff, 0xff, 1}}};
    bool ipv6_first = family == AF_INET6;
    const struct address *targets[] = {ipv6_first ? &uplink->sid6 : &uplink->loopback,
                                       ipv6_first ? &uplink->loopback : &uplink->sid6,
                                       &elsewhere[ipv6_first], &elsewhere[!ipv6_first]};
    for (size_t i = 0; i < COUNT_OF(targets); i++)
        if (targets[i]->family && look_up_route(netlink, targets[i], interface, hop) &&
            hop->is_routed)
            return true;
    /* The switch's own address may be on the link. */
    return targets[0]->family && look_up_route(netlink, targets[0], interface, hop);
}

static int take_neighbour(const struct nlmsghdr *message, void *context)
{
    struct hop *hop = context;
    const struct ndmsg *entry = mnl_nlmsg_get_payload(message);
    const struct nlattr *mac = netlink_attribute(message, sizeof *entry, NDA_LLADDR, MAC_LENGTH);
    hop->has_mac = mac && entry->ndm_state & RESOLVED;
    hop->is_stale = entry->ndm_state & NUD_STALE;
    if (hop->has_mac)
        memcpy(hop->mac, mnl_attr_get_payload(mac), MAC_LENGTH);
    return MNL_CB_OK;
}

static bool look_up_neighbour(struct netlink *netlink, struct hop *hop)
{
    struct ndmsg header = {.ndm_family = hop->address.family, .ndm_ifindex = (int)hop->interface};
    struct nlmsghdr *message = netlink_begin(netlink, RTM_GETNEIGH, 0, &header, sizeof header);
    mnl_attr_put(message, NDA_DST, address_length(&hop->address), hop->address.bytes);
    return netlink_send(netlink, take_neighbour, hop) == 0 && hop->has_mac;
}

/* An empty datagram makes the kernel resolve the gateway, or recheck it, with no privilege. */
static void nudge(const struct hop *hop, const char *interface)
{
    struct socket_address to = address_to_socket(&hop->address, DISCARD_PORT, hop->interface);
    int fd = socket(hop->address.family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0)
        return;
    if (setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, interface, (socklen_t)strlen(interface)) == 0)
        sendto(fd, "", 0, 0, &to.any, to.length);
    close(fd);
}

static bool resolve(struct netlink *netlink, struct hop *hop, int64_t patience_ns,
                    struct gateway *gateway, struct error *error)
{
    int64_t deadline = monotonic_ns() + patience_ns;
    for (int attempt = 0; !attempt || (monotonic_ns() < deadline && !stop_requested()); attempt++) {
        bool known = look_up_neighbour(netlink, hop);
        if (attempt % 100 == 0 && (!known || hop->is_stale))
            nudge(hop, gateway->interface);
        if (known) {
            memcpy(gateway->mac, hop->mac, MAC_LENGTH);
            return true;
        }
        sleep_until(monotonic_ns() + 5 * MILLISECOND);
    }
    return FAIL(error, "the gateway %s does not answer on %s, so no probe can be sent",
                address_format(&hop->address).text, gateway->interface);
}

static bool discover(const struct ifaddrs *all, struct netlink *netlink,
                     const struct assigned_uplink *uplink, int family,
                     const struct gateway_choice *choice, struct gateway *gateway,
                     struct error *error)
{
    const struct address *own = family == AF_INET ? &uplink->address : &uplink->address6;
    uint32_t interface;
    if (!find_address(all, own, &interface))
        return FAIL(error,
                    "no interface here has the agent's address %s; run this on that host, and "
                    "check that its link is up",
                    address_format(own).text);
    if (choice->interface && !(interface = if_nametoindex(choice->interface)))
        return FAIL(error, "there is no interface \"%s\"", choice->interface);

    struct hop hop;
    bool has_route = find_hop(netlink, uplink, family, interface, &hop);
    if (!describe_interface(all, has_route ? hop.interface : interface, gateway, error))
        return false;
    if (choice->has_mac) {
        memcpy(gateway->mac, choice->mac, MAC_LENGTH);
        return true;
    }
    if (!has_route)
        return FAIL(error, "%s has no route to %s; add one, or give --gateway-mac",
                    gateway->interface, uplink->node);
    if (!hop.is_routed && !fence_check_address(&choice->fence, &hop.address, error))
        return FAIL_WITHIN(error, "the gateway %s", uplink->node);
    return resolve(netlink, &hop, choice->patience_ns, gateway, error);
}

bool gateway_find(const struct assigned_uplink *uplink, int family,
                  const struct gateway_choice *choice, struct gateway *gateway, struct error *error)
{
    *gateway = (struct gateway){0};
    struct ifaddrs *all;
    if (getifaddrs(&all) != 0)
        return FAIL(error, "cannot list the interfaces: %s", strerror(errno));
    struct netlink *netlink = netlink_open(error);
    bool ok = netlink && discover(all, netlink, uplink, family, choice, gateway, error);
    netlink_close(netlink);
    freeifaddrs(all);
    return ok;
}
