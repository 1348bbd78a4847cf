/* The "egress" of a router's config: its peering SIDs (RFC 9086). */
#ifndef ROUTER_EGRESS_CONFIG_H
#define ROUTER_EGRESS_CONFIG_H

#include "bgp/config.h"
#include "bgp/link_state.h"

/* Either may be absent. */
struct peering_sid {
    uint32_t label;
    struct address sid6;
};

struct egress_link {
    char interface[IF_NAMESIZE];
    struct address address, address6; /* the peer's; one at least */
    struct peering_sid sid;
};

struct egress_peer {
    uint32_t session;     /* the number of its BGP peer, or NONE */
    struct bgp_node node; /* a session gives the router ID */
    struct peering_sid sid, set;
    struct egress_link *links;
    size_t link_count;
};

/* Starts zeroed. */
struct egress_config {
    struct egress_peer *peers;
    size_t count;
    struct intern labels, sids; /* all that they have */
};

/* The speaker's part must have been read. Call egress_config_free whatever the outcome. */
bool read_egress(const struct document *document, const struct speaker_config *speaker,
                 struct egress_config *config, struct error *error);
void egress_config_free(struct egress_config *config);

/* Reads the name of an interface, and leaves it alone if the key is absent. */
bool read_interface(const struct document *document, const json_t *object, const char *key,
                    char name[static IF_NAMESIZE], struct error *error);

#endif
