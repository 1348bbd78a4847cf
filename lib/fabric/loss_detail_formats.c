/* Loss details in results files (spinewalk-results(5)) and in reports (docs/collector.md). */
#include <strings.h>

#include "base/document.h"
#include "base/json.h"
#include "base/units.h"
#include "fabric/loss_detail.h"

#define MAX_FLOW_LABEL 0xfffff
#define MAX_NUMBER (UINT64_C(1) << 48)

static const char *const COUNT_NAMES[LOSS_COUNTS] = {
    [LOSS_CORRUPTED] = "corrupted",
    [LOSS_RUNS] = "runs",
    [LOSS_OUTAGES] = "outages",
    [LOSS_REPEATS] = "repeats",
    [LOSS_REPEATS_LOST] = "repeats_lost",
    [LOSS_FORWARD] = "forward",
    [LOSS_RETURN] = "return",
};

static void put_if_any(json_t *object, const char *key, uint64_t count)
{
    if (count)
        put_count(object, key, count);
}

json_t *flow_json(struct flow flow)
{
    json_t *object = json_object();
    put_count(object, "source_port", flow.source_port);
    put_if_any(object, "flow_label", flow.label);
    return object;
}

json_t *loss_detail_json(const struct loss_detail *detail)
{
    json_t *object = json_object(), *shapes = put_list(object, "shapes");
    for (uint32_t i = 0; i < detail->shape_count; i++) {
        const struct shape_tally *tally = &detail->shapes[i];
        json_t *entry = json_object();
        put_count(entry, "dscp", tally->shape.dscp);
        put_text(entry, "padding",
                 tally->shape.padding ? padding_name(tally->shape.padding) : NULL);
        put_count(entry, "sent", tally->sent);
        put_count(entry, "lost", tally->lost);
        json_array_append_new(shapes, entry);
    }
    for (int i = 0; i < LOSS_COUNTS; i++)
        put_if_any(object, COUNT_NAMES[i], detail->of[i]);
    put_if_any(object, "largest_passed", detail->largest_passed);
    put_if_any(object, "smallest_failed", detail->smallest_failed);
    json_t *flows = detail->flow_count ? put_list(object, "flows") : NULL;
    for (uint32_t i = 0; i < detail->flow_count; i++)
        json_array_append_new(flows, flow_json(detail->flows[i]));
    json_t *moments = detail->lacks_moments ? NULL : put_list(object, "moments_ms");
    for (uint32_t i = 0; moments && i < detail->moment_count; i++)
        json_array_append_new(moments, json_integer(detail->moments_ms[i]));
    return object;
}

/* Like a cursor, it is checked once, after the reads. */
struct reading {
    struct error *error;
    bool ok;
};

static uint64_t read_number(struct reading *reading, const json_t *value, const char *what,
                            uint64_t most)
{
    char spare[32];
    const char *text = document_scalar(value, spare);
    uint64_t number = 0;
    if (value && reading->ok && !parse_whole(text ? text : "", 0, most, &number, reading->error))
        reading->ok = FAIL_WITHIN(reading->error, "%s", what);
    return number;
}

static uint64_t read_key(struct reading *reading, const json_t *object, const char *key,
                         uint64_t most)
{
    return read_number(reading, document_member(object, key), key, most);
}

static void read_shape(struct reading *reading, const json_t *entry, struct loss_detail *detail)
{
    const char *padding = json_string_value(document_member(entry, "padding"));
    struct shape_tally tally = {{(uint8_t)read_key(reading, entry, "dscp", MAX_DSCP)},
                                read_key(reading, entry, "sent", MAX_NUMBER),
                                read_key(reading, entry, "lost", MAX_NUMBER)};
    while (padding && tally.shape.padding < PADDINGS &&
           strcasecmp(padding, padding_name(tally.shape.padding)) != 0)
        tally.shape.padding++;
    if (tally.shape.padding < PADDINGS)
        loss_detail_add_shape(detail, tally);
    else
        reading->ok =
            FAIL(reading->error, "padding: expected zeros, ones, alternating or random, not \"%s\"",
                 padding);
}

