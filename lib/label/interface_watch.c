#include "label/interface_watch.h"

#include <errno.h>
#include <linux/if.h>
#include <linux/rtnetlink.h>
#include <stdalign.h>
#include <string.h>

struct mnl_socket *interface_watch_open(struct error *error)
{
    struct mnl_socket *watch = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK);
    unsigned groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR;
    if (watch && mnl_socket_bind(watch, groups, MNL_SOCKET_AUTOPID) == 0)
        return watch;
    error_set(error, "cannot watch the interfaces: %s", strerror(errno));
    if (watch)
        mnl_socket_close(watch);
    return NULL;
}

struct hearing {
    interface_visitor *visit;
    void *context;
};

static int take_event(const struct nlmsghdr *message, void *context)
{
    const struct hearing *hearing = context;
    const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
    const struct ifaddrmsg *address = mnl_nlmsg_get_payload(message);
    bool is_new = message->nlmsg_type == RTM_NEWLINK;
    /* A bridge speaks of its ports in another family. */
    if ((is_new || message->nlmsg_type == RTM_DELLINK) && link->ifi_family == AF_UNSPEC)
        hearing->visit(hearing->context, (uint32_t)link->ifi_index,
                       is_new && link->ifi_flags & IFF_LOWER_UP);
    else if (message->nlmsg_type == RTM_NEWADDR)
        hearing->visit(hearing->context, address->ifa_index, true);
    return MNL_CB_OK;
}

/* If events overflow the socket, hold timers and the periodic survey make up for them. */
void interface_watch_read(struct mnl_socket *watch, interface_visitor *visit, void *context)
{
    alignas(struct nlmsghdr) char buffer[1 << 15];
    for (ssize_t length; (length = mnl_socket_recvfrom(watch, buffer, sizeof buffer)) > 0;)
        mnl_cb_run(buffer, (size_t)length, 0, 0, take_event, &(struct hearing){visit, context});
}
