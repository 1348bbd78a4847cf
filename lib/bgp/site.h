/* The active gateways of our own site, as their auto-discovery routes show them: RFC 9125. */
#ifndef BGP_SITE_H
#define BGP_SITE_H

#include "bgp/rib.h"

/* Set the first, and zero the rest. */
struct site {
    const struct site_config *config;
    struct id_list discoveries; /* the destinations of those routes, ours among them */
    struct buffer tunnels;      /* the union of their TLVs, in order */
};

/* Call it on every change of a destination. True if the union has changed. */
bool site_note(struct site *site, const struct rib *rib, const struct destination *destination);

bool site_holds(const struct site *site, const struct destination *destination);

/* The tunnels that the route is to carry to the peer in place of its own; empty for no change. */
struct cursor site_tunnels(const struct site *site, const struct peer *peer,
                           const struct destination *destination, const struct bgp_route *route);

/* Whether it is the auto-discovery route of the site with that route target, or with 0 of any. */
bool is_discovery(const struct destination *destination, const struct bgp_route *route,
                  uint64_t target);

void site_free(struct site *site);

#endif
