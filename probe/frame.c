#include "probe/frame.h"

#include <linux/mpls.h>
#include <string.h>

#include "probe/hop_check.h"

#define SID_LENGTH 16
#define SRH_WITH_SENDER (8 + SID_LENGTH)

/* Of the first return label, in the TLVs for a reflector. */
#define RETURN_LABELS_OFFSET (3 * TLV_HEADER + DIRECT_MEASUREMENT_LENGTH)

struct steering leg_steering(const struct assignment *assignment, const struct leg *leg)
{
    const struct segment *segments = assignment->segments + leg->first_segment;
    struct steering steering = {assignment->plane, leg->segment_count};
    for (uint32_t i = 0; i < leg->segment_count; i++) {
        steering.labels[i] = segments[i].label;
        steering.label_ttls[i] = i ? INNER_LABEL_TTL : TOP_LABEL_TTL;
        steering.sids[i] = segments[i].sid;
        steering.adjacencies |= (uint32_t)segments[i].is_adjacency << i;
    }
    return steering;
}

static void steer(const struct frame_set *set, const struct leg *leg, struct steering *steering)
{
    *steering = leg_steering(set->assignment, leg);
    steering->encapsulates = set->encapsulates;
    if (steering->plane == PLANE_SRV6)
        steering_compress(steering, &set->assignment->usid_block);
}

static void append_tlv_header(struct buffer *bytes, uint8_t type, size_t value_length)
{
    uint8_t header[TLV_HEADER];
    store_tlv_header(header, type, TLV_HEADER + value_length);
    buffer_append(bytes, header, sizeof header);
}

/* RFC 9503 section 4. Returns the most that following it can add to the reply. */
static size_t append_return_path(struct buffer *bytes, const struct steering *back)
{
    bool is_mpls = back->plane == PLANE_MPLS;
    size_t length = (size_t)back->count * (is_mpls ? LABEL_LENGTH : SID_LENGTH);
    append_tlv_header(bytes, TLV_RETURN_PATH, TLV_HEADER + length);
    append_tlv_header(bytes, is_mpls ? RETURN_LABEL_STACK : RETURN_SEGMENT_LIST, length);
    for (uint32_t i = 0; i < back->count; i++) {
        if (is_mpls)
            buffer_number(bytes,
                          back->labels[i] << 12 | (i + 1 == back->count ? MPLS_LS_S_MASK : 0) |
                              back->label_ttls[i],
                          LABEL_LENGTH);
        else
            buffer_append(bytes, back->sids[i].bytes, SID_LENGTH);
    }
    return length + (is_mpls ? 0 : SRH_WITH_SENDER);
}

static void append_request(struct frame_set *set, const struct leg *leg,
                           struct frame_template *template)
{
    struct steering back;
    size_t start = set->bytes.length;
    steer(set, leg, &back);
    append_tlv_header(&set->bytes, TLV_DIRECT_MEASUREMENT, DIRECT_MEASUREMENT_LENGTH);
    buffer_append(&set->bytes, (const uint8_t[DIRECT_MEASUREMENT_LENGTH]){0},
                  DIRECT_MEASUREMENT_LENGTH);
    /* A reflector sends no more than it got, so it needs padding that it can give up. */
    if (back.count)
        template->least_padding = (uint16_t)(TLV_HEADER + append_return_path(&set->bytes, &back));
    template->request_length = (uint16_t)(set->bytes.length - start);
}

bool frame_set_add(struct frame_set *set, const struct frame_ends *ends, struct error *error)
{
    const struct assigned_path *path = &set->assignment->paths[set->count];
    struct steering out;
    uint8_t headers[MAX_HEADERS];
    struct frame_template template = {.start = (uint32_t)set->bytes.length};
    steer(set, &path->out, &out);
    if (!headers_build(&set->builder, ends, &out, headers, &template.layout, error))
        return false;
    buffer_append(&set->bytes, headers, template.layout.length);
    if (path->back.switches)
        append_request(set, &path->back, &template);
    set->templates =
        array_reserve(set->templates, &set->capacity, set->count + 1, sizeof *set->templates);
    set->templates[set->count++] = template;
    return true;
}

void frame_set_free(struct frame_set *set)
{
    header_builder_free(&set->builder);
    buffer_free(&set->bytes);
    free(set->templates);
    *set = (struct frame_set){0};
}

static void tighten_stack(struct frame_set *set, const struct leg *leg, size_t offset)
{
    const struct segment *segments = set->assignment->segments + leg->first_segment;
    for (size_t i = 0; i < leg->segment_count; i++)
        set->bytes.bytes[offset + LABEL_LENGTH * i + 3] =
            (char)tight_label_ttl(segments[i].links, i + 1 == leg->segment_count);
}

void frame_tighten(struct frame_set *set, uint32_t path)
{
    const struct frame_template *template = &set->templates[path];
    tighten_stack(set, &set->assignment->paths[path].out, template->start + ETHERNET_LENGTH);
    tighten_stack(set, &set->assignment->paths[path].back,
                  template->start + template->layout.length + RETURN_LABELS_OFFSET);
}

static size_t unpadded_size(const struct frame_template *template)
{
    return (size_t) template->layout.length - ETHERNET_LENGTH + template->request_length +
           STAMP_LENGTH;
}

uint16_t frame_least_large(const struct frame_set *set, uint32_t path)
{
    const struct frame_template *template = &set->templates[path];
    return (uint16_t)(unpadded_size(template) + template->least_padding + TLV_HEADER);
}

size_t frame_write(const struct frame_set *set, const struct stamp_session *session,
                   const struct frame_order *order, uint8_t *frame)
{
    const struct frame_template *template = &set->templates[order->stamp.path];
    const uint8_t *headers = (const uint8_t *)set->bytes.bytes + template->start;
    struct filling filling = {
        .request_tlvs = headers + template->layout.length,
        .request_length = template->request_length,
        .sent_count = order->turn + 1,
        .padding_length =
            order->size ? order->size - unpadded_size(template) : template->least_padding,
        .padding = order->shape.padding,
    };
    memcpy(frame, headers, template->layout.length);
    struct datagram datagram = {
        .source_port = order->flow.source_port,
        .flow_label = order->flow.label,
        .dscp = order->shape.dscp,
        .payload_length =
            stamp_write(session, &order->stamp, &filling, frame + template->layout.length),
    };
    return headers_finish(&template->layout, &datagram, frame);
}
