/* The speaker and the label programmer as one daemon. */
#ifndef ROUTER_ROUTER_H
#define ROUTER_ROUTER_H

#include "router/config.h"

/*
 * Runs until a stop is requested. In a dry run, `print_table` gets the rows of the "labels" table
 * whenever it has changed and come to rest. Once its sockets are open it gives up its privileges,
 * and becomes `user` unless that is NULL.
 */
bool router_run(const struct router_config *config, const char *user,
                void (*print_table)(const json_t *rows), struct error *error);

#endif
