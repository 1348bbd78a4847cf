/* Probe frames: libnet builds each path's headers once, and sending only patches a copy. */
#ifndef PROBE_FRAME_H
#define PROBE_FRAME_H

#include "fabric/assignment.h"
#include "probe/stamp.h"

/* Ethernet, IPv6, an SRH of every segment and the host, UDP, STAMP. */
#define MAX_FRAME (14 + 40 + 8 + 16 * (MAX_SEGMENTS + 1) + 8 + STAMP_LENGTH)

struct frame_ends {
    uint8_t own_mac[MAC_LENGTH], gateway_mac[MAC_LENGTH];
    struct address source, destination;
    uint16_t udp_port;
};

struct frame_template {
    uint32_t start;       /* in the set's bytes */
    uint16_t length;      /* of the headers, UDP's being last */
    uint16_t ipv6_offset; /* 0 for IPv4 */
    uint32_t fixed_sum;   /* the part of the UDP checksum that no probe changes */
};

/* Starts zeroed. */
struct frame_set {
    struct buffer bytes;
    struct frame_template *templates;
    uint32_t count;
    size_t capacity;
    struct libnet_context *libnet;
};

bool frame_set_add(struct frame_set *set, const struct frame_ends *ends, enum plane plane,
                   const struct segment *segments, uint32_t segment_count, struct error *error);
void frame_set_free(struct frame_set *set);

/* Gives each label of an MPLS template only the TTL that it needs: see hop_check.h. */
void frame_tighten(struct frame_set *set, uint32_t id, const struct segment *segments,
                   uint32_t segment_count);

/* Writes a whole probe and returns its length. `flow` varies what ECMP hashes on. */
size_t frame_write(const struct frame_set *set, const struct stamp_session *session,
                   const struct stamp *stamp, uint32_t flow, uint8_t frame[static MAX_FRAME]);

#endif
