/* Finds the interface of an uplink and the MAC address of the switch at its far end. */
#ifndef PROBE_GATEWAY_H
#define PROBE_GATEWAY_H

#include <net/if.h>

#include "base/clock.h"
#include "fabric/assignment.h"
#include "probe/fence.h"

#define GATEWAY_PATIENCE (4 * SECOND)

struct gateway_choice {
    int64_t patience_ns; /* for neighbour discovery */
    struct fence fence;  /* bounds a gateway that only the plan names, as it does segments */
    /* What the user set in place of discovery: */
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
 * wrong host sends nothing.
 */
bool gateway_find(const struct assigned_uplink *uplink, int family,
                  const struct gateway_choice *choice, struct gateway *gateway,
                  struct error *error);

#endif
