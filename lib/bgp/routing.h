/* A speaker that routes: it announces its networks, chooses best paths, and passes them on. */
#ifndef BGP_ROUTING_H
#define BGP_ROUTING_H

#include "bgp/outbox.h"

struct routing_hooks {
    /* Whether packets can be sent to the route's next hop. */
    bool (*is_usable)(void *context, enum family family, const struct bgp_route *route);
    /* The destination's routes have changed. This is the time to give it a label. */
    void (*changed)(void *context, struct destination *destination);
    void *context;
};

/* Each established peer's `user` is its outbox. */
struct routing {
    struct routing_hooks hooks;
    struct speaker speaker;
    struct rib rib;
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

/* Asks anew which routes are usable. */
void routing_reconsider(struct routing *routing);

#endif
