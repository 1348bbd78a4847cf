/* The value of the Tunnel Encapsulation attribute: RFC 9012. */
#ifndef BGP_TUNNEL_H
#define BGP_TUNNEL_H

#include "base/address.h"
#include "base/cursor.h"

struct tunnel {
    uint16_t type;
    struct cursor bytes;     /* the whole TLV */
    bool is_valid;           /* it has exactly one good egress endpoint */
    struct address endpoint; /* absent if that is the route's next hop */
};

/* Takes the next TLV from the value. False, and the value has failed, if its framing is bad. */
bool tunnel_read(struct cursor *value, struct tunnel *tunnel);

#endif
