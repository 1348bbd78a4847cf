/* A border node's peering SIDs: programmed and announced while their links and sessions are up. */
#ifndef ROUTER_EGRESS_H
#define ROUTER_EGRESS_H

#include "router/tables.h"

/* Looks at the links and sessions anew. */
void egress_refresh(struct forwarding *forwarding);

/* A row for each link. */
void visit_egress(struct forwarding *forwarding, row_visitor *visit, void *context);

#endif
