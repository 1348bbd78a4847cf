/*
 * The headers from Ethernet to UDP of a packet that segments steer. libnet builds them once, and
 * each packet patches a copy.
 */
#ifndef PROBE_HEADERS_H
#define PROBE_HEADERS_H

#include "fabric/segments.h"

#define ETHERNET_LENGTH 14
#define UDP_HEADER_LENGTH 8
#define LABEL_LENGTH 4

/* Ethernet, IPv6, an SRH of every segment and the host, inner IPv6, UDP. */
#define MAX_HEADERS (ETHERNET_LENGTH + 40 + 8 + 16 * (MAX_SEGMENTS + 1) + 40 + UDP_HEADER_LENGTH)

struct frame_ends {
    uint8_t own_mac[MAC_LENGTH], gateway_mac[MAC_LENGTH];
    struct address source, destination;
    uint16_t udp_port;
};

/* First segment first. With none, the packet is plain IP. */
struct steering {
    enum plane plane;
    uint32_t count;
    uint32_t labels[MAX_SEGMENTS];
    uint8_t label_ttls[MAX_SEGMENTS];
    struct address sids[MAX_SEGMENTS]; /* the destination follows them */
    uint32_t adjacencies; /* a bit for each End.X SID, which may not know compression */
    bool encapsulates;    /* the SRH goes on an outer header */
};

struct header_layout {
    uint16_t length;
    uint16_t ip_offset, inner_ip_offset; /* the same, unless it is encapsulated */
    uint32_t address_sum;                /* the addresses' part of the UDP checksum */
};

/* Starts zeroed. */
struct header_builder {
    struct libnet_context *libnet;
};

bool headers_build(struct header_builder *builder, const struct frame_ends *ends,
                   const struct steering *steering, uint8_t headers[static MAX_HEADERS],
                   struct header_layout *layout, struct error *error);
void header_builder_free(struct header_builder *builder);

struct datagram {
    uint16_t source_port;
    uint32_t flow_label;
    uint8_t dscp; /* its top three bits are also each label's traffic class */
    size_t payload_length;
};

/* The frame holds built headers and then the payload. Returns its length. */
size_t headers_finish(const struct header_layout *layout, const struct datagram *datagram,
                      uint8_t *frame);

/* Replaces each run of compressible SIDs with as few containers as hold it: RFC 9800 section 6.2.
 */
void steering_compress(struct steering *steering, const struct prefix *usid_block);

#endif
