/* Finds a request's route, and lets it through if its token, parameters and body are good. */
#ifndef COLLECTOR_GATE_H
#define COLLECTOR_GATE_H

#include "collector/collector_state.h"

/* The context is the collector. */
void serve_request(void *context, struct evhttp_request *request, const struct identity *who);

#endif
