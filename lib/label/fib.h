/* IP and MPLS routes in the kernel, under spinewalk's own routing protocol number. */
#ifndef LABEL_FIB_H
#define LABEL_FIB_H

#include "base/address.h"
#include "label/netlink.h"

/* `ip route show proto 211` lists them. */
#define FIB_PROTOCOL 211
#define MAX_NEXT_HOPS 255 /* the kernel's limit for MPLS */

/* In place of an outgoing label: pop the incoming one. RFC 3032 section 2.1. */
#define IMPLICIT_NULL 3

struct next_hop {
    uint32_t interface;
    struct address gateway; /* of either family; absent for a directly attached destination */
    uint32_t label;         /* for a label route: the label to swap in, or IMPLICIT_NULL */
};

struct route {
    struct address prefix; /* absent for a label route */
    uint8_t prefix_length;
    uint32_t metric;
    uint32_t label; /* the incoming one */
    const struct next_hop *next_hops;
    uint32_t next_hop_count;
};

bool kernel_has_mpls(void);

/* Adds or replaces the route, with ECMP over its next hops. */
bool fib_replace(struct netlink *netlink, const struct route *route, struct error *error);

/* A route that is not there is no error. */
bool fib_delete(struct netlink *netlink, const struct route *route, struct error *error);

#endif
