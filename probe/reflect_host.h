/* Asks the kernel where requests can arrive, and for which addresses. */
#ifndef PROBE_REFLECT_HOST_H
#define PROBE_REFLECT_HOST_H

#include <net/if.h>

#include "probe/reflect_prefixes.h"

struct host_interface {
    uint32_t index, mtu;
    char name[IF_NAMESIZE];
    uint8_t mac[MAC_LENGTH];
};

struct host_view {
    /* Ethernet and up, and so chosen among stacked ones that each frame shows on only one. */
    struct host_interface *interfaces;
    size_t interface_count, interface_capacity;
    struct prefix_set addresses; /* unicast, on any interface; not 127.0.0.1 or ::1 */
};

/* Call host_view_free whatever the outcome. */
bool host_view_read(struct host_view *view, struct error *error);
void host_view_free(struct host_view *view);

#endif
