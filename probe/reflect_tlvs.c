#include "probe/reflect_tlvs.h"

#include <string.h>

#include "probe/stamp_wire.h"

#define UNDERSTOOD 0 /* as flags */
#define REPLY_REQUESTED 1
#define CONTROL_CODE_LENGTH 4
#define SID_LENGTH 16

struct tlv {
    uint8_t *flags; /* its first byte */
    uint8_t type;
    uint8_t *value;
    size_t length;
    bool is_cut_short; /* and then the value is empty */
};

struct tlv_walk {
    uint8_t *next;
    size_t left;
};

static bool next_tlv(struct tlv_walk *walk, struct tlv *tlv)
{
    if (!walk->left)
        return false;
    struct cursor in = cursor_over(walk->next + 1, walk->left - 1);
    uint8_t type = cursor_u8(&in);
    size_t length = cursor_u16(&in);
    bool is_whole = !in.failed && length <= in.left;
    size_t size = is_whole ? TLV_HEADER + length : walk->left;
    *tlv = (struct tlv){.flags = walk->next, .type = type, .is_cut_short = !is_whole};
    tlv->length = is_whole ? length : 0;
    tlv->value = walk->next + size - tlv->length;
    walk->next += size;
    walk->left -= size;
    return true;
}

static bool holds_address(const struct tlv *tlv)
{
    return tlv->length == 4 || tlv->length == 16;
}

static struct address address_in(const struct tlv *tlv)
{
    return address_from_bytes(tlv->length == 4 ? AF_INET : AF_INET6, tlv->value);
}

static bool read_labels(const struct tlv *stack, struct steering *steering)
{
    if (stack->length / LABEL_LENGTH > MAX_SEGMENTS)
        return false;
    steering->plane = PLANE_MPLS;
    for (struct cursor in = cursor_over(stack->value, stack->length); in.left; steering->count++) {
        uint32_t entry = cursor_u32(&in);
        uint8_t ttl = (uint8_t)entry;
        steering->labels[steering->count] = entry >> 12;
        steering->label_ttls[steering->count] = ttl ? ttl : UINT8_MAX;
    }
    return true;
}

static bool read_sids(const struct tlv *list, const struct address *sender,
                      struct steering *steering)
{
    size_t count = list->length / SID_LENGTH;
    /* The headers end with the sender in any case. */
    if (memcmp(list->value + list->length - SID_LENGTH, sender->bytes, SID_LENGTH) == 0)
        count--;
    if (sender->family != AF_INET6 || count > MAX_SEGMENTS)
        return false;
    for (size_t i = 0; i < count; i++) {
        steering->sids[i] = address_from_bytes(AF_INET6, list->value + i * SID_LENGTH);
        if (!address_is_unicast(&steering->sids[i]))
            return false;
    }
    steering->plane = PLANE_SRV6;
    steering->count = (uint32_t)count;
    return true;
}

/* The first sub-TLV of each kind. One that is absent is zeroed. */
struct return_path {
    struct tlv control, address, segments;
};

/* Flags each as unused for now. False if one is malformed. */
static bool sort_sub_tlvs(const struct tlv *outer, struct return_path *path)
{
    struct tlv_walk walk = {outer->value, outer->length};
    for (struct tlv sub; next_tlv(&walk, &sub);) {
        struct tlv *kind = NULL;
        bool is_sound = !sub.is_cut_short;
        if (sub.type == RETURN_CONTROL_CODE) {
            kind = &path->control;
            is_sound = sub.length == CONTROL_CODE_LENGTH;
        } else if (sub.type == RETURN_ADDRESS) {
            kind = &path->address;
            is_sound = holds_address(&sub);
        } else if (sub.type == RETURN_LABEL_STACK || sub.type == RETURN_SEGMENT_LIST) {
            size_t entry = sub.type == RETURN_LABEL_STACK ? LABEL_LENGTH : SID_LENGTH;
            kind = &path->segments;
            is_sound = sub.length && sub.length % entry == 0;
        }
        *sub.flags = TLV_UNRECOGNISED | (is_sound ? 0 : TLV_MALFORMED);
        if (!is_sound)
            return false;
        if (kind && !kind->flags)
            *kind = sub;
    }
    return outer->length > 0;
}

