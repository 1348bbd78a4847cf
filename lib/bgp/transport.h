/* BGP's TCP sockets, with MD5 signatures (RFC 2385) and TTL security (RFC 5082). */
#ifndef BGP_TRANSPORT_H
#define BGP_TRANSPORT_H

#include "bgp/config.h"

/* Each gives a non-blocking socket, or -1. */
int transport_listen(const struct speaker_config *config, int family, struct error *error);
int transport_connect(const struct peer_config *peer, struct error *error);

/* Also gives the number of the peer that is calling. For a stranger, the error says who it was. */
int transport_accept(int listener, const struct speaker_config *config, size_t *peer,
                     struct error *error);

/* Our end of a connection, and what else its interface could offer as a next hop. */
struct local_end {
    struct address address, ipv4, ipv6;
    uint32_t interface;
};

struct local_end transport_local_end(int fd);

#endif
