/* The host's own routes and addresses, on which steering builds. */
#ifndef PROBE_STEER_HOST_H
#define PROBE_STEER_HOST_H

#include "base/table.h"
#include "label/fib.h"
#include "probe/steer_paths.h"

/* One next hop of a route in the main table that is not steering's. */
struct own_hop {
    uint32_t interface, metric;
    uint32_t mtu;                   /* the route's, or else the interface's */
    struct address gateway, source; /* either may be absent */
};

/* Those of all routes to one prefix. */
struct own_route {
    struct prefix prefix;
    uint32_t least_metric, hop_count;
    struct own_hop *hops;
};

/* Starts zeroed. */
struct steer_host {
    struct table routes; /* of struct own_route */
    struct table addresses;
};

/* Leaves it as it was on failure. */
bool steer_host_read(struct steer_host *host, struct netlink *netlink, struct error *error);
void steer_host_free(struct steer_host *host);

const struct own_route *steer_host_route(const struct steer_host *host,
                                         const struct prefix *prefix);

/* How the host itself reaches the prefix over the path's uplink. NULL if not by a gateway. */
const struct own_hop *steer_host_exit(const struct steer_host *host, const struct steer_path *path,
                                      const struct prefix *prefix);

#endif
