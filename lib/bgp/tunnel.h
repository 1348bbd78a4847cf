/* The value of the Tunnel Encapsulation attribute: RFC 9012. */
#ifndef BGP_TUNNEL_H
#define BGP_TUNNEL_H

#include "base/address.h"
#include "base/cursor.h"
#include "base/labels.h"

#define VXLAN_PORT 4789

enum tunnel_type {
    TUNNEL_VXLAN = 8,
    TUNNEL_MPLS = 10,
    TUNNEL_MPLS_IN_UDP = 13,
    TUNNEL_SR = 17, /* deprecated by RFC 9125, and taken for MPLS */
};

struct tunnel {
    uint16_t type;
    struct cursor bytes;      /* the whole TLV */
    bool is_valid;            /* it has exactly one good egress endpoint */
    struct address endpoint;  /* absent if that is the route's next hop */
    struct cursor prefix_sid; /* as that attribute's value; empty if absent */
    struct label_stack stack; /* for the endpoint to read */
    bool is_too_deep;         /* that stack, which is then cut short */
    bool has_vxlan;           /* both of the next two */
    uint32_t vni;
    uint8_t mac[MAC_LENGTH];
    uint16_t udp_port; /* 0 for the usual one */
};

/* Takes the next TLV from the value. False, and the value has failed, if its framing is bad. */
bool tunnel_read(struct cursor *value, struct tunnel *tunnel);

/* A TLV with the type, the endpoint, and what VXLAN needs. */
void tunnel_write(struct buffer *out, const struct tunnel *tunnel);

/* Copies TLVs for a route. Those that carry labels get its index, unless that is NONE. */
void tunnels_copy(struct buffer *out, struct cursor value, uint32_t index);

/* NULL for a type that has no name here. */
const char *tunnel_type_name(unsigned type);

#endif
