#include "probe/reflection.h"

#include <string.h>

#include "probe/arrival.h"
#include "probe/reflect_tlvs.h"
#include "probe/stamp_wire.h"

#define GROUP_BIT 1 /* of a MAC address's first byte */
#define VLAN_TAG_LENGTH 4
#define VLAN_ID_BITS 0x0fff
#define TIMESTAMP_LENGTH 8

/* The rate limit's bucket holds this long's tokens, and one more. */
#define BURST_TIME (100 * MILLISECOND)

static uint64_t number_at(const uint8_t *field, size_t width)
{
    struct cursor in = cursor_over(field, width);
    return cursor_number(&in, width);
}

/* A VLAN's frames are captured again on the VLAN's own interface, and answered there. */
static bool is_for_interface(const struct captured_frame *frame, const struct arrival *arrival)
{
    size_t tags = (arrival->link_header_length - ETHERNET_LENGTH) / VLAN_TAG_LENGTH;
    bool is_in_vlan =
        tags > 1 || (tags && number_at(frame->bytes + ETHERNET_LENGTH, 2) & VLAN_ID_BITS);
    return !is_in_vlan && memcmp(frame->bytes, frame->own_mac, MAC_LENGTH) == 0 &&
           !(frame->bytes[MAC_LENGTH] & GROUP_BIT);
}

/* The one's complement sum of RFC 1071. */
static uint32_t add_words(uint32_t sum, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        sum += i % 2 ? bytes[i] : (uint32_t)bytes[i] << 8;
    while (sum >> 16)
        sum = (sum & UINT16_MAX) + (sum >> 16);
    return sum;
}

/* Over a virtual link, a checksum left to offload arrives as just the pseudo-header's sum. */
static bool is_intact(const struct arrival *arrival)
{
    const uint8_t *udp = arrival->payload - UDP_HEADER_LENGTH;
    size_t length = UDP_HEADER_LENGTH + arrival->payload_length;
    uint64_t checksum = number_at(udp + 6, 2);
    if (!checksum)
        return arrival->source.family == AF_INET;
    size_t width = address_length(&arrival->source);
    uint32_t pseudo = add_words(IPPROTO_UDP + (uint32_t)length, arrival->source.bytes, width);
    pseudo = add_words(pseudo, arrival->destination.bytes, width);
    return checksum == pseudo || add_words(pseudo, udp, length) == UINT16_MAX;
}

static bool is_request(const struct reflection *reflection, const struct arrival *arrival)
{
    const struct address *source = &arrival->source;
    return arrival->udp_port == reflection->udp_port && arrival->source_port &&
           arrival->payload_length >= STAMP_TLVS && arrival->payload_length <= MAX_PACKET &&
           /* Only a reflector fills this in. Answering one could go on for ever. */
           !number_at(arrival->payload + STAMP_RECEIVE_TIMESTAMP, TIMESTAMP_LENGTH) &&
           prefix_set_has(&reflection->own_addresses, &arrival->destination) &&
           !prefix_set_has(&reflection->own_addresses, source) && address_is_unicast(source) &&
           !address_is_loopback(source) && is_intact(arrival);
}

/* A mark that lies ahead is from before the clock was set back, and says nothing. */
static bool came_before(const struct captured_frame *frame, int64_t *mark_wall_ns,
                        int64_t now_wall_ns)
{
    if (*mark_wall_ns > now_wall_ns)
        *mark_wall_ns = 0;
    return frame->captured_wall_ns <= *mark_wall_ns;
}

static bool has_token(const struct reflection *reflection, int64_t now_ns)
{
    return reflection->bucket_full_ns - now_ns <= BURST_TIME;
}

static void spend_token(struct reflection *reflection, int64_t now_ns)
{
    if (reflection->bucket_full_ns < now_ns)
        reflection->bucket_full_ns = now_ns;
    reflection->bucket_full_ns += (SECOND + reflection->rate - 1) / reflection->rate;
}

static uint8_t *payload_of(struct reply *reply)
{
    return reply->room + MAX_HEADERS;
}

static void write_base(uint8_t *out, const struct arrival *request, uint32_t sequence,
                       int64_t captured_wall_ns)
{
    memset(out, 0, STAMP_TLVS);
    store_number(out + STAMP_SEQUENCE, sequence, 4);
    store_number(out + STAMP_ERROR_ESTIMATE, UNSYNCHRONISED_NTP, 2);
    memcpy(out + STAMP_SESSION_ID, request->payload + STAMP_SESSION_ID, 2);
    store_ntp_time(out + STAMP_RECEIVE_TIMESTAMP, captured_wall_ns);
    /* The sender's sequence number, timestamp and error estimate keep their order. */
    memcpy(out + STAMP_SENDER_SEQUENCE, request->payload, STAMP_SESSION_ID);
    out[STAMP_SENDER_TTL] = request->ttl;
}

