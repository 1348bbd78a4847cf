#include "probe/headers.h"

#include <libnet.h>
#include <string.h>

#include "probe/hop_check.h"

#define ETHERTYPE_LABELLED 0x8847
#define SEGMENT_ROUTING_HEADER 4 /* routing type: RFC 8754 */
#define IPV4_CHECKSUM_OFFSET 10
#define TRAFFIC_CLASS_BITS 0x0e /* of a label's third byte */

/* Any checksum but 0 stops libnet from working one out, which it gets wrong behind an SRH. */
#define CHECKSUM_LEFT_TO_US 1

/* Adds words in memory order, which gives the right sum on either byte order: RFC 1071. */
static uint64_t add_words(uint64_t sum, const uint8_t *bytes, size_t length)
{
    uint64_t words = 0;
    for (; length >= sizeof words; bytes += sizeof words, length -= sizeof words) {
        memcpy(&words, bytes, sizeof words);
        sum += (words >> 32) + (words & UINT32_MAX);
    }
    if (!length)
        return sum;
    words = 0;
    memcpy(&words, bytes, length);
    return sum + (words >> 32) + (words & UINT32_MAX);
}

static uint16_t fold(uint64_t sum)
{
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)sum;
}

/* The field is among the bytes. */
static void store_checksum(uint8_t *field, uint64_t sum, const uint8_t *bytes, size_t length)
{
    memset(field, 0, 2);
    uint16_t checksum = (uint16_t)~fold(add_words(sum, bytes, length));
    checksum = checksum ? checksum : 0xffff; /* to UDP, 0 means none */
    memcpy(field, &checksum, sizeof checksum);
}

static bool build_ipv4(libnet_t *libnet, const struct frame_ends *ends)
{
    uint32_t source, destination;
    memcpy(&source, ends->source.bytes, sizeof source);
    memcpy(&destination, ends->destination.bytes, sizeof destination);
    return libnet_build_ipv4(0, 0, 0, IP_DF, IP_TTL_SENT, IPPROTO_UDP, CHECKSUM_LEFT_TO_US, source,
                             destination, NULL, 0, libnet, 0) != -1;
}

static bool build_ipv6(libnet_t *libnet, const struct address *from, const struct address *to,
                       uint8_t next_header)
{
    struct libnet_in6_addr source, destination;
    memcpy(&source, from->bytes, sizeof source);
    memcpy(&destination, to->bytes, sizeof destination);
    return libnet_build_ipv6(0, 0, 0, next_header, IP_TTL_SENT, source, destination, NULL, 0,
                             libnet, 0) != -1;
}

/* The SRH lists the segments last first, and the last of all is the destination. */
static bool build_srv6(libnet_t *libnet, const struct frame_ends *ends,
                       const struct steering *steering)
{
    uint32_t count = steering->count;
    uint8_t body[4 + 16 * (MAX_SEGMENTS + 1)] = {(uint8_t)count}; /* Last Entry, flags, tag */
    memcpy(body + 4, ends->destination.bytes, 16);
    for (size_t i = 1; i <= count; i++)
        memcpy(body + 4 + 16 * i, steering->sids[count - i].bytes, 16);
    return (!steering->encapsulates ||
            build_ipv6(libnet, &ends->source, &ends->destination, IPPROTO_UDP)) &&
           libnet_build_ipv6_routing(steering->encapsulates ? IPPROTO_IPV6 : IPPROTO_UDP,
                                     (uint8_t)(2 * (count + 1)), SEGMENT_ROUTING_HEADER,
                                     (uint8_t)count, body, 4 + 16 * (count + 1), libnet, 0) != -1 &&
           build_ipv6(libnet, &ends->source, &steering->sids[0], IPPROTO_ROUTING);
}

static uint32_t label_count(const struct steering *steering)
{
    return steering->plane == PLANE_MPLS ? steering->count : 0;
}

/* libnet builds from the inside out. */
static bool build_all(libnet_t *libnet, const struct frame_ends *ends,
                      const struct steering *steering)
{
    bool is_ipv4 = ends->destination.family == AF_INET;
    uint32_t labels = label_count(steering);
    if (libnet_build_udp(0, ends->udp_port, 0, CHECKSUM_LEFT_TO_US, NULL, 0, libnet, 0) == -1 ||
        !(is_ipv4 ? build_ipv4(libnet, ends)
          : steering->count > labels
              ? build_srv6(libnet, ends, steering)
              : build_ipv6(libnet, &ends->source, &ends->destination, IPPROTO_UDP)))
        return false;
    for (uint32_t i = labels; i-- > 0;)
        if (libnet_build_mpls(steering->labels[i], 0, i + 1 == labels, steering->label_ttls[i],
                              NULL, 0, libnet, 0) == -1)
            return false;
    uint16_t type = labels ? ETHERTYPE_LABELLED : is_ipv4 ? ETHERTYPE_IP : ETHERTYPE_IPV6;
    return libnet_build_ethernet(ends->gateway_mac, ends->own_mac, type, NULL, 0, libnet, 0) != -1;
}

