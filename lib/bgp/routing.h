/* A speaker that routes: it announces its networks, chooses best paths, and passes them on. */
#ifndef BGP_ROUTING_H
#define BGP_ROUTING_H

#include "bgp/outbox.h"

struct routing_hooks {
    /* Whether packets can be sent to the route's next hop. */
    bool (*is_usable)(void *context, enum family family, const struct bgp_route *route);
    /* The destination's routes have changed. This is the time to give it a label. */
    void (*changed)(void *context, struct destination *destination);
    /* A session has come up or gone down. */
    void (*peers_changed)(void *context);
    void *context;
};

/* Each established peer's `user` is its outbox. */
struct routing {
    struct routing_hooks hooks;
    struct speaker speaker;
    struct rib rib;
    struct site site;
    struct event *flush;
    struct buffer scratch;
    uint64_t changes;
    bool is_stopping;
};

/* Borrows the config. Call routing_stop whatever the outcome. */
bool routing_start(struct routing *routing, struct event_base *loop,
                   const struct speaker_config *config, struct routing_hooks hooks,
                   struct error *error);

/* Calls no hook. */
void routing_stop(struct routing *routing);

void routing_set_label(struct routing *routing, struct destination *destination, uint32_t label);

/* Announces a BGP-LS NLRI with that attribute value, or with NULL withdraws it. */
void routing_set_link_state(struct routing *routing, struct cursor nlri,
                            const struct buffer *attribute);

/* Announces the site's auto-discovery route with these TLVs, or with none withdraws it. */
void routing_set_discovery(struct routing *routing, const struct address *address,
                           const struct buffer *tunnels);

/* Asks anew which routes are usable. */
void routing_reconsider(struct routing *routing);

#endif
