/* The servers that hold data, and in a cluster which of them has which key. */
#ifndef COLLECTOR_REDIS_CLUSTER_H
#define COLLECTOR_REDIS_CLUSTER_H

#include "collector/redis_link.h"

#define REDIS_SLOTS 16384

/* Starts zeroed, when every slot is the first link's. */
struct redis_nodes {
    struct redis_link *links; /* replicas too, as sources of the next map */
    size_t count, capacity;
    uint16_t owners[REDIS_SLOTS];
    size_t next_source;
    bool is_stale; /* a reply has shown that the map is out of date */
};

/* The place of the link to `endpoint`, added closed if it is new. That may move the others. */
uint16_t redis_nodes_find(struct redis_nodes *nodes, const struct endpoint *endpoint);

/* Replaces the map and the links, from a seed or a known node. A failure leaves both. */
bool redis_cluster_learn(struct redis_nodes *nodes, const struct redis_address *address,
                         struct error *error);

/* If the reply of link `*node` is MOVED or ASK, sets `*node` to the one that it names. */
bool redis_cluster_follow(struct redis_nodes *nodes, const redisReply *reply, uint16_t *node);

uint16_t redis_key_slot(const char *key, size_t length);

/* Of a formatted command's first key, or 0 if it has none. */
uint16_t redis_command_slot(const char *command);

#endif
