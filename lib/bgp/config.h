/* How a speaker and its peers are set up: see spinewalk-bgp(5). */
#ifndef BGP_CONFIG_H
#define BGP_CONFIG_H

#include <net/if.h>

#include "base/clock.h"
#include "base/labels.h"
#include "bgp/filter.h"
#include "bgp/protocol.h"

#define MAX_PASSWORD 80 /* the kernel's limit for TCP MD5 */

struct peer_config {
    char name[96]; /* for logs and tables */
    struct address address, local_address;
    char interface[IF_NAMESIZE]; /* or empty */
    uint16_t port;
    uint32_t asn;
    bool is_passive;
    int64_t hold_ns, retry_ns;
    char password[MAX_PASSWORD + 1];
    uint32_t most_hops; /* for TTL security; 0 without it */
    family_set families;
    bool receives_paths, sends_paths;
    uint32_t most_routes; /* 0 for no limit */

    /* The rest matters only to a speaker that routes. */
    struct address next_hop, next_hop6;
    bool is_client, sets_next_hop_self;
    bool gets_prefix_sid, has_aigp, is_boundary, is_backbone;
    uint32_t aigp_cost;
    struct filter import, export;
};

struct network {
    struct prefix prefix;
    uint32_t index; /* or NONE */
    bool is_loopback, is_anycast;
    bool has_aigp;
    uint64_t aigp;
};

/* Of a gateway: RFC 9125. */
struct site_config {
    uint64_t target; /* the site's route target; 0 if we are no gateway */
    struct prefix_list prefixes;
};

/* Starts zeroed, which is a speaker that does not listen. */
struct speaker_config {
    uint32_t asn, router_id;
    bool listens;
    struct address listen_address; /* absent for all */
    uint16_t listen_port;
    struct peer_config *peers;
    size_t peer_count, peer_capacity;

    /* The rest matters only to a speaker that routes. */
    uint32_t cluster_id, most_paths;
    struct srgb srgb;
    bool lacks_prefix_sid;
    struct prefix_list internal;
    struct network *networks;
    size_t network_count;
    struct site_config site;
};

/* Adds a peer with the default settings. The pointer lasts until the next addition. */
struct peer_config *config_add_peer(struct speaker_config *config);

/* Reads "ADDRESS[%INTERFACE][:PORT]", in which an IPv6 address needs brackets before a port. */
bool peer_parse_address(const char *text, struct peer_config *peer, struct error *error);

/* Fails if the newest peer is there twice. */
bool config_check_peer(const struct speaker_config *config, struct error *error);

/* Reads "[ADDRESS]:PORT" or "ADDRESS". */
bool config_parse_listen(const char *text, struct speaker_config *config, struct error *error);

void speaker_config_free(struct speaker_config *config);

#endif
