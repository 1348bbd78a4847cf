/* The value of the BGP Prefix-SID attribute: RFC 8669. */
#ifndef BGP_PREFIX_SID_H
#define BGP_PREFIX_SID_H

#include "base/cursor.h"
#include "base/labels.h"

struct prefix_sid {
    uint32_t index;      /* NONE without a Label-Index TLV */
    size_t index_offset; /* of its four bytes in the value */
    struct srgb srgb;    /* the originator's; unknown if absent or not made of valid labels */
};

/* False if it is malformed. */
bool prefix_sid_read(struct cursor value, struct prefix_sid *sid);
void prefix_sid_write(struct buffer *out, uint32_t index, const struct srgb *srgb);

#endif
