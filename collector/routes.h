/* Which route does what, and who may ask. */
#ifndef COLLECTOR_ROUTES_H
#define COLLECTOR_ROUTES_H

#include "collector/collector_state.h"

/* A server_handler, whose context is the collector. */
void serve_request(void *context, struct evhttp_request *request, const struct identity *who);

#endif
