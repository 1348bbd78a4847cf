/* The server's connections: how many there may be, how long they may take and what they may hold.
 */
#ifndef COLLECTOR_SERVER_CLIENTS_H
#define COLLECTOR_SERVER_CLIENTS_H

#include "collector/server.h"

#define MOST_BODY_BYTES (16 << 20)
#define MOST_HEADER_BYTES (16 << 10)

struct clients;

/* Watches each connection that `http` takes from `listener`. Borrows all that it is given. */
struct clients *clients_watch(struct evhttp *http, struct evconnlistener *listener,
                              const struct server_settings *settings, struct server_counts *counts);

/* Only after evhttp_free, which closes the connections. */
void clients_free(struct clients *clients);

/*
 * A whole request has come, so no deadline runs until it is answered. Gives the client's address,
 * or NULL if the connection is about to be closed and the request must be left alone.
 */
const struct address *clients_take_request(struct clients *clients, struct evhttp_request *request,
                                           bool has_token);

#endif
