/* Hears from the kernel when interfaces or their addresses change. */
#ifndef LABEL_INTERFACE_WATCH_H
#define LABEL_INTERFACE_WATCH_H

#include <libmnl/libmnl.h>
#include <stdint.h>

#include "base/error.h"

/* Wait on mnl_socket_get_fd, and end with mnl_socket_close. */
struct mnl_socket *interface_watch_open(struct error *error);

typedef void interface_visitor(void *context, uint32_t interface, bool is_up);

/* Reads what has come. A new address counts as its interface coming up. */
void interface_watch_read(struct mnl_socket *watch, interface_visitor *visit, void *context);

#endif
