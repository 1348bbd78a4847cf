#include "bgp/tunnel.h"

#define EGRESS_ENDPOINT 6
#define FIRST_LONG_TYPE 128 /* from here on, sub-TLVs have two bytes of length */

static bool read_endpoint(struct cursor value, struct address *endpoint)
{
    cursor_take(&value, 4);
    unsigned afi = cursor_u16(&value);
    if (value.failed || afi > 2 || value.left != (afi == 2 ? 16 : 4 * afi))
        return false;
    if (afi)
        *endpoint = address_from_bytes(afi == 1 ? AF_INET : AF_INET6, value.next);
    return !afi || (address_is_unicast(endpoint) && !address_is_loopback(endpoint));
}

bool tunnel_read(struct cursor *value, struct tunnel *tunnel)
{
    *tunnel = (struct tunnel){.bytes = *value};
    tunnel->type = cursor_u16(value);
    struct cursor parts = cursor_part(value, cursor_u16(value));
    tunnel->bytes.left -= value->left;
    for (unsigned endpoints = 0; parts.left && !parts.failed;) {
        uint8_t type = cursor_u8(&parts);
        struct cursor part =
            cursor_part(&parts, cursor_number(&parts, type < FIRST_LONG_TYPE ? 1 : 2));
        if (type == EGRESS_ENDPOINT)
            tunnel->is_valid = !endpoints++ && read_endpoint(part, &tunnel->endpoint);
    }
    value->failed |= parts.failed;
    return !value->failed;
}
