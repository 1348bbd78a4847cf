#include "bgp/nlri.h"

#include <string.h>

#include "bgp/link_state.h"

#define LABEL_BITS 24
#define LABEL_SHIFT 4
#define BOTTOM_OF_STACK 1U
#define WITHDRAWN_LABEL 0x800000

/*
 * Without capability 8 there is one label, whatever its S bit (RFC 8277 section 2.2). Older
 * speakers send stacks all the same, and repeat them in withdrawals; that shows where the rest is
 * too long to be a prefix.
 */
static bool read_stack(struct cursor *in, unsigned *bits, unsigned most_bits, bool has_stacks,
                       bool is_withdrawal, struct label_stack *stack)
{
    for (bool is_last = false; !is_last; *bits -= LABEL_BITS) {
        if (*bits < LABEL_BITS || stack->depth == MAX_STACK_DEPTH)
            return false;
        uint32_t field = (uint32_t)cursor_number(in, LABEL_BITS / 8);
        stack->labels[stack->depth++] = field >> LABEL_SHIFT;
        bool is_filler = is_withdrawal && (field == WITHDRAWN_LABEL || !field);
        is_last =
            field & BOTTOM_OF_STACK || ((!has_stacks || is_filler || *bits < 2 * LABEL_BITS) &&
                                        *bits - LABEL_BITS <= most_bits);
    }
    stack->depth = is_withdrawal ? 0 : stack->depth;
    return true;
}

bool nlri_read(struct cursor *in, enum family family, const struct dialect *dialect,
               bool is_withdrawal, struct nlri *nlri)
{
    struct address address = {.family = family_is_ipv6(family) ? AF_INET6 : AF_INET};
    nlri->path_id = family_in(dialect->receives_path_ids, family) ? cursor_u32(in) : 0;
    nlri->stack.depth = 0;
    nlri->link_state = family == LINK_STATE ? link_state_take(in) : (struct cursor){0};
    if (family == LINK_STATE) {
        nlri->prefix = (struct prefix){0};
        return !in->failed;
    }
    unsigned bits = cursor_u8(in), most_bits = 8 * (unsigned)address_length(&address);
    bool has_stacks = dialect->most_labels[family] > 0;
    if (family_is_labeled(family) &&
        !read_stack(in, &bits, most_bits, has_stacks, is_withdrawal, &nlri->stack))
        return false;
    const uint8_t *bytes = cursor_take(in, (bits + 7) / 8);
    if (in->failed || bits > most_bits)
        return false;
    memcpy(address.bytes, bytes, (bits + 7) / 8);
    nlri->prefix = prefix_of(&address, bits);
    return true;
}

void nlri_write(struct buffer *out, enum family family, const struct dialect *dialect,
                const struct nlri *nlri)
{
    uint32_t depth = nlri->stack.depth;
    bool is_filler = family_is_labeled(family) && !depth;
    if (family_in(dialect->sends_path_ids, family))
        buffer_number(out, nlri->path_id, 4);
    if (family == LINK_STATE) {
        buffer_append(out, nlri->link_state.next, nlri->link_state.left);
        return;
    }
    buffer_number(out, nlri->prefix.length + LABEL_BITS * (depth + is_filler), 1);
    if (is_filler)
        buffer_number(out, WITHDRAWN_LABEL, LABEL_BITS / 8);
    for (uint32_t i = 0; i < depth; i++)
        buffer_number(out, nlri->stack.labels[i] << LABEL_SHIFT | (i + 1 == depth), LABEL_BITS / 8);
    buffer_append(out, nlri->prefix.address.bytes, (nlri->prefix.length + 7U) / 8);
}
