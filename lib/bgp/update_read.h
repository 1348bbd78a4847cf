/* Decodes an UPDATE. It is checked as a whole before any of its routes is handed on. */
#ifndef BGP_UPDATE_READ_H
#define BGP_UPDATE_READ_H

#include "bgp/attribute_read.h"
#include "bgp/nlri.h"

struct route_change {
    enum family family;
    struct nlri nlri;
    const struct attribute_view *attributes; /* NULL for a withdrawal */
    uint32_t index;                          /* of the Prefix-SID, or NONE */
};

struct nlri_list {
    enum family family;
    bool is_withdrawal;
    struct cursor bytes;
    struct attribute_view attributes;
};

/* Starts zeroed, and can be used again. What it holds borrows from the message. */
struct update {
    struct attribute_reader attributes; /* which says of any damage */
    const struct dialect *dialect;
    struct nlri_list lists[4];
    unsigned list_count, next_list;
    enum family end_of_rib; /* FAMILY_COUNT unless it is that marker: RFC 4724 */
};

/* False if the session must end. Routes of families that were not agreed on are passed over. */
bool update_read(struct update *update, struct cursor body, const struct dialect *dialect,
                 struct notice *notice);

/* Withdrawals come first. False after the last change. */
bool update_next(struct update *update, struct route_change *change);

void update_free(struct update *update);

#endif
