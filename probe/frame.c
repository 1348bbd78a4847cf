#include "probe/frame.h"

#include <string.h>

#include "probe/hop_check.h"

/* Source ports that no protocol claims, so that analysers do not misread the payload. */
#define FIRST_SOURCE_PORT 62000
#define FLOWS 256

bool frame_set_add(struct frame_set *set, const struct frame_ends *ends, enum plane plane,
                   const struct segment *segments, uint32_t segment_count, struct error *error)
{
    struct steering steering = {.plane = plane, .count = segment_count};
    for (uint32_t i = 0; i < segment_count; i++) {
        steering.labels[i] = segments[i].label;
        steering.label_ttls[i] = i ? INNER_LABEL_TTL : TOP_LABEL_TTL;
        steering.sids[i] = segments[i].sid;
    }
    uint8_t headers[MAX_HEADERS];
    struct frame_template template = {.start = (uint32_t)set->bytes.length};
    if (!headers_build(&set->builder, ends, &steering, headers, &template.layout, error))
        return false;
    set->templates =
        array_reserve(set->templates, &set->capacity, set->count + 1, sizeof *set->templates);
    set->templates[set->count++] = template;
    buffer_append(&set->bytes, headers, template.layout.length);
    return true;
}

void frame_set_free(struct frame_set *set)
{
    header_builder_free(&set->builder);
    buffer_free(&set->bytes);
    free(set->templates);
    *set = (struct frame_set){0};
}

void frame_tighten(struct frame_set *set, uint32_t id, const struct segment *segments,
                   uint32_t segment_count)
{
    uint8_t *stack = (uint8_t *)set->bytes.bytes + set->templates[id].start + ETHERNET_LENGTH;
    for (size_t i = 0; i < segment_count; i++)
        stack[LABEL_LENGTH * i + 3] = tight_label_ttl(segments[i].links, i + 1 == segment_count);
}

size_t frame_write(const struct frame_set *set, const struct stamp_session *session,
                   const struct stamp *stamp, uint32_t flow, uint8_t frame[static MAX_FRAME])
{
    const struct frame_template *template = &set->templates[stamp->path];
    memcpy(frame, set->bytes.bytes + template->start, template->layout.length);
    stamp_write(session, stamp, frame + template->layout.length);
    struct datagram datagram = {.source_port = (uint16_t)(FIRST_SOURCE_PORT + flow % FLOWS),
                                .flow_label = 1 + flow % FLOWS,
                                .payload_length = STAMP_LENGTH};
    return headers_finish(&template->layout, &datagram, frame);
}
