/*
 * Routes into tunnels, and End.X SIDs. They have a metric of their own, by which they win over the
 * programmer's route to the same prefix and give way to a static one. They are reconciled as the
 * programmer's are: survey, put, sweep.
 */
#ifndef LABEL_OVERLAY_ROUTES_H
#define LABEL_OVERLAY_ROUTES_H

#include "label/installed.h"

#define OVERLAY_METRIC 2105

enum overlay_kind { OVERLAY_LABELS, OVERLAY_VXLAN, OVERLAY_END_X };

struct overlay_hop {
    enum overlay_kind kind;
    struct next_hop hop;     /* it always has a gateway */
    struct address endpoint; /* for VXLAN, whose interface is an "external" one */
    uint32_t vni;
};

/* Set the first, and zero the rest. With no netlink, nothing is programmed. */
struct overlay_routes {
    struct netlink *netlink;
    struct installed installed;
    bool has_warned_of_kernel;
};

/* With no hop the route is removed. A failure is logged, and tried again at the next put. */
void overlay_put(struct overlay_routes *routes, const struct prefix *prefix,
                 const struct overlay_hop *hops, uint32_t count);
bool overlay_has(const struct overlay_routes *routes, const struct prefix *prefix);
bool overlay_survey(struct overlay_routes *routes, struct error *error);
void overlay_sweep(struct overlay_routes *routes);

#endif
