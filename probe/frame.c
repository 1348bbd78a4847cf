#include "probe/frame.h"

#include <libnet.h>
#include <string.h>

#include "probe/hop_check.h"

#define ETHERTYPE_LABELLED 0x8847
#define UDP_LENGTH (LIBNET_UDP_H + STAMP_LENGTH)
#define SEGMENT_ROUTING_HEADER 4 /* routing type: RFC 8754 */
#define IPV4_CHECKSUM_OFFSET 10

/* Source ports that no protocol claims, so that analysers do not misread the payload. */
#define FIRST_SOURCE_PORT 62000
#define FLOWS 256

/* Any checksum but 0 stops libnet from working one out, which it gets wrong behind an SRH. */
#define CHECKSUM_LEFT_TO_US 1

/* Adds words in memory order, which gives the right sum on either byte order: RFC 1071. */
static uint64_t add_words(uint64_t sum, const void *bytes, size_t length)
{
    for (size_t i = 0; i < length; i += 4) {
        uint32_t word;
        memcpy(&word, (const uint8_t *)bytes + i, sizeof word);
        sum += word;
    }
    return sum;
}

static uint16_t fold(uint64_t sum)
{
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)sum;
}

static void store_checksum(uint8_t *field, uint64_t sum)
{
    uint16_t checksum = (uint16_t)~fold(sum);
    checksum = checksum ? checksum : 0xffff; /* to UDP, 0 means none */
    memcpy(field, &checksum, sizeof checksum);
}

/* Behind an SRH the pseudo-header has the final destination: RFC 8200 section 8.1. */
static uint32_t pseudo_header_sum(const struct frame_ends *ends)
{
    const uint8_t rest[] = {0, IPPROTO_UDP, 0, UDP_LENGTH};
    uint64_t sum = add_words(0, rest, sizeof rest);
    sum = add_words(sum, ends->source.bytes, address_length(&ends->source));
    return fold(add_words(sum, ends->destination.bytes, address_length(&ends->destination)));
}

static bool build_ipv4(libnet_t *libnet, const struct frame_ends *ends)
{
    uint32_t source, destination;
    memcpy(&source, ends->source.bytes, sizeof source);
    memcpy(&destination, ends->destination.bytes, sizeof destination);
    return libnet_build_ipv4(LIBNET_IPV4_H + UDP_LENGTH, 0, 0, IP_DF, IP_TTL_SENT, IPPROTO_UDP,
                             CHECKSUM_LEFT_TO_US, source, destination, NULL, 0, libnet, 0) != -1;
}

/* The SRH lists the segments last first, and the last of all is the agent itself. */
static bool build_ipv6(libnet_t *libnet, const struct frame_ends *ends, const struct segment *sids,
                       uint32_t count)
{
    struct libnet_in6_addr source, destination;
    memcpy(&source, ends->source.bytes, sizeof source);
    memcpy(&destination, count ? sids[0].sid.bytes : ends->destination.bytes, sizeof destination);
    uint32_t body_length = 4 + 16 * (count + 1);
    if (count) {
        uint8_t body[4 + 16 * (MAX_SEGMENTS + 1)] = {(uint8_t)count}; /* Last Entry, flags, tag */
        memcpy(body + 4, ends->destination.bytes, 16);
        for (size_t i = 1; i <= count; i++)
            memcpy(body + 4 + 16 * i, sids[count - i].sid.bytes, 16);
        if (libnet_build_ipv6_routing(IPPROTO_UDP, (uint8_t)(2 * (count + 1)),
                                      SEGMENT_ROUTING_HEADER, (uint8_t)count, body, body_length,
                                      libnet, 0) == -1)
            return false;
    }
    uint16_t length = (uint16_t)(UDP_LENGTH + (count ? LIBNET_IPV6_ROUTING_H + body_length : 0));
    return libnet_build_ipv6(0, 0, length, count ? IPPROTO_ROUTING : IPPROTO_UDP, IP_TTL_SENT,
                             source, destination, NULL, 0, libnet, 0) != -1;
}

