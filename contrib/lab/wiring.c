/*
 * Makes the ports and addresses. Links between switches are unnumbered: every route, IPv4 and
 * MPLS too, goes by way of an IPv6 link-local address, so no topology's addresses can collide.
 */
#include <errno.h>
#include <linux/if_link.h>
#include <linux/neighbour.h>
#include <linux/veth.h>
#include <net/ethernet.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/memory.h"
#include "contrib/lab/lab.h"
#include "label/settings.h"

#define PORT_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_."
#define MOST_MANAGED (250 * 256)
#define MOST_UNPINNED_CABLES                                                                       \
    128 /* a small lab's switches find their neighbours as real ones do                            \
         */

/* The switch's IPv4 address on every access port. */
static const struct address HOST_GATEWAY = {AF_INET, {169, 254, 0, 1}};

struct address cable_address(const struct cable *cable, uint32_t vertex)
{
    return (struct address){AF_INET6, {0xfe, 0x80, [15] = cable->b == vertex ? 1 : 2}};
}

struct next_hop cable_next_hop(const struct lab *lab, uint32_t cable, uint32_t from)
{
    const struct cable *ends = &lab->topology->cables[cable];
    return (struct next_hop){if_nametoindex(port_name(lab, cable, from)),
                             cable_address(ends, ends->a == from ? ends->b : ends->a)};
}

/* Takes the name if Linux and nftables accept it and the vertex has no such port yet. */
static bool take_name(struct intern *taken, uint32_t vertex, const char *name, char *port)
{
    static const char *const reserved[] = {"lo", "all", "default", MANAGEMENT_PORT};
    if (!name || strlen(name) >= IF_NAMESIZE || name[strspn(name, PORT_CHARACTERS)] || *name == '.')
        return false;
    for (size_t i = 0; i < COUNT_OF(reserved); i++)
        if (strcmp(name, reserved[i]) == 0)
            return false;
    char key[32];
    uint32_t id;
    if (!intern_add(taken, key, (size_t)snprintf(key, sizeof key, "%u %s", vertex, name), &id))
        return false;
    snprintf(port, IF_NAMESIZE, "%s", name);
    return true;
}

static void invent_name(const struct lab *lab, struct intern *taken, uint32_t vertex, uint32_t peer,
                        char *port)
{
    char name[300];
    snprintf(name, sizeof name, "to-%s", vertex_name(lab->topology, peer));
    bool named = !is_host(lab->topology, vertex) && take_name(taken, vertex, name, port);
    for (unsigned number = 0; !named; number++) {
        snprintf(name, sizeof name, "eth%u", number);
        named = take_name(taken, vertex, name, port);
    }
}

void name_ports(struct lab *lab)
{
    const struct topology *topology = lab->topology;
    struct intern taken = {0};
    lab->port_names = xcalloc(topology->cable_count, sizeof *lab->port_names);
    for (uint32_t c = 0; c < topology->cable_count; c++) {
        const struct cable *cable = &topology->cables[c];
        take_name(&taken, cable->a, cable->a_port, lab->port_names[c][0]);
        take_name(&taken, cable->b, cable->b_port, lab->port_names[c][1]);
    }
    for (uint32_t c = 0; c < topology->cable_count; c++) {
        const struct cable *cable = &topology->cables[c];
        if (!*lab->port_names[c][0])
            invent_name(lab, &taken, cable->a, cable->b, lab->port_names[c][0]);
        if (!*lab->port_names[c][1])
            invent_name(lab, &taken, cable->b, cable->a, lab->port_names[c][1]);
    }
    intern_free(&taken);
}

static bool submit(struct netlink *netlink, const char *what, const char *port, struct error *error)
{
    int cause = netlink_send(netlink, NULL, NULL);
    return !cause || FAIL(error, "cannot %s %s: %s", what, port, strerror(cause));
}

struct mac {
    uint8_t bytes[ETHER_ADDR_LEN];
};