bool headers_build(struct header_builder *builder, const struct frame_ends *ends,
                   const struct steering *steering, uint8_t headers[static MAX_HEADERS],
                   struct header_layout *layout, struct error *error)
{
    char cause[LIBNET_ERRBUF_SIZE];
    if (!builder->libnet && !(builder->libnet = libnet_init(LIBNET_NONE, NULL, cause)))
        return FAIL(error, "libnet: %s", cause);
    libnet_clear_packet(builder->libnet);

    uint32_t length;
    uint8_t *built;
    if (!build_all(builder->libnet, ends, steering) ||
        libnet_pblock_coalesce(builder->libnet, &built, &length) == -1)
        return FAIL(error, "libnet: %s", libnet_geterror(builder->libnet));
    memcpy(headers, built, length);
    libnet_adv_free_packet(builder->libnet, built);

    /* Behind an SRH the pseudo-header has the final destination: RFC 8200 section 8.1. */
    size_t address_bytes = address_length(&ends->source);
    uint32_t ip_offset = ETHERNET_LENGTH + LABEL_LENGTH * label_count(steering);
    bool has_inner = steering->encapsulates && steering->count > label_count(steering);
    *layout = (struct header_layout){
        .length = (uint16_t)length,
        .ip_offset = (uint16_t)ip_offset,
        .inner_ip_offset =
            (uint16_t)(has_inner ? length - UDP_HEADER_LENGTH - LIBNET_IPV6_H : ip_offset),
        .address_sum = fold(add_words(add_words(0, ends->source.bytes, address_bytes),
                                      ends->destination.bytes, address_bytes)),
    };
    return true;
}

void header_builder_free(struct header_builder *builder)
{
    if (builder->libnet) {
        builder->libnet->fd = -1; /* else libnet closes descriptor 0, which it never opened */
        libnet_destroy(builder->libnet);
    }
    builder->libnet = NULL;
}

static void finish_ip(uint8_t *ip, size_t length, const struct datagram *datagram)
{
    if (*ip >> 4 == 6) {
        store_number(ip, 6U << 28 | (uint32_t)datagram->dscp << 22 | datagram->flow_label, 4);
        store_number(ip + 4, length - LIBNET_IPV6_H, 2);
        return;
    }
    ip[1] = (uint8_t)(datagram->dscp << 2);
    store_number(ip + 2, length, 2);
    store_checksum(ip + IPV4_CHECKSUM_OFFSET, 0, ip, LIBNET_IPV4_H);
}

size_t headers_finish(const struct header_layout *layout, const struct datagram *datagram,
                      uint8_t *frame)
{
    size_t length = layout->length + datagram->payload_length;
    for (size_t at = ETHERNET_LENGTH + 2; at < layout->ip_offset; at += LABEL_LENGTH)
        frame[at] = (uint8_t)((frame[at] & ~TRAFFIC_CLASS_BITS) | datagram->dscp >> 3 << 1);
    finish_ip(frame + layout->ip_offset, length - layout->ip_offset, datagram);
    if (layout->inner_ip_offset != layout->ip_offset)
        finish_ip(frame + layout->inner_ip_offset, length - layout->inner_ip_offset, datagram);

    uint8_t *udp = frame + layout->length - UDP_HEADER_LENGTH;
    uint16_t udp_length = (uint16_t)(UDP_HEADER_LENGTH + datagram->payload_length);
    store_number(udp, datagram->source_port, 2);
    store_number(udp + 4, udp_length, 2);
    store_checksum(udp + 6, (uint64_t)layout->address_sum + htons(IPPROTO_UDP) + htons(udp_length),
                   udp, udp_length);
    return length;
}

void steering_compress(struct steering *steering, const struct prefix *usid_block)
{
    const size_t first = usid_block->length / 8, full = sizeof steering->sids->bytes;
    size_t filled = full; /* bytes of the last container */
    uint32_t count = 0;
    for (uint32_t i = 0; i < steering->count; i++) {
        struct address sid = steering->sids[i];
        bool is_compressible = is_usid(usid_block, &sid) && !(steering->adjacencies >> i & 1);
        if (is_compressible && filled + USID_BYTES <= full) {
            memcpy(steering->sids[count - 1].bytes + filled, sid.bytes + first, USID_BYTES);
            filled += USID_BYTES;
        } else {
            steering->sids[count++] = sid;
            filled = is_compressible ? first + USID_BYTES : full;
        }
    }
    steering->count = count;
}