bool loss_detail_from_json(const json_t *object, struct loss_detail *detail, struct error *error)
{
    struct reading reading = {error, true};
    const json_t *shapes = document_member(object, "shapes");
    const json_t *flows = document_member(object, "flows");
    const json_t *moments = document_member(object, "moments_ms");
    for (size_t i = 0; i < json_array_size(shapes); i++)
        read_shape(&reading, json_array_get(shapes, i), detail);
    for (int i = 0; i < LOSS_COUNTS; i++)
        detail->of[i] = read_key(&reading, object, COUNT_NAMES[i], MAX_NUMBER);
    detail->largest_passed = (uint32_t)read_key(&reading, object, "largest_passed", UINT16_MAX);
    detail->smallest_failed = (uint32_t)read_key(&reading, object, "smallest_failed", UINT16_MAX);
    for (size_t i = 0; i < json_array_size(flows); i++) {
        const json_t *flow = json_array_get(flows, i);
        loss_detail_add_flow(
            detail,
            (struct flow){(uint16_t)read_key(&reading, flow, "source_port", UINT16_MAX),
                          (uint32_t)read_key(&reading, flow, "flow_label", MAX_FLOW_LABEL)});
    }
    detail->lacks_moments = !json_array_size(moments);
    for (size_t i = 0; i < json_array_size(moments); i++)
        loss_detail_add_moment(detail, (int64_t)read_number(&reading, json_array_get(moments, i),
                                                            "moments_ms", MAX_NUMBER));
    return reading.ok;
}

void loss_detail_pack(const struct loss_detail *detail, struct buffer *packed)
{
    buffer_number(packed, detail->shape_count, 1);
    for (uint32_t i = 0; i < detail->shape_count; i++) {
        buffer_number(packed, detail->shapes[i].shape.dscp, 1);
        buffer_number(packed, detail->shapes[i].shape.padding, 1);
        buffer_varint(packed, detail->shapes[i].sent);
        buffer_varint(packed, detail->shapes[i].lost);
    }
    for (int i = 0; i < LOSS_COUNTS; i++)
        buffer_varint(packed, detail->of[i]);
    buffer_number(packed, detail->largest_passed, 2);
    buffer_number(packed, detail->smallest_failed, 2);
    buffer_number(packed, detail->flow_count, 1);
    for (uint32_t i = 0; i < detail->flow_count; i++) {
        buffer_number(packed, detail->flows[i].source_port, 2);
        buffer_number(packed, detail->flows[i].label, 3);
    }
    uint32_t moments = detail->lacks_moments ? 0 : detail->moment_count;
    buffer_number(packed, moments, 1);
    for (uint32_t i = 0; i < moments; i++)
        buffer_number(packed, (uint64_t)detail->moments_ms[i], 6);
}

bool loss_detail_unpack(struct cursor *in, struct loss_detail *detail)
{
    for (int left = cursor_u8(in); left > 0; left--) {
        struct shape_tally tally;
        tally.shape.dscp = cursor_u8(in);
        tally.shape.padding = cursor_u8(in);
        tally.sent = cursor_varint(in);
        tally.lost = cursor_varint(in);
        if (tally.shape.dscp > MAX_DSCP || tally.shape.padding >= PADDINGS)
            return false;
        loss_detail_add_shape(detail, tally);
    }
    for (int i = 0; i < LOSS_COUNTS; i++)
        detail->of[i] = cursor_varint(in);
    detail->largest_passed = cursor_u16(in);
    detail->smallest_failed = cursor_u16(in);
    for (int left = cursor_u8(in); left > 0; left--) {
        uint16_t port = cursor_u16(in);
        loss_detail_add_flow(detail, (struct flow){port, cursor_number(in, 3) & MAX_FLOW_LABEL});
    }
    int moments = cursor_u8(in);
    detail->lacks_moments = !moments;
    for (; moments > 0; moments--)
        loss_detail_add_moment(detail, (int64_t)cursor_number(in, 6));
    return true;
}
