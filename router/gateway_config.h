/* The "site" and "ingress" of a router's config: the two parts that it can play in RFC 9125. */
#ifndef ROUTER_GATEWAY_CONFIG_H
#define ROUTER_GATEWAY_CONFIG_H

#include "bgp/config.h"
#include "bgp/tunnel.h"

/* What the speaker does not need to know of our site. */
struct own_gateway {
    struct address discovery; /* absent if we are no gateway */
    struct tunnel tunnel;     /* with no MAC address yet */
    char device[IF_NAMESIZE]; /* for VXLAN */
};

struct ingress_config {
    bool is_on;
    char device[IF_NAMESIZE];       /* for VXLAN, or empty */
    struct address source, source6; /* of probes; the second may be absent */
    struct prefix_list targets;     /* hosts in remote sites */
    int64_t interval_ns;
    uint32_t misses;
};

/* The rest of the speaker's config must have been read. */
bool read_site(const struct document *document, struct speaker_config *speaker,
               struct own_gateway *gateway, struct error *error);
bool read_ingress(const struct document *document, const struct speaker_config *speaker,
                  struct ingress_config *config, struct error *error);

#endif
