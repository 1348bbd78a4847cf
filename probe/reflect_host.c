#include "probe/reflect_host.h"

#include <errno.h>
#include <ifaddrs.h>
#include <net/if_arp.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "label/netlink.h"
#include "probe/port.h"

static const struct nlattr *link_attribute(const struct nlmsghdr *link, uint16_t type, size_t size)
{
    return netlink_attribute(link, sizeof(struct ifinfomsg), type, size);
}

/* `whose` is IFLA_INFO_KIND for the link's own kind, or IFLA_INFO_SLAVE_KIND for its master's. */
static bool is_of_kind(const struct nlmsghdr *link, uint16_t whose, const char *kind)
{
    const struct nlattr *info = link_attribute(link, IFLA_LINKINFO, 0);
    if (!info)
        return false;
    const char *end = (const char *)mnl_attr_get_payload(info) + mnl_attr_get_payload_len(info);
    for (const struct nlattr *part = mnl_attr_get_payload(info);
         mnl_attr_ok(part, (int)(end - (const char *)part)); part = mnl_attr_next(part))
        if (mnl_attr_get_type(part) == whose)
            return strcmp(mnl_attr_get_str(part), kind) == 0;
    return false;
}

/* A bond or bridge stands for its ports; a VRF's ports and an ipvlan's parent stand for it. */
static bool is_seen_elsewhere(const struct nlmsghdr *link)
{
    return (link_attribute(link, IFLA_MASTER, 0) &&
            !is_of_kind(link, IFLA_INFO_SLAVE_KIND, "vrf")) ||
           is_of_kind(link, IFLA_INFO_KIND, "vrf") ||
           (is_of_kind(link, IFLA_INFO_KIND, "ipvlan") &&
            !link_attribute(link, IFLA_LINK_NETNSID, 0));
}

static int take_link(const struct nlmsghdr *link, void *context)
{
    struct host_view *view = context;
    const struct ifinfomsg *header = mnl_nlmsg_get_payload(link);
    const struct nlattr *name = link_attribute(link, IFLA_IFNAME, 1);
    const struct nlattr *mac = link_attribute(link, IFLA_ADDRESS, MAC_LENGTH);
    if (!name || !mac || header->ifi_type != ARPHRD_ETHER || !(header->ifi_flags & IFF_UP) ||
        is_of_kind(link, IFLA_INFO_KIND, "dummy") || is_seen_elsewhere(link))
        return MNL_CB_OK;
    view->interfaces = array_reserve(view->interfaces, &view->interface_capacity,
                                     view->interface_count + 1, sizeof *view->interfaces);
    struct host_interface *interface = &view->interfaces[view->interface_count++];
    *interface = (struct host_interface){.index = (uint32_t)header->ifi_index};
    snprintf(interface->name, sizeof interface->name, "%s", mnl_attr_get_str(name));
    memcpy(interface->mac, mnl_attr_get_payload(mac), MAC_LENGTH);
    interface->mtu = interface_mtu(interface->name);
    return MNL_CB_OK;
}

static bool read_interfaces(struct host_view *view, struct error *error)
{
    struct netlink *netlink = netlink_open(error);
    if (!netlink)
        return false;
    netlink_begin(netlink, RTM_GETLINK, NLM_F_DUMP, &(struct ifinfomsg){0},
                  sizeof(struct ifinfomsg));
    int cause = netlink_send(netlink, take_link, view);
    netlink_close(netlink);
    return !cause || FAIL(error, "cannot list the interfaces: %s", strerror(cause));
}

static bool read_addresses(struct host_view *view, struct error *error)
{
    struct ifaddrs *all;
    if (getifaddrs(&all) != 0)
        return FAIL(error, "cannot list the host's addresses: %s", strerror(errno));
    struct prefix_list list = {0};
    for (const struct ifaddrs *entry = all; entry; entry = entry->ifa_next) {
        struct address address = address_from_socket(entry->ifa_addr);
        struct prefix host = host_prefix(&address);
        if (address_is_unicast(&address) && !address_is_loopback(&address))
            prefix_list_add(&list, &host);
    }
    prefix_set_add(&view->addresses, &list);
    free(list.items);
    freeifaddrs(all);
    return true;
}

bool host_view_read(struct host_view *view, struct error *error)
{
    *view = (struct host_view){0};
    return read_interfaces(view, error) && read_addresses(view, error);
}

void host_view_free(struct host_view *view)
{
    free(view->interfaces);
    prefix_set_free(&view->addresses);
}
