/* What the readers of a topology file's sections share. An absent key is no error. */
#ifndef FABRIC_TOPOLOGY_READER_H
#define FABRIC_TOPOLOGY_READER_H

#include "fabric/topology.h"

#define MARK_KEYS "management", "probe"
#define ROOT_KEYS "version", "srgb", "usid_block", "anycast", "learning"
#define SECTION_KEYS "nodes", "links", "hosts", "egress"
#define NODE_KEYS                                                                                  \
    "name", "role", "asn", "index", "srgb", "loopback", "sid6", "unusable_index", "prefix_sid",    \
        "observed", "labels", MARK_KEYS
#define LINK_KEYS                                                                                  \
    "a", "b", "a_port", "b_port", "a_label", "b_label", "a_sid6", "b_sid6", "delay_us", MARK_KEYS
#define HOST_KEYS "name", MARK_KEYS
#define UPLINK_KEYS "node", "address", "address6", "port", "node_port"
#define PEER_KEYS "name", "asn", "label", "sid6", "set_label", "set_sid6", "probe"
#define PEER_LINK_KEYS UPLINK_KEYS, "link_label", "link_sid6"

struct topology_reader {
    struct document *document;
    struct topology *topology;
    struct error *error;
    struct intern claims; /* indexes, addresses and ports that may be used only once */
    struct id_list claimants;
    bool is_partial;
};

#define REFUSE(reader, value, key, ...)                                                            \
    FAIL_AT((reader)->document, value, key, (reader)->error, __VA_ARGS__)

/* Takes over `claim`, a description such as "index 5". */
bool claim_once(struct topology_reader *reader, const json_t *entry, const char *key,
                uint32_t vertex, char *claim);

bool read_own_address(struct topology_reader *reader, const json_t *entry, const char *key,
                      int family, uint32_t vertex, struct address *address);
bool read_port(struct topology_reader *reader, const json_t *entry, const char *key,
               uint32_t vertex, char **port);
struct vertex *add_vertex(struct topology_reader *reader, const json_t *entry, bool host);

/* In a partial file, a node also goes by its address. */
bool find_node(struct topology_reader *reader, const char *name, uint32_t *node);

bool read_node_name(struct topology_reader *reader, const json_t *entry, const char *key,
                    uint32_t *node);
bool read_adjacency(struct topology_reader *reader, const json_t *entry, const char *label_key,
                    const char *sid_key, uint32_t node, struct adjacency *adjacency);

/* Of a Prefix-SID that the node announces. */
bool read_index(struct topology_reader *reader, const json_t *entry, uint32_t node,
                uint32_t *result);

/* topology_read_unprobed.c. The first says whether the entry is marked, or names what is. */
bool read_unprobed_mark(struct topology_reader *reader, const json_t *entry,
                        const char *const *ends, bool *is_unprobed);
bool set_aside_device(struct topology_reader *reader, const json_t *entry, const char *section,
                      const char *const *keys);
bool set_aside_link(struct topology_reader *reader, const json_t *entry);
bool set_aside_uplink(struct topology_reader *reader, const json_t *owner, const json_t *uplink);

/* topology_read_edge.c */
bool read_host(struct topology_reader *reader, const json_t *entry);
bool read_egress_peer(struct topology_reader *reader, const json_t *entry);
bool read_anycast(struct topology_reader *reader, const json_t *entry);

#endif