/* Of the ports in one namespace that lead to another. */
static struct mac mac_of(uint32_t from, uint32_t to)
{
    return (struct mac){
        {2, 1, (uint8_t)(from >> 8), (uint8_t)from, (uint8_t)(to >> 8), (uint8_t)to}};
}

static void put_veth_end(struct nlmsghdr *message, uint32_t namespace, uint32_t other,
                         const char *port)
{
    struct mac mac = mac_of(namespace, other);
    mnl_attr_put(message, IFLA_ADDRESS, sizeof mac.bytes, mac.bytes);
    mnl_attr_put_strz(message, IFLA_IFNAME, port);
    mnl_attr_put_u32(message, IFLA_NET_NS_FD, (uint32_t)namespace_descriptor(namespace));
}

static bool add_veth(struct netlink *netlink, uint32_t a, const char *a_port, uint32_t b,
                     const char *b_port, struct error *error)
{
    struct ifinfomsg header = {0};
    struct nlmsghdr *message =
        netlink_begin(netlink, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL, &header, sizeof header);
    put_veth_end(message, a, b, a_port);
    struct nlattr *info = mnl_attr_nest_start(message, IFLA_LINKINFO);
    mnl_attr_put_strz(message, IFLA_INFO_KIND, "veth");
    struct nlattr *data = mnl_attr_nest_start(message, IFLA_INFO_DATA);
    struct nlattr *peer = mnl_attr_nest_start(message, VETH_INFO_PEER);
    mnl_nlmsg_put_extra_header(message, sizeof header);
    put_veth_end(message, b, a, b_port);
    mnl_attr_nest_end(message, peer);
    mnl_attr_nest_end(message, data);
    mnl_attr_nest_end(message, info);
    return submit(netlink, "create", a_port, error);
}

static bool set_port(struct netlink *netlink, const char *port, bool up, struct error *error)
{
    struct ifinfomsg header = {.ifi_flags = up ? IFF_UP : 0, .ifi_change = IFF_UP};
    mnl_attr_put_strz(netlink_begin(netlink, RTM_SETLINK, 0, &header, sizeof header), IFLA_IFNAME,
                      port);
    return submit(netlink, up ? "bring up" : "bring down", port, error);
}

bool add_address(struct netlink *netlink, const char *port, const struct address *address,
                 const struct address *peer, struct error *error)
{
    if (!address->family)
        return true;
    size_t length = address_length(address);
    bool is_link_local = address->family == AF_INET6 && address->bytes[0] == 0xfe;
    struct ifaddrmsg header = {.ifa_family = address->family,
                               .ifa_prefixlen = (uint8_t)(is_link_local ? 64 : 8 * length),
                               .ifa_flags = address->family == AF_INET6 ? IFA_F_NODAD : 0,
                               .ifa_index = if_nametoindex(port)};
    struct nlmsghdr *message =
        netlink_begin(netlink, RTM_NEWADDR, NLM_F_CREATE | NLM_F_REPLACE, &header, sizeof header);
    mnl_attr_put(message, IFA_LOCAL, length, address->bytes);
    mnl_attr_put(message, IFA_ADDRESS, length, (peer ? peer : address)->bytes);
    return submit(netlink, "add an address to", port, error);
}

