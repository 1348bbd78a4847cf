/* One prefix in an UPDATE, with its path identifier and labels: RFC 4271, 7911, 8277, 9552. */
#ifndef BGP_NLRI_H
#define BGP_NLRI_H

#include "base/cursor.h"
#include "base/labels.h"
#include "base/prefix.h"
#include "bgp/protocol.h"

struct nlri {
    struct prefix prefix;
    uint32_t path_id;
    struct label_stack stack; /* empty in unlabeled families and in withdrawals */
    struct cursor link_state; /* in that family the whole NLRI, borrowed, and there is no prefix */
};

/* False if it is malformed. */
bool nlri_read(struct cursor *in, enum family family, const struct dialect *dialect,
               bool is_withdrawal, struct nlri *nlri);

/* In a labeled family, an empty stack makes it a withdrawal. */
void nlri_write(struct buffer *out, enum family family, const struct dialect *dialect,
                const struct nlri *nlri);

#endif
