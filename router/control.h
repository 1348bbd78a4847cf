/*
 * The Unix socket on which a router answers `bgp show`. A request is the line "TABLE [PREFIX]".
 * The answer is a line of JSON a row, and then an empty line.
 */
#ifndef ROUTER_CONTROL_H
#define ROUTER_CONTROL_H

#include "router/tables.h"

struct control;

struct control *control_open(struct event_base *loop, const char *path,
                             struct forwarding *forwarding, struct error *error);
void control_close(struct control *control);

#endif
