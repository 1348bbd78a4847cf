/* Finds the interface of an uplink and the MAC address of the switch at its far end. */
#ifndef PROBE_GATEWAY_H
#define PROBE_GATEWAY_H

#include <net/if.h>

#include "fabric/assignment.h"

/* What the user set in place of discovery. */
struct gateway_choice {
    const char *interface; /* or NULL */
    bool has_mac;
    uint8_t mac[MAC_LENGTH];
};

struct gateway {
    char interface[IF_NAMESIZE];
    uint32_t interface_index;
    uint8_t own_mac[MAC_LENGTH], mac[MAC_LENGTH];
};

/*
 * Fails unless this machine has the uplink's address of `family`, so that a command run on the
 * wrong host sends nothing. May wait a few seconds for neighbour discovery.
 */
bool gateway_find(const struct assigned_uplink *uplink, int family,
                  const struct gateway_choice *choice, struct gateway *gateway,
                  struct error *error);

#endif
