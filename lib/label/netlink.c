#include "label/netlink.h"

#include <errno.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

struct netlink {
    struct mnl_socket *socket;
    uint32_t sequence;
    alignas(struct nlmsghdr) char buffer[1 << 16];
};

struct netlink *netlink_open(struct error *error)
{
    struct netlink *netlink = xcalloc(1, sizeof *netlink);
    netlink->socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
    if (netlink->socket && mnl_socket_bind(netlink->socket, 0, MNL_SOCKET_AUTOPID) == 0)
        return netlink;
    error_set(error, "cannot open a netlink socket: %s", strerror(errno));
    netlink_close(netlink);
    return NULL;
}

void netlink_close(struct netlink *netlink)
{
    if (netlink && netlink->socket)
        mnl_socket_close(netlink->socket);
    free(netlink);
}

struct nlmsghdr *netlink_begin(struct netlink *netlink, uint16_t type, uint16_t flags,
                               const void *header, size_t header_size)
{
    struct nlmsghdr *message = mnl_nlmsg_put_header(netlink->buffer);
    message->nlmsg_type = type;
    message->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
    message->nlmsg_seq = ++netlink->sequence;
    memcpy(mnl_nlmsg_put_extra_header(message, header_size), header, header_size);
    return message;
}

int netlink_send(struct netlink *netlink, mnl_cb_t take, void *context)
{
    const struct nlmsghdr *message = (const void *)netlink->buffer;
    if (mnl_socket_sendto(netlink->socket, message, message->nlmsg_len) < 0)
        return errno;
    for (;;) {
        ssize_t length =
            mnl_socket_recvfrom(netlink->socket, netlink->buffer, sizeof netlink->buffer);
        if (length < 0 && errno == EINTR)
            continue;
        int step = length < 0 ? MNL_CB_ERROR
                              : mnl_cb_run(netlink->buffer, (size_t)length, netlink->sequence,
                                           mnl_socket_get_portid(netlink->socket), take, context);
        if (step != MNL_CB_OK)
            return step == MNL_CB_STOP ? 0 : errno;
    }
}

const struct nlattr *netlink_attribute(const struct nlmsghdr *message, size_t header_size,
                                       uint16_t type, size_t least_size)
{
    const char *end = mnl_nlmsg_get_payload_tail(message);
    for (const struct nlattr *attribute = mnl_nlmsg_get_payload_offset(message, header_size);
         mnl_attr_ok(attribute, (int)(end - (const char *)attribute));
         attribute = mnl_attr_next(attribute))
        if (mnl_attr_get_type(attribute) == type)
            return mnl_attr_get_payload_len(attribute) >= least_size ? attribute : NULL;
    return NULL;
}

struct address netlink_route_gateway(const struct nlmsghdr *message)
{
    const struct rtmsg *route = mnl_nlmsg_get_payload(message);
    const struct nlattr *gateway = netlink_attribute(message, sizeof *route, RTA_GATEWAY,
                                                     route->rtm_family == AF_INET ? 4 : 16);
    /* An IPv4 route may have an IPv6 next hop (RFC 8950): two bytes of family, then the address. */
    const struct nlattr *via = netlink_attribute(message, sizeof *route, RTA_VIA, 2 + 16);
    return gateway ? address_from_bytes(route->rtm_family, mnl_attr_get_payload(gateway))
           : via   ? address_from_bytes(AF_INET6, (const char *)mnl_attr_get_payload(via) + 2)
                   : (struct address){0};
}
