/* The state of an interface, and the neighbours on it. */
#ifndef LABEL_INTERFACES_H
#define LABEL_INTERFACES_H

#include "label/fib.h"

struct interface_state {
    uint32_t index; /* 0 if there is none of that name */
    bool is_up;     /* and has a carrier */
    uint8_t mac[MAC_LENGTH];
};

struct interface_state interface_ask(struct netlink *netlink, const char *name);

/* The MAC address of the hop's gateway. If the kernel has none yet, it is told to look. */
bool neighbour_ask(struct netlink *netlink, const struct next_hop *hop,
                   uint8_t mac[static MAC_LENGTH]);

/* Gives the gateway that address for good, or with NULL takes it away. */
bool neighbour_pin(struct netlink *netlink, const struct next_hop *hop, const uint8_t *mac);

#endif
