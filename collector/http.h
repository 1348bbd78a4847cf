/* Serves the API over HTTP on a libevent loop. */
#ifndef COLLECTOR_HTTP_H
#define COLLECTOR_HTTP_H

#include <event2/http.h>

#include "collector/api.h"

/* Logs where it listens, which with port 0 the kernel chooses. Release it with evhttp_free. */
struct evhttp *http_listen(struct event_base *loop, const struct endpoint *endpoint,
                           struct api *api, struct error *error);

#endif
