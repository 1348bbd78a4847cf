/*
 * What one peer has been told, and which destinations it has yet to hear about.
 *
 * UPDATEs are made from the RIB only when the peer has room for them. So a peer that stops reading
 * costs a few bytes a destination, however much changes meanwhile, and holds up no other.
 */
#ifndef BGP_OUTBOX_H
#define BGP_OUTBOX_H

#include "bgp/site.h"

/* Set the first three, and zero the rest. */
struct outbox {
    struct peer *peer;
    struct rib *rib;
    const struct site *site;

    uint64_t *sent; /* by destination: a bit for each path slot */
    uint64_t *due;  /* a bit a destination */
    size_t words;   /* of `due`; `sent` has 64 times as many */
    size_t position;
    uint32_t due_count, sent_count;
    family_set owes_end_of_rib;
};

/* Call it on every change, and before a destination is pruned. */
void outbox_note(struct outbox *outbox, const struct destination *destination, bool has_new_best);
void outbox_note_all(struct outbox *outbox, family_set families);

/* Sends what there is room for. */
void outbox_flush(struct outbox *outbox);
void outbox_free(struct outbox *outbox);

#endif
