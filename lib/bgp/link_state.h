/*
 * BGP-LS (RFC 9552), as far as egress peer engineering needs it: RFC 9086 and RFC 9514. Any other
 * NLRI is opaque, and only its length is looked at.
 */
#ifndef BGP_LINK_STATE_H
#define BGP_LINK_STATE_H

#include "base/address.h"
#include "base/buffer.h"
#include "base/cursor.h"

struct bgp_node {
    uint32_t asn, router_id;
};

/* What one NLRI and its attribute say of one egress peer. Zeroed fields are absent. */
struct peering {
    struct bgp_node border, peer;
    bool is_adjacency; /* it is about one link to the peer, and not about the session */
    uint32_t link_id;
    struct address local, address, address6; /* the border's, and the peer's */
    uint32_t label, set_label;               /* the first is the PeerNode or the PeerAdj SID */
    struct address sid6, set_sid6;
};

/* Takes the next whole NLRI from a list. */
struct cursor link_state_take(struct cursor *list);

/* Whether the attribute's TLVs fill it exactly. */
bool link_state_is_framed(struct cursor attribute);

/* Set the first two, and zero the rest. The attribute may be a failed cursor. */
struct peering_walk {
    struct cursor nlri, attribute;
    bool is_done;
};

/* A link NLRI has one peering, and an SRv6 SID one for each peer of its set. */
bool peering_next(struct peering_walk *walk, struct peering *peering);

/* A link NLRI. It has room for an adjacency's SRv6 SID, but not for those of a session or set. */
void peering_write_link(struct buffer *nlri, struct buffer *attribute,
                        const struct peering *peering);

/* An SRv6 SID NLRI, to whose attribute each peer is then added. */
void peering_write_sid(struct buffer *nlri, struct buffer *attribute, struct bgp_node border,
                       const struct address *sid);
void peering_add_peer(struct buffer *attribute, struct bgp_node peer, bool is_set);

#endif
