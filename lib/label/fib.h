/* IP and MPLS routes in the kernel, under spinewalk's own routing protocol numbers. */
#ifndef LABEL_FIB_H
#define LABEL_FIB_H

#include "base/labels.h"
#include "base/prefix.h"
#include "label/netlink.h"
#include "label/srh.h"

/* `ip route show proto 211` lists them. */
#define FIB_PROTOCOL 211
#define FIB_STEERING_PROTOCOL 212
#define MAX_NEXT_HOPS 255 /* the kernel's limit for MPLS */

struct next_hop {
    uint32_t interface;
    struct address gateway;   /* of either family; absent for a directly attached destination */
    struct label_stack stack; /* to push, or to swap in; with none, a label route pops */
    /* For IP routes only: */
    const struct sid_list *sids; /* to push in place of labels; or NULL */
    uint16_t tag;                /* of that SRH */
    uint8_t weight;              /* 0 counts as 1 */
};

/* What makes a route the same route to the kernel. It has no padding. */
struct route_key {
    uint32_t label; /* the incoming one; 0 for an IP route */
    uint32_t metric;
    struct prefix prefix;
    bool is_steering; /* it goes under that protocol, and needs a metric of its own */
    uint8_t unused;
};

struct route {
    struct route_key key;
    const struct next_hop *next_hops;
    uint32_t next_hop_count;
    bool is_static;        /* it goes under that protocol, which a router leaves alone */
    uint32_t mtu;          /* or 0. The kernel takes off what a next hop pushes. */
    struct address source; /* to prefer; or absent */
};

bool kernel_has_mpls(void);

/* Whether the kernel's IP routes can push these. Asking needs CAP_NET_ADMIN. */
bool fib_can_push_labels(struct netlink *netlink);
bool fib_can_push_sids(struct netlink *netlink);

/* Makes the kernel's label table large enough to hold the label. */
bool fib_make_room(uint32_t label, struct error *error);

/* With ECMP over its next hops. Unless it `replaces`, it fails where a route has the same key. */
bool fib_put(struct netlink *netlink, const struct route *route, bool replaces,
             struct error *error);

/* A route that is not there is no error. For a label, the kernel does not check whose it is. */
bool fib_delete(struct netlink *netlink, const struct route_key *key, struct error *error);

typedef void route_visitor(void *context, const struct route_key *key, bool is_ours);

/* Visits all label routes, and the IP routes of the main table. Both protocols are ours. */
bool fib_list(struct netlink *netlink, route_visitor *visit, void *context, struct error *error);

/* Whether the label has a route of another protocol. */
bool fib_label_is_foreign(struct netlink *netlink, uint32_t label);

/*
 * How the kernel reaches the address by a route that is not ours. The gateway is the address itself
 * if it is on a link. False if there is no such route.
 */
bool fib_resolve(struct netlink *netlink, const struct address *address, struct next_hop *hop);

#endif
