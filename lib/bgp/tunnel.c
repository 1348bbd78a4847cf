#include "bgp/tunnel.h"

#include <string.h>

#include "bgp/prefix_sid.h"

#define FIRST_LONG_TYPE 128 /* from here on, sub-TLVs have two bytes of length */
#define VXLAN_LENGTH 12
#define HAS_VNI_AND_MAC 0xc0U
#define LABEL_SHIFT 12

enum part_type {
    ENCAPSULATION = 1,
    EGRESS_ENDPOINT = 6,
    UDP_PORT = 8,
    LABEL_STACK = 10,
    PREFIX_SID_PART,
};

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

/* A malformed one counts as unknown, and of two the first counts: section 13. */
static void read_part(enum part_type type, struct cursor part, struct tunnel *tunnel)
{
    if (type == ENCAPSULATION && tunnel->type == TUNNEL_VXLAN && part.left == VXLAN_LENGTH &&
        !tunnel->has_vxlan) {
        tunnel->has_vxlan = (cursor_u8(&part) & HAS_VNI_AND_MAC) == HAS_VNI_AND_MAC;
        tunnel->vni = (uint32_t)cursor_number(&part, 3);
        memcpy(tunnel->mac, part.next, MAC_LENGTH);
    } else if (type == UDP_PORT && part.left == 2 && !tunnel->udp_port) {
        tunnel->udp_port = cursor_u16(&part);
    } else if (type == PREFIX_SID_PART && !tunnel->prefix_sid.left) {
        tunnel->prefix_sid = part;
    } else if (type == LABEL_STACK && part.left % 4 == 0 && !tunnel->stack.depth) {
        while (part.left && tunnel->stack.depth < MAX_STACK_DEPTH)
            tunnel->stack.labels[tunnel->stack.depth++] = cursor_u32(&part) >> LABEL_SHIFT;
        tunnel->is_too_deep = part.left > 0;
    }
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
        else
            read_part(type, part, tunnel);
    }
    value->failed |= parts.failed;
    return !value->failed;
}

static void end_tlv(struct buffer *out, size_t start)
{
    store_number((uint8_t *)out->bytes + start + 2, out->length - start - 4, 2);
}

void tunnel_write(struct buffer *out, const struct tunnel *tunnel)
{
    size_t start = out->length, length = address_length(&tunnel->endpoint);
    buffer_number(out, (uint32_t)tunnel->type << 16, 4);
    buffer_number(out, EGRESS_ENDPOINT << 8 | (6 + length), 2);
    buffer_number(out, tunnel->endpoint.family == AF_INET ? 1 : 2, 6);
    buffer_append(out, tunnel->endpoint.bytes, length);
    if (tunnel->has_vxlan) {
        buffer_number(out, ENCAPSULATION << 8 | VXLAN_LENGTH, 2);
        buffer_number(out, HAS_VNI_AND_MAC << 24 | tunnel->vni, 4);
        buffer_append(out, tunnel->mac, MAC_LENGTH);
        buffer_number(out, 0, 2);
    }
    end_tlv(out, start);
}

void tunnels_copy(struct buffer *out, struct cursor value, uint32_t index)
{
    for (struct tunnel tunnel; value.left && tunnel_read(&value, &tunnel);) {
        size_t start = out->length;
        buffer_append(out, tunnel.bytes.next, tunnel.bytes.left);
        if (index == NONE || tunnel.prefix_sid.left ||
            (tunnel.type != TUNNEL_MPLS && tunnel.type != TUNNEL_MPLS_IN_UDP &&
             tunnel.type != TUNNEL_SR))
            continue;
        buffer_number(out, PREFIX_SID_PART << 8, 2);
        size_t part = out->length;
        prefix_sid_write(out, index, NULL);
        out->bytes[part - 1] = (char)(out->length - part);
        end_tlv(out, start);
    }
}

const char *tunnel_type_name(unsigned type)
{
    return type == TUNNEL_VXLAN         ? "vxlan"
           : type == TUNNEL_MPLS        ? "mpls"
           : type == TUNNEL_MPLS_IN_UDP ? "mpls-in-udp"
           : type == TUNNEL_SR          ? "sr"
                                        : NULL;
}
