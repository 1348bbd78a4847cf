/* One route-netlink request at a time, in the network namespace where the socket was opened. */
#ifndef LABEL_NETLINK_H
#define LABEL_NETLINK_H

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <stdbool.h>

#include "base/address.h"

struct netlink;

struct netlink *netlink_open(struct error *error);
void netlink_close(struct netlink *netlink);

/* Starts a request with its family's header; add attributes with libmnl. It holds 64 KiB. */
struct nlmsghdr *netlink_begin(struct netlink *netlink, uint16_t type, uint16_t flags,
                               const void *header, size_t header_size);

/* Sends the request and passes each answer to `take`, which may be NULL. Returns 0 or an errno. */
int netlink_send(struct netlink *netlink, mnl_cb_t take, void *context);

/* The message's attribute of this type if it has at least `least_size` bytes, else NULL. */
const struct nlattr *netlink_attribute(const struct nlmsghdr *message, size_t header_size,
                                       uint16_t type, size_t least_size);

/* Of a message that describes a route; absent if it has none. */
struct address netlink_route_gateway(const struct nlmsghdr *message);

#endif
