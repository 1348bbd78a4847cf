/* The state that the parts of topology_merge.h share. */
#ifndef FABRIC_TOPOLOGY_BUILDER_H
#define FABRIC_TOPOLOGY_BUILDER_H

#include "fabric/topology_merge.h"

/* Indexes, addresses and peering SIDs stay unique, so that the result can be read back. */
struct builder {
    struct topology *topology;
    struct intern claims;
    enum merging merging;
};

/* A topology that goes into the result. */
struct part {
    const struct topology *topology;
    const uint32_t *places; /* each of its nodes' number in the result, or NONE */
    const bool *left_out;   /* by link, or NULL */
};

/* topology_merge.c. The first is false if the key is taken. */
bool builder_claim(struct builder *builder, const void *key, size_t length);
void claim_address(struct builder *builder, struct address *slot, const struct address *address);
struct adjacency claim_adjacency(struct builder *builder, uint32_t node, struct adjacency wanted);
void copy_cable(struct builder *builder, const struct cable *source, uint32_t a, uint32_t b);

/* topology_merge_edge.c. Both add hosts, egress peers and anycast segments, after all nodes. */
void copy_edge(struct builder *builder, struct part part);
void merge_edge(struct builder *builder, struct part learned, struct part extra);

#endif
