/* The routes of docs/openapi.yaml, and what serves each. */
#ifndef COLLECTOR_ROUTES_H
#define COLLECTOR_ROUTES_H

#include <event2/keyvalq_struct.h>

#include "collector/collector_state.h"

struct call {
    struct collector *collector;
    struct api *api;
    struct evhttp_request *request;
    const struct identity *who;
    struct evkeyvalq query;
    json_t *body; /* of a route that takes JSON */
    int64_t now_ms;
};

/* NULL if the query lacks it. */
const char *parameter(const struct call *call, const char *name);

struct route {
    const char *path;
    enum evhttp_cmd_type method;
    enum role role;
    struct answer (*serve)(const struct call *call);
    const char *parameters[10];
    bool is_for_agents_too, takes_bytes;
};

/* Up to a zeroed one. */
extern const struct route ROUTES[];

#endif
