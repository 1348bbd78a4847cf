/* Sends what is bound for a remote site through the best of that site's gateways: RFC 9125. */
#ifndef ROUTER_INGRESS_H
#define ROUTER_INGRESS_H

#include "router/tables.h"

struct ingress *ingress_start(struct forwarding *forwarding, struct event_base *loop,
                              struct error *error);

/* Each of these takes NULL. */
void ingress_stop(struct ingress *ingress);

/* Call it on every change of a prefix's routes. */
void ingress_note(struct ingress *ingress, const struct destination *destination);

/* Puts all its routes again. */
void ingress_refresh(struct ingress *ingress);

/* A row for each gateway of each prefix. `within` may be NULL. */
void visit_remote_gateways(struct ingress *ingress, const struct prefix *within, row_visitor *visit,
                           void *context);

#endif
