#include "probe/arrival.h"

#include <linux/if_ether.h>
#include <linux/mpls.h>
#include <string.h>

#include "base/cursor.h"

#define IPV4_FRAGMENT_BITS 0x3fff
#define UDP_HEADER 8

static bool skip_to_ip(struct cursor *in, struct arrival *arrival)
{
    size_t length = in->left;
    cursor_take(in, (size_t)2 * MAC_LENGTH);
    uint16_t type = cursor_u16(in);
    while (type == ETH_P_8021Q || type == ETH_P_8021AD) {
        cursor_u16(in);
        type = cursor_u16(in);
    }
    arrival->link_header_length = length - in->left;
    if (type == ETH_P_MPLS_UC)
        while (!(cursor_u32(in) & MPLS_LS_S_MASK) && !in->failed)
            continue;
    return type == ETH_P_IP || type == ETH_P_IPV6 || type == ETH_P_MPLS_UC;
}

/* Inline, so that the copies are of a known length. */
static inline bool read_addresses(struct cursor *in, uint8_t family, struct arrival *arrival)
{
    size_t length = family == AF_INET ? 4 : 16;
    const uint8_t *addresses = cursor_take(in, 2 * length);
    if (!addresses)
        return false;
    arrival->source.family = arrival->destination.family = family;
    memcpy(arrival->source.bytes, addresses, length);
    memcpy(arrival->destination.bytes, addresses + length, length);
    return true;
}

static bool read_ipv4(struct cursor *in, uint32_t first_word, struct arrival *arrival)
{
    size_t header_length = (size_t)(first_word >> 24 & 0xf) * 4;
    arrival->dscp = first_word >> 18 & 0x3f;
    cursor_u16(in);
    bool is_fragment = cursor_u16(in) & IPV4_FRAGMENT_BITS;
    arrival->ttl = cursor_u8(in);
    uint8_t protocol = cursor_u8(in);
    cursor_u16(in);
    return read_addresses(in, AF_INET, arrival) && header_length >= 20 &&
           cursor_take(in, header_length - 20) && !is_fragment && protocol == IPPROTO_UDP;
}

static bool read_inner_ipv6(struct cursor *in, struct arrival *arrival)
{
    arrival->is_encapsulated = true;
    bool is_ipv6 = cursor_number(in, 6) >> 44 == 6, is_udp = cursor_u8(in) == IPPROTO_UDP;
    cursor_u8(in);
    return is_ipv6 && is_udp && read_addresses(in, AF_INET6, arrival);
}

static bool read_ipv6(struct cursor *in, uint32_t first_word, struct arrival *arrival)
{
    arrival->dscp = first_word >> 22 & 0x3f;
    arrival->flow_label = first_word & 0xfffff;
    cursor_u16(in);
    uint8_t next = cursor_u8(in);
    arrival->ttl = cursor_u8(in);
    if (!read_addresses(in, AF_INET6, arrival))
        return false;
    if (next == IPPROTO_ROUTING) {
        next = cursor_u8(in);
        size_t length = cursor_u8(in);
        cursor_u8(in);
        if (cursor_u8(in) != 0) /* Segments Left */
            return false;
        cursor_take(in, 4 + 8 * length);
    }
    return next == IPPROTO_IPV6 ? read_inner_ipv6(in, arrival) : next == IPPROTO_UDP;
}

bool arrival_parse(const uint8_t *frame, size_t length, struct arrival *arrival)
{
    struct cursor in = cursor_over(frame, length);
    *arrival = (struct arrival){0};
    if (!skip_to_ip(&in, arrival))
        return false;
    uint32_t first_word = cursor_u32(&in), version = first_word >> 28;
    if (!(version == 4 ? read_ipv4(&in, first_word, arrival)
                       : version == 6 && read_ipv6(&in, first_word, arrival)))
        return false;
    arrival->source_port = cursor_u16(&in);
    arrival->udp_port = cursor_u16(&in);
    size_t udp_length = cursor_u16(&in);
    cursor_u16(&in);
    if (udp_length < UDP_HEADER)
        return false;
    arrival->payload_length = udp_length - UDP_HEADER;
    arrival->payload = cursor_take(&in, arrival->payload_length);
    return !in.failed;
}
