/* Turns a request's TLVs into its reply's, in place: RFC 8972 section 4 and RFC 9503. */
#ifndef PROBE_REFLECT_TLVS_H
#define PROBE_REFLECT_TLVS_H

#include "probe/headers.h"
#include "probe/reflect_prefixes.h"

struct tlv_facts {
    struct address sender;
    const struct prefix_set *own_addresses;
    uint32_t received, sent; /* with this request and its reply */
};

/* What the TLVs ask of the reply. */
struct tlv_wishes {
    bool wants_no_reply;
    struct address reply_source; /* absent unless one is named */
    struct steering steering;
    uint8_t *return_path; /* the TLV that was heeded, or NULL */
    size_t padding;       /* bytes that tlvs_cut_padding can take */
};

struct tlv_wishes tlvs_answer(uint8_t *tlvs, size_t length, const struct tlv_facts *facts);

/* Falls back on plain IP, and flags the Return Path TLV to say so. */
void tlvs_refuse_return_path(struct tlv_wishes *wishes);

/* Takes `excess` bytes out of answered TLVs, and moves up what follows. */
void tlvs_cut_padding(uint8_t *tlvs, size_t length, size_t excess);

#endif