static bool follow(const struct return_path *path, const struct address *sender,
                   struct tlv_wishes *wishes)
{
    /* A control code overrides the rest. Every reply takes the same link, which is its other wish.
     */
    if (path->control.flags) {
        wishes->wants_no_reply = !(path->control.value[CONTROL_CODE_LENGTH - 1] & REPLY_REQUESTED);
        *path->control.flags = UNDERSTOOD;
        return true;
    }
    if (path->address.flags) {
        struct address address = address_in(&path->address);
        if (!address_equal(&address, sender))
            return false;
        *path->address.flags = UNDERSTOOD;
    }
    if (!path->segments.flags)
        return path->address.flags != NULL;
    if (!(path->segments.type == RETURN_LABEL_STACK
              ? read_labels(&path->segments, &wishes->steering)
              : read_sids(&path->segments, sender, &wishes->steering)))
        return false;
    *path->segments.flags = UNDERSTOOD;
    return true;
}

/* Each of these returns the TLV's flags for the reply. */

static uint8_t answer_return_path(const struct tlv *tlv, const struct tlv_facts *facts,
                                  struct tlv_wishes *wishes)
{
    struct return_path path = {0};
    if (wishes->return_path) /* only the first counts */
        return TLV_UNRECOGNISED;
    wishes->return_path = tlv->flags;
    if (!sort_sub_tlvs(tlv, &path))
        return TLV_UNRECOGNISED | TLV_MALFORMED;
    return follow(&path, &facts->sender, wishes) ? UNDERSTOOD : TLV_UNRECOGNISED;
}

static uint8_t answer_destination_node(const struct tlv *tlv, const struct tlv_facts *facts,
                                       struct tlv_wishes *wishes)
{
    if (!holds_address(tlv))
        return TLV_MALFORMED;
    struct address node = address_in(tlv);
    if (!prefix_set_has(facts->own_addresses, &node))
        return TLV_UNRECOGNISED;
    if (node.family == facts->sender.family && !address_is_link_local(&node))
        wishes->reply_source = node;
    return UNDERSTOOD;
}

static uint8_t answer_direct_measurement(const struct tlv *tlv, const struct tlv_facts *facts)
{
    if (tlv->length != DIRECT_MEASUREMENT_LENGTH)
        return TLV_MALFORMED;
    store_number(tlv->value + 4, facts->received, 4);
    store_number(tlv->value + 8, facts->sent, 4);
    return UNDERSTOOD;
}

static uint8_t answer(const struct tlv *tlv, const struct tlv_facts *facts,
                      struct tlv_wishes *wishes)
{
    switch (tlv->type) {
    case TLV_EXTRA_PADDING:
        wishes->padding += tlv->length;
        return UNDERSTOOD;
    case TLV_DIRECT_MEASUREMENT:
        return answer_direct_measurement(tlv, facts);
    case TLV_DESTINATION_NODE:
        return answer_destination_node(tlv, facts, wishes);
    case TLV_RETURN_PATH:
        return answer_return_path(tlv, facts, wishes);
    default:
        return TLV_UNRECOGNISED;
    }
}

// NOLINTNEXTLINE(readability-non-const-parameter): it is written through the walk
struct tlv_wishes tlvs_answer(uint8_t *tlvs, size_t length, const struct tlv_facts *facts)
{
    struct tlv_wishes wishes = {0};
    struct tlv_walk walk = {tlvs, length};
    for (struct tlv tlv; next_tlv(&walk, &tlv);) {
        // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): only an empty cursor is over NULL
        *tlv.flags = answer(&tlv, facts, &wishes) | (tlv.is_cut_short ? TLV_MALFORMED : 0);
        if (*tlv.flags & TLV_MALFORMED) /* the rest goes back as it came */
            break;
    }
    return wishes;
}

void tlvs_refuse_return_path(struct tlv_wishes *wishes)
{
    *wishes->return_path |= TLV_UNRECOGNISED;
    wishes->steering.count = 0;
}

// NOLINTNEXTLINE(readability-non-const-parameter): it is written through the walk
void tlvs_cut_padding(uint8_t *tlvs, size_t length, size_t excess)
{
    struct tlv_walk walk = {tlvs, length};
    for (struct tlv tlv; excess && next_tlv(&walk, &tlv);) {
        if (tlv.type != TLV_EXTRA_PADDING)
            continue;
        size_t cut = excess < tlv.length ? excess : tlv.length;
        store_number(tlv.value - 2, tlv.length - cut, 2);
        walk.next = memmove(walk.next - cut, walk.next, walk.left);
        excess -= cut;
    }
}