/* Ports made afterwards inherit "default". A new namespace copies the machine's rp_filter. */
static bool prepare_namespace(const struct lab *lab, uint32_t namespace, struct error *error)
{
    bool is_switch = namespace < lab->topology->node_count;
    bool is_peer =
        namespace < management_namespace(lab) && is_egress_peer(lab->topology, namespace);
    const char *forwards = is_switch || is_peer ? "1" : "0";
    const char *const settings[][3] = {
        {"ipv4", "rp_filter", "0"},       {"ipv4", "send_redirects", "0"},
        {"ipv4", "forwarding", forwards}, {"ipv6", "forwarding", forwards},
        {"ipv6", "disable_ipv6", "0"},    {"ipv6", "accept_dad", "0"},
        {"ipv6", "accept_ra", "0"},       {"ipv6", "seg6_enabled", forwards},
    };
    static const char *const scopes[] = {"all", "default", "lo"};
    struct netlink *netlink = lab_netlink(lab, namespace, error);
    bool ok = netlink != NULL;
    for (size_t i = 0; ok && i < COUNT_OF(settings) * COUNT_OF(scopes); i++) {
        const char *const *setting = settings[i / COUNT_OF(scopes)];
        ok = write_setting(setting[2], error, "/proc/sys/net/%s/conf/%s/%s", setting[0],
                           scopes[i % COUNT_OF(scopes)], setting[1]);
    }
    ok = ok && set_port(netlink, "lo", true, error);
    if (ok && is_switch) {
        const struct vertex *node = &lab->topology->vertices[namespace];
        ok = add_address(netlink, "lo", &node->loopback, NULL, error) &&
             add_address(netlink, "lo", &node->sid6, NULL, error) &&
             add_anycasts(lab, netlink, namespace, error) &&
             (!kernel_has_mpls() || write_setting("1", error, "/proc/sys/net/mpls/conf/lo/input"));
    }
    netlink_close(netlink);
    return ok;
}

/* Over an access link: the switch reaches the host's address, and the host all else. */
static bool add_access_route(struct netlink *netlink, const char *port, const struct prefix *prefix,
                             struct address gateway, uint32_t metric, struct error *error)
{
    struct next_hop hop = {if_nametoindex(port), gateway};
    struct route route = {{.metric = metric, .prefix = *prefix}, &hop, 1, .is_static = true};
    return !prefix->address.family || fib_put(netlink, &route, true, error);
}

/* The machine has one limit on learned neighbours for all namespaces, 1,024 by default. */
static bool pin_neighbour(struct netlink *netlink, const char *port, const struct address *address,
                          struct mac mac, struct error *error)
{
    struct ndmsg header = {AF_INET6, .ndm_ifindex = (int)if_nametoindex(port),
                           .ndm_state = NUD_PERMANENT};
    struct nlmsghdr *message =
        netlink_begin(netlink, RTM_NEWNEIGH, NLM_F_CREATE | NLM_F_REPLACE, &header, sizeof header);
    mnl_attr_put(message, NDA_DST, sizeof address->bytes, address->bytes);
    mnl_attr_put(message, NDA_LLADDR, sizeof mac.bytes, mac.bytes);
    return submit(netlink, "add a neighbour to", port, error);
}

static bool configure_end(const struct lab *lab, struct netlink *netlink, uint32_t index,
                          uint32_t vertex, struct error *error)
{
    const struct cable *cable = &lab->topology->cables[index];
    const char *port = port_name(lab, index, vertex);
    struct address link_local = cable_address(cable, vertex);
    struct prefix ipv4 = host_prefix(&cable->address), ipv6 = host_prefix(&cable->address6);
    struct prefix any_ipv4 = {{cable->address.family}}, any_ipv6 = {{AF_INET6}};
    uint32_t other = cable->a == vertex ? cable->b : cable->a;
    bool is_pinned =
        lab->topology->cable_count > MOST_UNPINNED_CABLES && !is_host(lab->topology, cable->a);
    struct address far_end = cable_address(cable, other);
    if (!add_address(netlink, port, &link_local, NULL, error) ||
        (is_pinned && !pin_neighbour(netlink, port, &far_end, mac_of(other, vertex), error)))
        return false;
    /* Of a host's uplinks the first is preferred. */
    if (is_host(lab->topology, vertex))
        return add_address(netlink, port, &cable->address, &HOST_GATEWAY, error) &&
               add_address(netlink, port, &cable->address6, NULL, error) &&
               add_access_route(netlink, port, &any_ipv4, HOST_GATEWAY, index + 1, error) &&
               add_access_route(netlink, port, &any_ipv6, cable_address(cable, cable->b), index + 1,
                                error) &&
               (!is_egress_peer(lab->topology, vertex) ||
                configure_peer(lab, netlink, index, error));
    return (!kernel_has_mpls() ||
            write_setting("1", error, "/proc/sys/net/mpls/conf/%s/input", port)) &&
           (!cable->address.family || add_address(netlink, port, &HOST_GATEWAY, NULL, error)) &&
           add_access_route(netlink, port, &ipv4, (struct address){0}, 0, error) &&
           add_access_route(netlink, port, &ipv6, (struct address){0}, 0, error) &&
           add_adjacency(lab, netlink, index, vertex, error);
}