/* Puts headers before the payload, and gives up padding to stay within the request's length. */
static bool wrap(struct reflection *reflection, const struct captured_frame *frame,
                 const struct arrival *request, struct tlv_wishes *wishes, struct reply *reply)
{
    struct frame_ends ends = {
        .source = wishes->reply_source.family ? wishes->reply_source : request->destination,
        .destination = request->source,
        .udp_port = request->source_port,
    };
    memcpy(ends.own_mac, frame->own_mac, MAC_LENGTH);
    memcpy(ends.gateway_mac, frame->bytes + MAC_LENGTH, MAC_LENGTH);
    wishes->steering.encapsulates = request->is_encapsulated;

    uint8_t headers[MAX_HEADERS];
    struct error error;
    if (!headers_build(&reflection->builder, &ends, &wishes->steering, headers, &reply->layout,
                       &error))
        return false;
    size_t came =
        (size_t)(request->payload - frame->bytes) - request->link_header_length + ETHERNET_LENGTH;
    size_t excess = reply->layout.length > came ? reply->layout.length - came : 0;
    if (excess > wishes->padding)
        return false;
    tlvs_cut_padding(payload_of(reply) + STAMP_TLVS, request->payload_length - STAMP_TLVS, excess);
    reply->frame = memcpy(payload_of(reply) - reply->layout.length, headers, reply->layout.length);
    reply->datagram = (struct datagram){reflection->udp_port, request->flow_label, request->dscp,
                                        request->payload_length - excess};
    return true;
}

static bool compose(struct reflection *reflection, const struct captured_frame *frame,
                    const struct arrival *request, struct reply *reply)
{
    const struct reflected_session *session = reply->session;
    struct tlv_facts facts = {request->source, &reflection->own_addresses, session->received,
                              session->sent + 1};
    size_t length = request->payload_length - STAMP_TLVS;
    uint8_t *tlvs = memcpy(payload_of(reply) + STAMP_TLVS, request->payload + STAMP_TLVS, length);
    struct tlv_wishes wishes = tlvs_answer(tlvs, length, &facts);
    if (wishes.wants_no_reply)
        return false;
    write_base(payload_of(reply), request, session->sent, frame->captured_wall_ns);
    struct error unused;
    if (fence_check_steering(&reflection->fence, &wishes.steering, &unused) &&
        wrap(reflection, frame, request, &wishes, reply))
        return true;
    if (!wishes.steering.count)
        return false;
    tlvs_refuse_return_path(&wishes);
    return wrap(reflection, frame, request, &wishes, reply);
}

enum reflect_outcome reflection_take(struct reflection *reflection,
                                     const struct captured_frame *frame, int64_t now_ns,
                                     int64_t now_wall_ns, struct reply *reply)
{
    struct arrival request;
    if (!arrival_parse(frame->bytes, frame->length, &request) ||
        !is_for_interface(frame, &request) || !is_request(reflection, &request))
        return REFLECT_IGNORED;
    reply->sender = request.source;
    if (!prefix_set_has(&reflection->allowed, &request.source))
        return REFLECT_NOT_ALLOWED;

    /* Counts restart once a stall, so that the requests which it held up still count. */
    bool is_late = now_wall_ns - frame->captured_wall_ns > LONGEST_WAIT;
    if (is_late && !came_before(frame, &reflection->stall_wall_ns, now_wall_ns)) {
        sessions_clear(&reflection->sessions);
        reflection->stall_wall_ns = now_wall_ns;
    }
    struct session_key key = {request.source, request.destination,
                              (uint16_t)number_at(request.payload + STAMP_SESSION_ID, 2)};
    reply->session = sessions_use(&reflection->sessions, &key, now_ns);
    reply->session->received++;

    if (is_late)
        return REFLECT_TOO_LATE;
    if (came_before(frame, &reflection->gap_wall_ns, now_wall_ns))
        return REFLECT_WITHHELD;
    if (!has_token(reflection, now_ns))
        return REFLECT_OVER_RATE;
    if (!compose(reflection, frame, &request, reply))
        return REFLECT_WITHHELD;
    spend_token(reflection, now_ns);
    return REFLECT_READY;
}

size_t reply_finish(struct reply *reply, int64_t now_wall_ns)
{
    store_ntp_time(payload_of(reply) + STAMP_TIMESTAMP, now_wall_ns);
    return headers_finish(&reply->layout, &reply->datagram, reply->frame);
}

void reply_count_sent(const struct reply *reply)
{
    reply->session->sent++;
}

void reflection_allow(struct reflection *reflection, struct prefix_set allowed)
{
    prefix_set_free(&reflection->allowed);
    reflection->allowed = allowed;
    /* If such a sender were allowed again, its counts would have a gap. */
    sessions_keep_from(&reflection->sessions, &allowed);
}

void reflection_note_gap(struct reflection *reflection, int64_t now_wall_ns)
{
    sessions_clear(&reflection->sessions);
    reflection->gap_wall_ns = now_wall_ns;
}

void reflection_free(struct reflection *reflection)
{
    fence_free(&reflection->fence);
    prefix_set_free(&reflection->own_addresses);
    prefix_set_free(&reflection->allowed);
    sessions_clear(&reflection->sessions);
    header_builder_free(&reflection->builder);
}
