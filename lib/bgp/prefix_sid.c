#include "bgp/prefix_sid.h"

#define LABEL_INDEX_TLV 1
#define ORIGINATOR_SRGB_TLV 3
#define LABEL_INDEX_LENGTH 7
#define FLAGS_LENGTH 2
#define RANGE_LENGTH 6

/* Unlike a label in NLRI, a range's base is a plain 24-bit number. */
static void read_srgb(struct cursor ranges, struct srgb *srgb)
{
    cursor_take(&ranges, FLAGS_LENGTH);
    while (ranges.left) {
        struct error unused;
        uint64_t base = cursor_number(&ranges, 3), size = cursor_number(&ranges, 3);
        if (!srgb_add(srgb, base, base + size - 1, &unused)) {
            *srgb = (struct srgb){0};
            return;
        }
    }
}

bool prefix_sid_read(struct cursor value, struct prefix_sid *sid)
{
    *sid = (struct prefix_sid){.index = NONE};
    size_t length = value.left;
    for (bool has_srgb = false; value.left;) {
        uint8_t type = cursor_u8(&value);
        struct cursor tlv = cursor_part(&value, cursor_u16(&value));
        if (value.failed || !type || (type == LABEL_INDEX_TLV && tlv.left != LABEL_INDEX_LENGTH) ||
            (type == ORIGINATOR_SRGB_TLV &&
             (tlv.left < RANGE_LENGTH || tlv.left % RANGE_LENGTH != FLAGS_LENGTH)))
            return false;
        if (type == LABEL_INDEX_TLV && !sid->index_offset) {
            sid->index = (uint32_t)cursor_number(&tlv, LABEL_INDEX_LENGTH);
            sid->index_offset = length - value.left - sizeof sid->index;
        } else if (type == ORIGINATOR_SRGB_TLV && !has_srgb) {
            read_srgb(tlv, &sid->srgb);
            has_srgb = true;
        }
    }
    return length > 0;
}

void prefix_sid_write(struct buffer *out, uint32_t index, const struct srgb *srgb)
{
    buffer_number(out, LABEL_INDEX_TLV, 1);
    buffer_number(out, LABEL_INDEX_LENGTH, 2);
    buffer_number(out, index, LABEL_INDEX_LENGTH);
    if (!srgb || !srgb->count)
        return;
    buffer_number(out, ORIGINATOR_SRGB_TLV, 1);
    buffer_number(out, FLAGS_LENGTH + RANGE_LENGTH * srgb->count, 2);
    buffer_number(out, 0, FLAGS_LENGTH);
    for (uint32_t r = 0; r < srgb->count; r++) {
        buffer_number(out, srgb->ranges[r].first, 3);
        buffer_number(out, srgb->ranges[r].last - srgb->ranges[r].first + 1, 3);
    }
}
