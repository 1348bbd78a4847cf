/*
 * BGP sessions on a libevent loop: RFC 4271 section 8. A speaker keeps no routes. It hands what
 * peers say to its hooks, which may route (routing.h) or only listen.
 */
#ifndef BGP_SPEAKER_H
#define BGP_SPEAKER_H

#include <event2/event.h>

#include "base/log.h"
#include "bgp/open.h"
#include "bgp/transport.h"
#include "bgp/update_read.h"

enum peer_state { IDLE, ACTIVE, CONNECT, OPEN_SENT, OPEN_CONFIRM, ESTABLISHED };

struct peer {
    const struct peer_config *config;
    struct speaker *speaker;
    struct connection *outgoing, *incoming;
    struct event *retry;
    bool is_barred; /* until the retry, after it sent too many routes */
    struct error last_error;
    bool is_misconfigured; /* by that error; trying again will not help */
    struct log_limit damage_log;
    int64_t changed_ns; /* when the session last came up or went down */

    /* Of the established session. */
    struct connection *session;
    struct open open; /* the peer's */
    struct dialect dialect;
    struct local_end local;
    family_set ended;     /* by End-of-RIB */
    int64_t heard_ns;     /* the last UPDATE, or the start */
    uint32_t route_count; /* the hooks keep it; the speaker enforces the limit */
    void *user;
};

/* All but the first three may be NULL. None may end a session. */
struct speaker_hooks {
    void (*established)(void *context, struct peer *peer);
    void (*closed)(void *context, struct peer *peer);
    void (*route)(void *context, struct peer *peer, const struct route_change *change);
    void (*refresh)(void *context, struct peer *peer, enum family family);
    void (*drained)(void *context, struct peer *peer);
};

struct speaker {
    const struct speaker_config *config;
    struct event_base *loop;
    const struct speaker_hooks *hooks;
    void *context;
    bool logs_sessions;
    struct peer *peers; /* as in the config */
    struct event *listeners[2];
    struct log_limit stranger_log;
    struct update update;
};

/* Set the first five fields, and zero the rest. Call speaker_stop whatever the outcome. */
bool speaker_start(struct speaker *speaker, struct error *error);

/* Tells each peer that we are shutting down. */
void speaker_stop(struct speaker *speaker);

/* Ends the sessions over an interface that is down, or tries them at once if it is up. */
void speaker_interface_changed(struct speaker *speaker, uint32_t interface, bool is_up);

enum peer_state peer_state(const struct peer *peer);
const char *peer_state_name(enum peer_state state);

/* These need an established session. Send only while it has room, and again once drained. */
bool peer_has_room(const struct peer *peer);
size_t peer_backlog(const struct peer *peer);
void peer_send(struct peer *peer, const struct buffer *messages);

#endif