/* libnet builds from the inside out. */
static bool build_headers(libnet_t *libnet, const struct frame_ends *ends,
                          const struct segment *segments, uint32_t labels, uint32_t sids)
{
    bool is_ipv4 = ends->destination.family == AF_INET;
    if (libnet_build_udp(FIRST_SOURCE_PORT, ends->udp_port, UDP_LENGTH, CHECKSUM_LEFT_TO_US, NULL,
                         0, libnet, 0) == -1 ||
        !(is_ipv4 ? build_ipv4(libnet, ends) : build_ipv6(libnet, ends, segments, sids)))
        return false;
    for (uint32_t i = labels; i-- > 0;)
        if (libnet_build_mpls(segments[i].label, 0, i + 1 == labels,
                              i ? INNER_LABEL_TTL : TOP_LABEL_TTL, NULL, 0, libnet, 0) == -1)
            return false;
    uint16_t type = labels ? ETHERTYPE_LABELLED : is_ipv4 ? ETHERTYPE_IP : ETHERTYPE_IPV6;
    return libnet_build_ethernet(ends->gateway_mac, ends->own_mac, type, NULL, 0, libnet, 0) != -1;
}

bool frame_set_add(struct frame_set *set, const struct frame_ends *ends, enum plane plane,
                   const struct segment *segments, uint32_t segment_count, struct error *error)
{
    char cause[LIBNET_ERRBUF_SIZE];
    if (!set->libnet && !(set->libnet = libnet_init(LIBNET_NONE, NULL, cause)))
        return FAIL(error, "libnet: %s", cause);
    libnet_clear_packet(set->libnet);

    uint32_t labels = plane == PLANE_MPLS ? segment_count : 0, length;
    uint8_t *headers;
    if (!build_headers(set->libnet, ends, segments, labels, segment_count - labels) ||
        libnet_pblock_coalesce(set->libnet, &headers, &length) == -1)
        return FAIL(error, "libnet: %s", libnet_geterror(set->libnet));

    uint16_t ip_offset = (uint16_t)(LIBNET_ETH_H + LIBNET_MPLS_H * labels);
    bool is_ipv4 = ends->destination.family == AF_INET;
    memset(headers + length - 2, 0, 2);
    if (is_ipv4) {
        uint8_t *ip = headers + ip_offset;
        memset(ip + IPV4_CHECKSUM_OFFSET, 0, 2);
        store_checksum(ip + IPV4_CHECKSUM_OFFSET, add_words(0, ip, LIBNET_IPV4_H));
    }
    set->templates =
        array_reserve(set->templates, &set->capacity, set->count + 1, sizeof *set->templates);
    set->templates[set->count++] = (struct frame_template){
        .start = (uint32_t)set->bytes.length,
        .length = (uint16_t)length,
        .ipv6_offset = is_ipv4 ? 0 : ip_offset,
        .fixed_sum = pseudo_header_sum(ends),
    };
    buffer_append(&set->bytes, headers, length);
    libnet_adv_free_packet(set->libnet, headers);
    return true;
}

void frame_set_free(struct frame_set *set)
{
    if (set->libnet) {
        set->libnet->fd = -1; /* else libnet closes descriptor 0, which it never opened */
        libnet_destroy(set->libnet);
    }
    buffer_free(&set->bytes);
    free(set->templates);
    *set = (struct frame_set){0};
}

void frame_tighten(struct frame_set *set, uint32_t id, const struct segment *segments,
                   uint32_t segment_count)
{
    uint8_t *stack = (uint8_t *)set->bytes.bytes + set->templates[id].start + LIBNET_ETH_H;
    for (size_t i = 0; i < segment_count; i++)
        stack[LIBNET_MPLS_H * i + 3] = tight_label_ttl(segments[i].links, i + 1 == segment_count);
}

size_t frame_write(const struct frame_set *set, const struct stamp_session *session,
                   const struct stamp *stamp, uint32_t flow, uint8_t frame[static MAX_FRAME])
{
    const struct frame_template *template = &set->templates[stamp->path];
    uint8_t *udp = frame + template->length - LIBNET_UDP_H;
    memcpy(frame, set->bytes.bytes + template->start, template->length);
    if (template->ipv6_offset)
        store_number(frame + template->ipv6_offset + 2, 1 + flow % FLOWS, 2); /* the flow label */
    store_number(udp, FIRST_SOURCE_PORT + flow % FLOWS, 2);
    stamp_write(session, stamp, udp + LIBNET_UDP_H);
    store_checksum(udp + 6, add_words(template->fixed_sum, udp, UDP_LENGTH));
    return template->length + (size_t)STAMP_LENGTH;
}
