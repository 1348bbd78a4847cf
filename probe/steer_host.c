#include "probe/steer_host.h"

#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "probe/port.h"

#define ANY_INTERFACE 0

struct own_address {
    struct address address;
    uint32_t interface; /* any, for an address on a loopback or dummy */
};

struct dump {
    struct steer_host host;
    uint32_t interface, mtu; /* the last that was asked for */
};

struct attributes {
    const void *start;
    size_t length;
};

static const struct nlattr *find(struct attributes span, uint16_t type, size_t least_size)
{
    const char *end = (const char *)span.start + span.length;
    for (const struct nlattr *one = span.start; mnl_attr_ok(one, (int)(end - (const char *)one));
         one = mnl_attr_next(one))
        if (mnl_attr_get_type(one) == type && mnl_attr_get_payload_len(one) >= least_size)
            return one;
    return NULL;
}

static uint32_t find_number(struct attributes span, uint16_t type)
{
    const struct nlattr *number = find(span, type, sizeof(uint32_t));
    return number ? mnl_attr_get_u32(number) : 0;
}

static struct address find_address(struct attributes span, uint16_t type, int family)
{
    const struct nlattr *address = find(span, type, family == AF_INET ? 4 : 16);
    return address ? address_from_bytes(family, mnl_attr_get_payload(address))
                   : (struct address){0};
}

static void add_hop(struct dump *dump, struct own_route *route, struct own_hop hop, unsigned flags,
                    struct attributes span)
{
    if (flags & (RTNH_F_DEAD | RTNH_F_LINKDOWN))
        return;
    /* An IPv4 route may have an IPv6 next hop: two bytes of family, then the address. */
    const struct nlattr *via = find(span, RTA_VIA, 2 + 16);
    char name[IF_NAMESIZE];
    hop.gateway = via ? address_from_bytes(AF_INET6, (const char *)mnl_attr_get_payload(via) + 2)
                      : find_address(span, RTA_GATEWAY, route->prefix.address.family);
    if (dump->interface != hop.interface)
        dump->mtu = if_indextoname(dump->interface = hop.interface, name) ? interface_mtu(name) : 0;
    hop.mtu = hop.mtu && hop.mtu < dump->mtu ? hop.mtu : dump->mtu;
    route->hops = allocated(reallocarray(route->hops, route->hop_count + 1, sizeof hop));
    route->hops[route->hop_count++] = hop;
}

static void add_hops(struct dump *dump, struct own_route *route, const struct rtmsg *header,
                     struct attributes span)
{
    const struct nlattr *metrics = find(span, RTA_METRICS, 0);
    const struct nlattr *multipath = find(span, RTA_MULTIPATH, 0);
    struct own_hop hop = {find_number(span, RTA_OIF), find_number(span, RTA_PRIORITY),
                          .source = find_address(span, RTA_PREFSRC, header->rtm_family)};
    if (metrics)
        hop.mtu = find_number(
            (struct attributes){mnl_attr_get_payload(metrics), mnl_attr_get_payload_len(metrics)},
            RTAX_MTU);
    route->least_metric = hop.metric < route->least_metric ? hop.metric : route->least_metric;
    if (!multipath) {
        add_hop(dump, route, hop, header->rtm_flags, span);
        return;
    }
    const char *at = mnl_attr_get_payload(multipath);
    const char *end = at + mnl_attr_get_payload_len(multipath);
    for (struct rtnexthop record; at + sizeof record <= end; at += MNL_ALIGN(record.rtnh_len)) {
        memcpy(&record, at, sizeof record);
        if (record.rtnh_len < sizeof record || at + record.rtnh_len > end)
            return;
        hop.interface = (uint32_t)record.rtnh_ifindex;
        add_hop(dump, route, hop, record.rtnh_flags,
                (struct attributes){at + sizeof record, record.rtnh_len - sizeof record});
    }
}

