/* HTTP or HTTPS on a libevent loop: who is calling, and the limits on callers. No routes. */
#ifndef COLLECTOR_SERVER_H
#define COLLECTOR_SERVER_H

#include <event2/http.h>

#include "collector/server_settings.h"

/*
 * It must call server_reply once, now or later, but before server_close. `who` lasts only for the
 * call. With no tokens it is a nameless admin.
 */
typedef void server_handler(void *context, struct evhttp_request *request,
                            const struct identity *who);

struct server_counts {
    uint64_t connections;         /* open now */
    uint64_t refused_connections; /* closed for a limit on connections or memory */
    uint64_t rate_limited;        /* requests */
    uint64_t timed_out;           /* slow to send or to read; idle ones do not count */
};

struct server;

/*
 * Logs where it listens, which with port 0 the kernel chooses. It keeps its own references to what
 * the settings hold. SIGPIPE must be ignored.
 */
struct server *server_open(struct event_base *loop, const struct server_settings *settings,
                           server_handler *handler, void *context, struct error *error);

/* The address stays. Settings that would leave it unprotected are logged and ignored. */
void server_update(struct server *server, const struct server_settings *settings);

/* Takes NULL. */
void server_close(struct server *server);

/* Ends the request, whether or not its client is still there. */
void server_reply(struct evhttp_request *request, int status, const char *content_type,
                  const char *text);

struct server_counts server_counts(const struct server *server);

#endif
