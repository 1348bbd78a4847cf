/* Packs routes into UPDATEs: those that follow each other with equal attributes share one. */
#ifndef BGP_UPDATE_WRITE_H
#define BGP_UPDATE_WRITE_H

#include "bgp/attributes.h"
#include "bgp/nlri.h"

/* How attributes change on their way to a peer. Zeroed, they pass as they are. */
struct rewrite {
    uint32_t prepended_as, prepended_cluster;
    uint64_t aigp_increase;
    bool drops_aigp;
    bool drops_segment_routing; /* the Prefix-SID and tunnel attributes */
    bool drops_origin_marks;
    bool passes_prefix_sid_as_unknown;
    struct cursor tunnels; /* unless empty, in place of the route's own */
};

/* Set the first two, and zero the rest. */
struct update_writer {
    const struct dialect *dialect;
    struct buffer *out;

    enum family family;
    bool is_withdrawal;
    struct buffer attributes, next_hop, routes; /* of the UPDATE being filled */
    struct buffer scratch;
};

/* Ends the UPDATE being filled, and sets the attributes of the next; NULL for withdrawals. */
void update_begin(struct update_writer *writer, enum family family,
                  const struct attribute_view *attributes, uint32_t index,
                  const struct rewrite *rewrite);

/* False if the attributes leave no room for it in a message. */
bool update_add(struct update_writer *writer, const struct nlri *nlri);
void update_flush(struct update_writer *writer);
void update_writer_free(struct update_writer *writer);

void end_of_rib_write(struct buffer *out, enum family family);

#endif
