/* How packets get into the tunnel to a remote site's gateway: RFC 9012 section 6. */
#ifndef ROUTER_TUNNEL_WAYS_H
#define ROUTER_TUNNEL_WAYS_H

#include "router/forwarding.h"

/* To the endpoint itself. With no interface if there is no way. `device` is for VXLAN, or 0. */
struct overlay_hop way_to_endpoint(struct forwarding *forwarding, const struct tunnel *tunnel,
                                   uint32_t device);

/* Adds the labels that the endpoint is to read. False if the way cannot carry this prefix. */
bool extend_way(const struct forwarding *forwarding, const struct tunnel *tunnel,
                const struct prefix *prefix, struct overlay_hop *way);

/* The route that forwarding goes by, labeled if there is one; or NULL. */
const struct destination *ruling_destination(const struct rib *rib, const struct prefix *prefix);

/* Of a route from a remote site; empty for any other. */
struct cursor remote_tunnels(const struct forwarding *forwarding,
                             const struct destination *destination);

#endif
