/* The "peers" and "peer_defaults" of a router's config. */
#ifndef ROUTER_PEER_CONFIG_H
#define ROUTER_PEER_CONFIG_H

#include "bgp/config.h"

/* The rest of the config must have been read. */
bool read_peers(const struct document *document, struct speaker_config *config,
                struct error *error);

#endif
