/*
 * Sends ICMP echo requests through a tunnel, wrapped as the kernel would wrap traffic, and hears
 * the replies. Any router or host answers them, which a STAMP probe could not count on in another
 * site.
 */
#ifndef ROUTER_PINGER_H
#define ROUTER_PINGER_H

#include <event2/event.h>

#include "label/overlay_routes.h"

/* What a request carries, and its reply brings back. */
struct ping_token {
    struct address gateway;
    uint8_t kind;
    uint64_t secret, round;
};

typedef void ping_listener(void *context, const struct address *from,
                           const struct ping_token *token);

struct pinger;

/* Needs CAP_NET_RAW, but only for this call. */
struct pinger *pinger_open(struct event_base *loop, ping_listener *listener, void *context,
                           struct error *error);

/* Takes NULL. */
void pinger_close(struct pinger *pinger);

struct ping {
    struct overlay_hop way;
    uint8_t mac[MAC_LENGTH]; /* of the way's gateway */
    struct address source, target;
};

/* False if the machine had no room for it, which says nothing of the tunnel. */
bool pinger_send(struct pinger *pinger, const struct ping *ping, const struct ping_token *token);

/* Passes on the replies that are waiting. */
void pinger_listen(struct pinger *pinger);

#endif
