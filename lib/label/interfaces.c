#include "label/interfaces.h"

#include <linux/if.h>
#include <linux/neighbour.h>
#include <string.h>

static int take_interface(const struct nlmsghdr *message, void *context)
{
    struct interface_state *state = context;
    const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
    const struct nlattr *mac = netlink_attribute(message, sizeof *link, IFLA_ADDRESS, MAC_LENGTH);
    state->index = (uint32_t)link->ifi_index;
    state->is_up = link->ifi_flags & IFF_LOWER_UP;
    if (mac)
        memcpy(state->mac, mnl_attr_get_payload(mac), MAC_LENGTH);
    return MNL_CB_OK;
}

struct interface_state interface_ask(struct netlink *netlink, const char *name)
{
    struct interface_state state = {0};
    struct ifinfomsg header = {0};
    mnl_attr_put_strz(netlink_begin(netlink, RTM_GETLINK, 0, &header, sizeof header), IFLA_IFNAME,
                      name);
    netlink_send(netlink, take_interface, &state);
    return state;
}

static struct nlmsghdr *begin_neighbour(struct netlink *netlink, uint16_t type, uint16_t flags,
                                        const struct next_hop *hop, struct ndmsg header)
{
    header.ndm_family = hop->gateway.family;
    header.ndm_ifindex = (int)hop->interface;
    struct nlmsghdr *message = netlink_begin(netlink, type, flags, &header, sizeof header);
    mnl_attr_put(message, NDA_DST, address_length(&hop->gateway), hop->gateway.bytes);
    return message;
}

struct neighbour_answer {
    uint8_t *mac;
    bool is_known;
};

static int take_neighbour(const struct nlmsghdr *message, void *context)
{
    struct neighbour_answer *answer = context;
    const struct nlattr *mac =
        netlink_attribute(message, sizeof(struct ndmsg), NDA_LLADDR, MAC_LENGTH);
    answer->is_known = mac != NULL;
    if (mac)
        memcpy(answer->mac, mnl_attr_get_payload(mac), MAC_LENGTH);
    return MNL_CB_OK;
}

bool neighbour_ask(struct netlink *netlink, const struct next_hop *hop,
                   uint8_t mac[static MAC_LENGTH])
{
    struct neighbour_answer answer = {0};
    answer.mac = mac;
    begin_neighbour(netlink, RTM_GETNEIGH, 0, hop, (struct ndmsg){0});
    netlink_send(netlink, take_neighbour, &answer);
    if (!answer.is_known) {
        begin_neighbour(netlink, RTM_NEWNEIGH, NLM_F_CREATE, hop,
                        (struct ndmsg){.ndm_flags = NTF_USE});
        netlink_send(netlink, NULL, NULL);
    }
    return answer.is_known;
}

bool neighbour_pin(struct netlink *netlink, const struct next_hop *hop, const uint8_t *mac)
{
    if (mac)
        mnl_attr_put(begin_neighbour(netlink, RTM_NEWNEIGH, NLM_F_CREATE | NLM_F_REPLACE, hop,
                                     (struct ndmsg){.ndm_state = NUD_PERMANENT}),
                     NDA_LLADDR, MAC_LENGTH, mac);
    else
        begin_neighbour(netlink, RTM_DELNEIGH, 0, hop, (struct ndmsg){0});
    return netlink_send(netlink, NULL, NULL) == 0;
}
