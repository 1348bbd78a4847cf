/* Turns BGP's chosen routes into labels and kernel routes: RFC 8670 section 4.2. */
#ifndef ROUTER_FORWARDING_H
#define ROUTER_FORWARDING_H

#include "bgp/routing.h"
#include "label/allocator.h"
#include "label/overlay_routes.h"
#include "label/programmer.h"
#include "router/config.h"

struct forwarding {
    const struct router_config *config;
    struct routing routing;
    struct allocator allocator;
    struct programmer programmer; /* with no netlink unless the kernel is programmed */
    struct overlay_routes overlay;
    struct netlink *queries; /* for asking, whether or not the kernel is programmed */
    struct intern peerings;  /* the BGP-LS NLRIs that we announce */
    struct ingress *ingress; /* or NULL */
    struct table resolutions;
    struct log_limit label_log;
};

/* Borrows the config. Call forwarding_stop whatever the outcome. */
bool forwarding_start(struct forwarding *forwarding, struct event_base *loop,
                      const struct router_config *config, struct error *error);

/* Ends the sessions, and with `clears` takes our routes out of the kernel. */
void forwarding_stop(struct forwarding *forwarding, bool clears);

/* Resolves next hops anew and repairs the kernel's routes. With `sweeps`, it removes stale ones. */
void forwarding_reconcile(struct forwarding *forwarding, bool sweeps);

/* For when an interface has changed: announces and programs what depends on links and sessions. */
void forwarding_refresh_edge(struct forwarding *forwarding);

/* The next hops of the chosen routes, of which there are at most MAX_NEXT_HOPS. */
uint32_t list_hops(struct forwarding *forwarding, const struct destination *destination,
                   bool with_labels, struct next_hop *hops);

/* Each fills `hops`, which the route borrows. A route with no next hop is not wanted. */
struct route label_route(struct forwarding *forwarding, const struct destination *destination,
                         struct next_hop hops[static MAX_NEXT_HOPS]);
struct route ip_route(struct forwarding *forwarding, const struct prefix *prefix,
                      struct next_hop hops[static MAX_NEXT_HOPS]);

#endif
