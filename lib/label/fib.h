/* IP and MPLS routes in the kernel, under spinewalk's own routing protocol number. */
#ifndef LABEL_FIB_H
#define LABEL_FIB_H

#include "base/labels.h"
#include "base/prefix.h"
#include "label/netlink.h"

/* `ip route show proto 211` lists them. */
#define FIB_PROTOCOL 211
#define MAX_NEXT_HOPS 255 /* the kernel's limit for MPLS */

struct next_hop {
    uint32_t interface;
    struct address gateway;   /* of either family; absent for a directly attached destination */
    struct label_stack stack; /* to push, or to swap in; with none, a label route pops */
};

/* What makes a route the same route to the kernel. It has no padding. */
struct route_key {
    uint32_t label; /* the incoming one; 0 for an IP route */
    uint32_t metric;
    struct prefix prefix;
    uint8_t unused[2];
};

struct route {
    struct route_key key;
    const struct next_hop *next_hops;
    uint32_t next_hop_count;
    bool is_static; /* it goes under that protocol, which a router leaves alone */
};

bool kernel_has_mpls(void);

/* Makes the kernel's label table large enough to hold the label. */
bool fib_make_room(uint32_t label, struct error *error);

/* With ECMP over its next hops. Unless it `replaces`, it fails where a route has the same key. */
bool fib_put(struct netlink *netlink, const struct route *route, bool replaces,
             struct error *error);

/* A route that is not there is no error. For a label, the kernel does not check whose it is. */
bool fib_delete(struct netlink *netlink, const struct route_key *key, struct error *error);

typedef void route_visitor(void *context, const struct route_key *key, bool is_ours);

/* Visits all label routes, and the IP routes of the main table. */
bool fib_list(struct netlink *netlink, route_visitor *visit, void *context, struct error *error);

/* Whether the label has a route of another protocol. */
bool fib_label_is_foreign(struct netlink *netlink, uint32_t label);

/*
 * How the kernel reaches the address by a route that is not ours. The gateway is the address itself
 * if it is on a link. False if there is no such route.
 */
bool fib_resolve(struct netlink *netlink, const struct address *address, struct next_hop *hop);

#endif