static int take_route(const struct nlmsghdr *message, void *context)
{
    struct dump *dump = context;
    const struct rtmsg *header = mnl_nlmsg_get_payload(message);
    if ((header->rtm_family != AF_INET && header->rtm_family != AF_INET6) ||
        header->rtm_table != RT_TABLE_MAIN || header->rtm_protocol == FIB_STEERING_PROTOCOL ||
        header->rtm_flags & RTM_F_CLONED)
        return MNL_CB_OK;
    struct attributes span = {header + 1, mnl_nlmsg_get_payload_len(message) - sizeof *header};
    struct prefix prefix = {find_address(span, RTA_DST, header->rtm_family), header->rtm_dst_len};
    prefix.address.family = header->rtm_family;
    struct own_route *route = table_find(&dump->host.routes, &prefix, sizeof prefix, 0);
    if (!route) {
        route = xcalloc(1, sizeof *route);
        *route = (struct own_route){prefix, UINT32_MAX};
        table_add(&dump->host.routes, route, &prefix, sizeof prefix);
    }
    add_hops(dump, route, header, span);
    return MNL_CB_OK;
}

static bool read_addresses(struct table *addresses, struct error *error)
{
    struct ifaddrs *all;
    if (getifaddrs(&all) != 0)
        return FAIL(error, "cannot list the host's addresses: %s", strerror(errno));
    for (const struct ifaddrs *entry = all; entry; entry = entry->ifa_next) {
        struct address address = address_from_socket(entry->ifa_addr);
        if (!address.family || table_find(addresses, &address, sizeof address, 0))
            continue;
        struct own_address *own = xcalloc(1, sizeof *own);
        own->address = address;
        if (!(entry->ifa_flags & (IFF_LOOPBACK | IFF_NOARP)))
            own->interface = if_nametoindex(entry->ifa_name);
        table_add(addresses, own, &address, sizeof address);
    }
    freeifaddrs(all);
    return true;
}

bool steer_host_read(struct steer_host *host, struct netlink *netlink, struct error *error)
{
    struct dump dump = {0};
    netlink_begin(netlink, RTM_GETROUTE, NLM_F_DUMP, &(struct rtmsg){0}, sizeof(struct rtmsg));
    int cause = netlink_send(netlink, take_route, &dump);
    bool ok = (!cause || FAIL(error, "cannot list the kernel's routes: %s", strerror(cause))) &&
              read_addresses(&dump.host.addresses, error);
    steer_host_free(ok ? host : &dump.host);
    if (ok)
        *host = dump.host;
    return ok;
}

void steer_host_free(struct steer_host *host)
{
    for (size_t slot = 0; slot < host->routes.slots; slot++)
        if (host->routes.items[slot])
            free(((struct own_route *)host->routes.items[slot])->hops);
    table_free(&host->routes);
    table_free(&host->addresses);
}

const struct own_route *steer_host_route(const struct steer_host *host, const struct prefix *prefix)
{
    return table_find(&host->routes, prefix, sizeof *prefix, 0);
}

/* One with no gateway, such as a black hole, also counts: steering must not get round it. */
static const struct own_hop *best_hop(const struct own_route *route, uint32_t interface)
{
    const struct own_hop *best = NULL;
    for (uint32_t i = 0; route && i < route->hop_count; i++) {
        const struct own_hop *hop = &route->hops[i];
        if ((interface == ANY_INTERFACE || hop->interface == interface || !hop->gateway.family) &&
            (!best || hop->metric < best->metric))
            best = hop;
    }
    return best;
}

const struct own_hop *steer_host_exit(const struct steer_host *host, const struct steer_path *path,
                                      const struct prefix *prefix)
{
    const struct address *address = prefix->address.family == AF_INET && path->address.family
                                        ? &path->address
                                        : &path->address6;
    const struct own_address *own = table_find(&host->addresses, address, sizeof *address, 0);
    for (unsigned length = prefix->length + 1U; own && length-- > 0;) {
        struct prefix wider = prefix_of(&prefix->address, length);
        const struct own_hop *hop = best_hop(steer_host_route(host, &wider), own->interface);
        if (hop)
            return hop->gateway.family ? hop : NULL;
    }
    return NULL;
}
