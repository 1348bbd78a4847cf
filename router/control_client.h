/* Asks a running router for one of its tables. */
#ifndef ROUTER_CONTROL_CLIENT_H
#define ROUTER_CONTROL_CLIENT_H

#include <jansson.h>
#include <sys/un.h>

#include "base/error.h"

bool control_address(const char *path, struct sockaddr_un *address, struct error *error);

/* A socket, or -1. */
int control_connect(const char *path, struct error *error);

/* Gives the list of rows, or NULL. */
json_t *control_ask(const char *path, const char *request, struct error *error);

#endif
