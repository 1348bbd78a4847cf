/* Which routes cross a session, and how they change on the way. */
#ifndef BGP_POLICY_H
#define BGP_POLICY_H

#include "bgp/rib.h"
#include "bgp/update_write.h"

/*
 * Turns the change into a withdrawal if its route is refused. Attributes that must be edited are
 * put in `edited`, which borrows from `scratch`.
 */
void import_route(const struct peer *peer, struct route_change *change,
                  struct attribute_view *edited, struct buffer *scratch);

struct advertisement {
    struct attribute_view attributes;
    struct rewrite rewrite;
    struct label_stack stack;
};

/* False if the peer is not to get the route. */
bool export_route(const struct peer *peer, const struct destination *destination,
                  const struct bgp_route *route, struct advertisement *advertisement);

/* What the peer is told to reach us by; absent if the session has no way to say it. */
struct address own_next_hop(const struct peer *peer, enum family family);

#endif
