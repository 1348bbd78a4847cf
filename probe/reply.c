#include "probe/reply.h"

#include <linux/if_ether.h>

#include "base/cursor.h"

#define BOTTOM_OF_STACK 0x100
#define IPV4_FRAGMENT_BITS 0x3fff
#define UDP_HEADER 8

static bool skip_to_ip(struct cursor *in)
{
    cursor_take(in, (size_t)2 * MAC_LENGTH);
    uint16_t type = cursor_u16(in);
    while (type == ETH_P_8021Q || type == ETH_P_8021AD) {
        cursor_u16(in);
        type = cursor_u16(in);
    }
    if (type == ETH_P_MPLS_UC)
        while (!(cursor_u32(in) & BOTTOM_OF_STACK) && !in->failed)
            continue;
    return type == ETH_P_IP || type == ETH_P_IPV6 || type == ETH_P_MPLS_UC;
}

static bool read_destination(struct cursor *in, int family, struct reply *reply)
{
    size_t length = family == AF_INET ? 4 : 16;
    const uint8_t *addresses = cursor_take(in, 2 * length);
    if (addresses)
        reply->destination = address_from_bytes(family, addresses + length);
    return addresses != NULL;
}

static bool read_ipv4(struct cursor *in, size_t header_length, struct reply *reply)
{
    cursor_take(in, 5);
    bool is_fragment = cursor_u16(in) & IPV4_FRAGMENT_BITS;
    reply->ttl = cursor_u8(in);
    uint8_t protocol = cursor_u8(in);
    cursor_u16(in);
    return read_destination(in, AF_INET, reply) && header_length >= 20 &&
           cursor_take(in, header_length - 20) && !is_fragment && protocol == IPPROTO_UDP;
}

static bool read_ipv6(struct cursor *in, struct reply *reply)
{
    cursor_take(in, 5);
    uint8_t next = cursor_u8(in);
    reply->ttl = cursor_u8(in);
    if (!read_destination(in, AF_INET6, reply))
        return false;
    if (next == IPPROTO_ROUTING) {
        next = cursor_u8(in);
        size_t length = cursor_u8(in);
        cursor_u8(in);
        if (cursor_u8(in) != 0) /* Segments Left */
            return false;
        cursor_take(in, 4 + 8 * length);
    }
    return next == IPPROTO_UDP;
}

bool reply_parse(const uint8_t *frame, size_t length, struct reply *reply)
{
    struct cursor in = cursor_over(frame, length);
    if (!skip_to_ip(&in))
        return false;
    uint8_t first = cursor_u8(&in);
    if (!(first >> 4 == 4 ? read_ipv4(&in, (size_t)(first & 0xf) * 4, reply)
                          : first >> 4 == 6 && read_ipv6(&in, reply)))
        return false;
    cursor_u16(&in);
    reply->udp_port = cursor_u16(&in);
    size_t udp_length = cursor_u16(&in);
    cursor_u16(&in);
    if (udp_length < UDP_HEADER)
        return false;
    reply->payload_length = udp_length - UDP_HEADER;
    reply->payload = cursor_take(&in, reply->payload_length);
    return !in.failed;
}
