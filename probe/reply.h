/* Finds the UDP payload of a captured frame, behind any VLAN tags, labels and spent SRH. */
#ifndef PROBE_REPLY_H
#define PROBE_REPLY_H

#include "base/address.h"

struct reply {
    struct address destination;
    uint16_t udp_port;
    uint8_t ttl;
    const uint8_t *payload; /* borrowed from the frame */
    size_t payload_length;
};

/* False for anything but whole UDP at the end of its way; so for ICMP that quotes a probe. */
bool reply_parse(const uint8_t *frame, size_t length, struct reply *reply);

#endif
