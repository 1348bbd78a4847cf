#include "bgp/as_path.h"

#include "bgp/protocol.h"

enum segment_type { AS_SET = 1, AS_SEQUENCE, CONFEDERATION_SEQUENCE, CONFEDERATION_SET };

bool as_path_read(struct cursor wire, size_t width, bool is_external, struct buffer *out)
{
    while (wire.left) {
        unsigned type = cursor_u8(&wire), count = cursor_u8(&wire);
        if (!type || type > (is_external ? AS_SEQUENCE : CONFEDERATION_SET) || !count)
            return false;
        buffer_number(out, type << 8 | count, 2);
        for (unsigned i = 0; i < count; i++) {
            uint64_t asn = cursor_number(&wire, width);
            if (!asn) /* cut short, or AS 0: RFC 7607 */
                return false;
            buffer_number(out, asn, 4);
        }
    }
    return true;
}

bool as_walk_next(struct as_walk *walk)
{
    if (!walk->rest.left)
        return false;
    if (!walk->left_in_segment) {
        walk->segment_type = cursor_u8(&walk->rest);
        walk->left_in_segment = cursor_u8(&walk->rest);
    }
    walk->left_in_segment--;
    walk->asn = cursor_u32(&walk->rest);
    return !walk->rest.failed;
}

bool as_walk_in_sequence(const struct as_walk *walk)
{
    return walk->segment_type == AS_SEQUENCE;
}

/* A set counts once, at its end. */
static bool counts_as_hop(const struct as_walk *walk)
{
    return as_walk_in_sequence(walk) || (walk->segment_type == AS_SET && !walk->left_in_segment);
}

unsigned as_path_length(struct cursor path)
{
    unsigned length = 0;
    for (struct as_walk walk = {path}; as_walk_next(&walk);)
        length += counts_as_hop(&walk);
    return length;
}

bool as_path_has(struct cursor path, uint32_t asn)
{
    for (struct as_walk walk = {path}; as_walk_next(&walk);)
        if (walk.asn == asn)
            return true;
    return false;
}

uint32_t as_path_first(struct cursor path)
{
    struct as_walk walk = {path};
    return as_walk_next(&walk) && as_walk_in_sequence(&walk) ? walk.asn : 0;
}

void as_path_merge(struct buffer *path, struct cursor as4_path)
{
    struct as_walk walk = {cursor_over(path->bytes, path->length)};
    unsigned length = as_path_length(walk.rest), tail = as_path_length(as4_path);
    if (tail > length)
        return;
    size_t segment = 0;
    for (unsigned kept = 0; kept < length - tail; kept += counts_as_hop(&walk)) {
        if (!walk.left_in_segment)
            segment = path->length - walk.rest.left;
        as_walk_next(&walk);
    }
    if (walk.left_in_segment)
        ((uint8_t *)path->bytes)[segment + 1] -= (uint8_t)walk.left_in_segment;
    path->length -= walk.rest.left;
    buffer_append(path, as4_path.next, as4_path.left);
}

static bool write_number(struct buffer *out, uint32_t asn, size_t width)
{
    bool is_too_wide = width == 2 && asn > UINT16_MAX;
    buffer_number(out, is_too_wide ? AS_TRANS : asn, width);
    return is_too_wide;
}

bool as_path_write(struct buffer *out, struct cursor path, uint32_t prepended, size_t width)
{
    bool is_too_wide = false;
    size_t open_count = 0; /* where the count of the prepended number's segment is */
    if (prepended) {
        buffer_number(out, AS_SEQUENCE << 8 | 1, 2);
        open_count = out->length - 1;
        is_too_wide = write_number(out, prepended, width);
    }
    while (path.left && !path.failed) {
        unsigned type = cursor_u8(&path), count = cursor_u8(&path);
        struct cursor numbers = cursor_part(&path, (size_t)4 * count);
        if (prepended && type >= CONFEDERATION_SEQUENCE)
            continue;
        if (open_count && type == AS_SEQUENCE && count < UINT8_MAX)
            ((uint8_t *)out->bytes)[open_count] += (uint8_t)count;
        else
            buffer_number(out, type << 8 | count, 2);
        open_count = 0;
        while (numbers.left)
            is_too_wide |= write_number(out, cursor_u32(&numbers), width);
    }
    return is_too_wide;
}
