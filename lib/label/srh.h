/* The Segment Routing Header (RFC 8754) that a host puts on its own packets. */
#ifndef LABEL_SRH_H
#define LABEL_SRH_H

#include "base/address.h"

#define MAX_SIDS 8
#define MAX_SRH_LENGTH (8 + 16 * (MAX_SIDS + 1))

struct sid_list {
    uint32_t count;
    struct address items[MAX_SIDS]; /* the first segment first */
    /* Into the packet, whose destination is then the last segment. Else it goes on an outer header.
     */
    bool is_inserted;
};

/* Leaves the Next Header zero, as it does the destination of an inserted one. Returns the length.
 */
size_t srh_write(const struct sid_list *sids, uint16_t tag, uint8_t srh[static MAX_SRH_LENGTH]);

#endif