/* The answer is zero where the port cannot be asked. */
static struct ifreq ask_port(const char *port, unsigned long question)
{
    struct ifreq request = {0};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", port);
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd >= 0) {
        ioctl(fd, question, &request);
        close(fd);
    }
    return request;
}

bool port_is_up(const char *port)
{
    return ask_port(port, SIOCGIFFLAGS).ifr_flags & IFF_UP;
}

uint32_t port_mtu(const char *port)
{
    return (uint32_t)ask_port(port, SIOCGIFMTU).ifr_mtu;
}

bool set_cable(const struct lab *lab, uint32_t index, bool up, struct error *error)
{
    const uint32_t ends[] = {lab->topology->cables[index].a, lab->topology->cables[index].b};
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(ends); i++) {
        struct netlink *netlink = lab_netlink(lab, ends[i], error);
        ok = netlink && set_port(netlink, port_name(lab, index, ends[i]), up, error) &&
             (!up || configure_end(lab, netlink, index, ends[i], error));
        netlink_close(netlink);
    }
    return ok && add_peering(lab, index, error);
}

/* Hosts come first. */
struct address management_address(const struct lab *lab, uint32_t vertex)
{
    uint32_t count = lab->topology->vertex_count;
    uint32_t number = (vertex + count - lab->topology->node_count) % count;
    return (struct address){AF_INET, {169, 254, (uint8_t)(2 + number / 256), (uint8_t)number}};
}

static bool manage(const struct lab *lab, struct netlink *management, uint32_t vertex,
                   struct error *error)
{
    struct address own = management_address(lab, vertex), hub;
    uint32_t nodes = lab->topology->node_count;
    char port[IF_NAMESIZE];
    snprintf(port, sizeof port, "%s%u", vertex < nodes ? "node" : "host",
             vertex < nodes ? vertex : vertex - nodes);
    if (vertex >= MOST_MANAGED)
        return FAIL(error, "a lab holds at most %d nodes and hosts", MOST_MANAGED);
    if (!address_parse(MANAGEMENT_ADDRESS, AF_INET, &hub, error) ||
        !lab_enter(lab, management_namespace(lab), error) ||
        !add_veth(management, management_namespace(lab), port, vertex, MANAGEMENT_PORT, error) ||
        !set_port(management, port, true, error) ||
        !add_address(management, port, &hub, &own, error))
        return false;
    struct netlink *netlink = lab_netlink(lab, vertex, error);
    bool ok = netlink && set_port(netlink, MANAGEMENT_PORT, true, error) &&
              add_address(netlink, MANAGEMENT_PORT, &own, &hub, error) &&
              (vertex >= nodes || add_usid(lab, netlink, vertex, error));
    netlink_close(netlink);
    return ok;
}

bool wire_lab(const struct lab *lab, struct error *error)
{
    const struct topology *topology = lab->topology;
    for (uint32_t n = 0; n <= management_namespace(lab); n++)
        if (!prepare_namespace(lab, n, error))
            return false;
    struct netlink *netlink = lab_netlink(lab, management_namespace(lab), error);
    bool ok = netlink != NULL;
    for (uint32_t c = 0; ok && c < topology->cable_count; c++)
        ok = add_veth(netlink, topology->cables[c].a, lab->port_names[c][0], topology->cables[c].b,
                      lab->port_names[c][1], error) &&
             set_cable(lab, c, true, error);
    for (uint32_t v = 0; ok && v < topology->vertex_count; v++)
        ok = manage(lab, netlink, v, error);
    netlink_close(netlink);
    return ok;
}
