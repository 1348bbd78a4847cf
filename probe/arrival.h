/* Finds the UDP payload of a captured frame, behind any VLAN tags, labels and spent SRH. */
#ifndef PROBE_ARRIVAL_H
#define PROBE_ARRIVAL_H

#include "base/address.h"

/* Of an encapsulated packet, the addresses are the inner ones and the rest is the outer. */
struct arrival {
    struct address source, destination;
    uint16_t source_port, udp_port;
    uint8_t ttl, dscp;
    uint32_t flow_label;
    bool is_encapsulated;
    size_t link_header_length; /* Ethernet and VLAN tags */
    const uint8_t *payload;    /* borrowed from the frame */
    size_t payload_length;
};

/* False for anything but whole UDP at the end of its way; so for ICMP that quotes a probe. */
bool arrival_parse(const uint8_t *frame, size_t length, struct arrival *arrival);

#endif
