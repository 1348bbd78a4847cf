#include "bgp/session.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/rng.h"

#define CONNECT_PATIENCE (10 * SECOND)
#define OPEN_PATIENCE (4 * MINUTE)
#define SEND_PATIENCE (8 * MINUTE) /* for a peer that has stopped reading: RFC 9687 */
#define BAR_TIME MINUTE
#define LEAST_HOLD_SECONDS 3
#define MOST_BACKLOG (32 << 10)
#define LAST_READS 64

struct connection {
    struct peer *peer;
    enum peer_state state;
    struct bufferevent *stream;
    struct event *hold, *keepalive;
    int64_t hold_ns; /* 0 for no timers */
    struct open open;
};

static void start_timer(struct event *timer, int64_t ns)
{
    struct timeval delay = timeval_from_ns(ns);
    if (ns)
        event_add(timer, &delay);
    else
        event_del(timer);
}

/* Timers run for three quarters to all of their time: RFC 4271 section 10. */
static int64_t jitter(int64_t ns)
{
    return ns - ns / 1024 * (int64_t)(scramble((uint64_t)monotonic_ns()) % 256);
}

static struct open own_open(const struct peer *peer)
{
    const struct peer_config *config = peer->config;
    struct open open = {
        .asn = peer->speaker->config->asn,
        .router_id = peer->speaker->config->router_id,
        .hold_seconds = (uint16_t)(config->hold_ns / SECOND),
        .families = config->families,
        .receives_path_ids = config->receives_paths ? ALL_FAMILIES : 0,
        .sends_path_ids = config->sends_paths ? ALL_FAMILIES : 0,
        .has_four_byte_as = true,
    };
    if (config->address.family == AF_INET6)
        open.takes_ipv6_next_hop = family_bit(IPV4_UNICAST) | family_bit(IPV4_LABELED);
    open.most_labels[IPV4_LABELED] = open.most_labels[IPV6_LABELED] = MAX_STACK_DEPTH;
    return open;
}

static struct connection *other_connection(const struct connection *connection)
{
    const struct peer *peer = connection->peer;
    return connection == peer->outgoing ? peer->incoming : peer->outgoing;
}

/* Frees the messages. */
static void transmit(struct connection *connection, struct buffer *messages)
{
    bufferevent_write(connection->stream, messages->bytes, messages->length);
    buffer_free(messages);
}

/* Closing a socket with unread input would reset it, and could cost the peer our last words. */
static void say_farewell(struct connection *connection, const struct notice *notice)
{
    struct buffer message = {0};
    notification_write(&message, notice);
    transmit(connection, &message);
    int fd = bufferevent_getfd(connection->stream);
    struct evbuffer *output = bufferevent_get_output(connection->stream);
    evbuffer_unfreeze(output, 1);
    evbuffer_write(output, fd);
    char unread[MAX_MESSAGE];
    for (int i = 0; i < LAST_READS && recv(fd, unread, sizeof unread, MSG_DONTWAIT) > 0; i++)
        continue;
}

static void note_error(struct peer *peer, bool was_established, const char *cause)
{
    bool is_news = was_established || strcmp(peer->last_error.message, cause) != 0;
    if (is_news && peer->speaker->logs_sessions)
        log_warning("peer %s %s: %s", peer->config->name, was_established ? "is down" : "is not up",
                    cause);
    error_set(&peer->last_error, "%s", cause);
}

static void await_retry(struct peer *peer)
{
    if (!peer->outgoing && !peer->session && !evtimer_pending(peer->retry, NULL))
        start_timer(peer->retry, peer->is_barred ? BAR_TIME : jitter(peer->config->retry_ns));
}

/* Returns false, as the connection is gone. A notice with the code 0 is not sent. */
static bool drop(struct connection *connection, const struct notice *notice)
{
    struct peer *peer = connection->peer;
    bool was_established = connection == peer->session;
    if (notice->cause && (was_established || !other_connection(connection))) {
        note_error(peer, was_established, notice->cause);
        peer->is_misconfigured = notice->code >> 8 == BAD_OPEN >> 8;
    }
    if (notice->code && connection->state != CONNECT)
        say_farewell(connection, notice);
    *(connection == peer->outgoing ? &peer->outgoing : &peer->incoming) = NULL;
    bufferevent_free(connection->stream);
    event_free(connection->hold);
    event_free(connection->keepalive);
    free(connection);
    if (was_established) {
        peer->session = NULL;
        peer->changed_ns = monotonic_ns();
        peer->speaker->hooks->closed(peer->speaker->context, peer);
    }
    await_retry(peer);
    return false;
}

static bool drop_for(struct connection *connection, enum notice_code code, const char *cause)
{
    return drop(connection, &(struct notice){.code = code, .cause = cause});
}

static void send_keepalive(struct connection *connection)
{
    struct buffer message = {0};
    keepalive_write(&message);
    transmit(connection, &message);
}

static void send_open(struct connection *connection)
{
    struct buffer message = {0};
    struct open open = own_open(connection->peer);
    open_write(&message, &open);
    transmit(connection, &message);
    connection->state = OPEN_SENT;
    start_timer(connection->hold, OPEN_PATIENCE);
    bufferevent_enable(connection->stream, EV_READ);
}

/* The connection that the higher identifier opened stays: RFC 4271 section 6.8, RFC 6286. */
static bool survives_collision(struct connection *connection)
{
    const struct speaker_config *own = connection->peer->speaker->config;
    struct connection *other = other_connection(connection);
    if (!other || other->state < OPEN_CONFIRM)
        return true;
    bool we_are_higher = own->router_id != connection->open.router_id
                             ? own->router_id > connection->open.router_id
                             : own->asn > connection->open.asn;
    bool survives =
        other->state != ESTABLISHED && we_are_higher == (connection == connection->peer->outgoing);
    drop_for(survives ? other : connection, CONNECTION_COLLISION, NULL);
    return survives;
}

static bool take_open(struct connection *connection, struct cursor body)
{
    const struct peer *peer = connection->peer;
    struct open *open = &connection->open, own = own_open(peer);
    struct notice notice;
    struct error cause;
    if (!open_read(body, open, &notice))
        return drop(connection, &notice);
    error_set(&cause, "it is in AS %u, not %u", open->asn, peer->config->asn);
    if (open->asn != peer->config->asn)
        return drop_for(connection, BAD_PEER_AS, cause.message);
    if (!open->router_id || (open->router_id == own.router_id && open->asn == own.asn))
        return drop_for(connection, BAD_IDENTIFIER, "its router ID is zero, or the same as ours");
    if (open->hold_seconds && open->hold_seconds < LEAST_HOLD_SECONDS)
        return drop_for(connection, BAD_HOLD_TIME, "its hold time is under 3 seconds");
    if (!(open->families & own.families))
        return drop_for(connection, BAD_CAPABILITY, "it offers none of our address families");
    if (!survives_collision(connection))
        return false;

    connection->state = OPEN_CONFIRM;
    connection->hold_ns =
        SECOND * (open->hold_seconds < own.hold_seconds ? open->hold_seconds : own.hold_seconds);
    send_keepalive(connection);
    start_timer(connection->keepalive, jitter(connection->hold_ns / 3));
    return true;
}

static bool establish(struct connection *connection)
{
    struct peer *peer = connection->peer;
    if (other_connection(connection))
        drop_for(other_connection(connection), CONNECTION_COLLISION, NULL);
    event_del(peer->retry);
    struct open own = own_open(peer);
    connection->state = ESTABLISHED;
    peer->session = connection;
    peer->open = connection->open;
    peer->dialect = negotiate(&own, &peer->open);
    peer->local = transport_local_end(bufferevent_getfd(connection->stream));
    peer->ended = 0;
    peer->route_count = 0;
    peer->changed_ns = peer->heard_ns = monotonic_ns();
    peer->is_misconfigured = false;
    if (peer->speaker->logs_sessions)
        log_info("peer %s is up", peer->config->name);
    peer->speaker->hooks->established(peer->speaker->context, peer);
    return true;
}

static bool take_update(struct connection *connection, struct cursor body)
{
    struct peer *peer = connection->peer;
    struct speaker *speaker = peer->speaker;
    struct update *update = &speaker->update;
    struct notice notice;
    if (!update_read(update, body, &peer->dialect, &notice))
        return drop(connection, &notice);
    if (update->attributes.damage && log_limit_allows(&peer->damage_log))
        log_warning("peer %s: %s; %s", peer->config->name, update->attributes.complaint.message,
                    update->attributes.damage == ROUTES_WITHDRAWN ? "its routes count as withdrawn"
                                                                  : "it is left out");
    peer->heard_ns = monotonic_ns();
    peer->ended |= family_bit(update->end_of_rib) & peer->dialect.families;
    for (struct route_change change; update_next(update, &change);) {
        speaker->hooks->route(speaker->context, peer, &change);
        peer->is_barred =
            peer->config->most_routes && peer->route_count > peer->config->most_routes;
        if (peer->is_barred)
            return drop_for(connection, TOO_MANY_PREFIXES, "it sent more prefixes than its limit");
    }
    return true;
}

static bool take_notification(struct connection *connection, struct cursor body)
{
    struct peer *peer = connection->peer;
    struct error cause;
    notification_describe(body, &cause);
    bool is_about_open = cursor_u8(&body) == BAD_OPEN >> 8;
    drop_for(connection, 0, cause.message);
    peer->is_misconfigured |= is_about_open;
    return false;
}

/* False if the connection is gone. */
static bool take_message(struct connection *connection, enum message_type type, struct cursor body)
{
    struct peer *peer = connection->peer;
    if (type == MESSAGE_NOTIFICATION)
        return take_notification(connection, body);
    if (connection->state == OPEN_SENT)
        return type == MESSAGE_OPEN
                   ? take_open(connection, body)
                   : drop_for(connection, UNEXPECTED_IN_OPEN_SENT, "its first message is no OPEN");
    if (connection->state == OPEN_CONFIRM)
        return type == MESSAGE_KEEPALIVE ? establish(connection)
                                         : drop_for(connection, UNEXPECTED_IN_OPEN_CONFIRM,
                                                    "it did not confirm our OPEN");
    if (type == MESSAGE_OPEN)
        return drop_for(connection, UNEXPECTED_IN_ESTABLISHED, "it sent a second OPEN");
    if (type == MESSAGE_REFRESH && peer->speaker->hooks->refresh &&
        family_in(peer->dialect.families, refresh_read(body)))
        peer->speaker->hooks->refresh(peer->speaker->context, peer, refresh_read(body));
    return type != MESSAGE_UPDATE || take_update(connection, body);
}

static void on_input(struct bufferevent *stream, void *context)
{
    struct connection *connection = context;
    struct evbuffer *input = bufferevent_get_input(stream);
    struct cursor in = cursor_over(evbuffer_pullup(input, -1), evbuffer_get_length(input));
    while (in.left >= HEADER_LENGTH) {
        struct header header;
        struct notice notice;
        if (!header_read(in.next, MAX_MESSAGE, &header, &notice)) {
            drop(connection, &notice);
            return;
        }
        if (in.left < header.length)
            break;
        cursor_take(&in, HEADER_LENGTH);
        if (!take_message(connection, header.type, cursor_part(&in, header.length - HEADER_LENGTH)))
            return;
    }
    if (in.left < evbuffer_get_length(input))
        start_timer(connection->hold, connection->hold_ns);
    evbuffer_drain(input, evbuffer_get_length(input) - in.left);
}

static void on_drained(struct bufferevent *stream, void *context)
{
    (void)stream;
    struct peer *peer = ((struct connection *)context)->peer;
    if (context == peer->session && peer->speaker->hooks->drained)
        peer->speaker->hooks->drained(peer->speaker->context, peer);
}

static void on_event(struct bufferevent *stream, short events, void *context)
{
    (void)stream;
    struct connection *connection = context;
    if (events & BEV_EVENT_CONNECTED) {
        send_open(connection);
        return;
    }
    struct error cause;
    if (events & BEV_EVENT_TIMEOUT)
        error_set(&cause, "it has stopped reading");
    else if (connection->state == OPEN_SENT)
        error_set(&cause, "it hung up without an OPEN; does it have us as a neighbour?");
    else if (events & BEV_EVENT_EOF)
        error_set(&cause, "it closed the connection");
    else
        error_set(&cause, "%s%s", connection->state == CONNECT ? "cannot connect: " : "",
                  strerror(errno));
    drop_for(connection, 0, cause.message);
}

static void on_hold_expired(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct connection *connection = context;
    drop_for(connection, HOLD_TIMER_EXPIRED,
             connection->state == CONNECT
                 ? "cannot connect: no answer (is it reachable, and with the same password?)"
                 : "nothing was heard from it for the hold time");
}

static void on_keepalive_due(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct connection *connection = context;
    if (!evbuffer_get_length(bufferevent_get_output(connection->stream)))
        send_keepalive(connection);
    start_timer(connection->keepalive, jitter(connection->hold_ns / 3));
}

static struct connection *new_connection(struct peer *peer, int fd)
{
    struct event_base *loop = peer->speaker->loop;
    struct connection *connection = xcalloc(1, sizeof *connection);
    *connection = (struct connection){
        .peer = peer,
        .state = CONNECT,
        .stream = allocated(bufferevent_socket_new(loop, fd, BEV_OPT_CLOSE_ON_FREE)),
        .hold = allocated(evtimer_new(loop, on_hold_expired, connection)),
        .keepalive = allocated(evtimer_new(loop, on_keepalive_due, connection)),
    };
    struct timeval patience = timeval_from_ns(SEND_PATIENCE);
    bufferevent_set_timeouts(connection->stream, NULL, &patience);
    bufferevent_setcb(connection->stream, on_input, on_drained, on_event, connection);
    return connection;
}

void session_connect(struct peer *peer)
{
    if (peer->config->is_passive || peer->is_barred || peer->outgoing || peer->session)
        return;
    struct error error;
    int fd = transport_connect(peer->config, &error);
    if (fd < 0) {
        note_error(peer, false, error.message);
        await_retry(peer);
        return;
    }
    peer->outgoing = new_connection(peer, fd);
    start_timer(peer->outgoing->hold, CONNECT_PATIENCE);
    bufferevent_socket_connect(peer->outgoing->stream, NULL, 0);
}

void session_accept(struct peer *peer, int fd)
{
    /* An established session stands until its hold time tells otherwise: section 6.8. */
    if (peer->session || peer->is_barred) {
        evutil_closesocket(fd);
        return;
    }
    if (peer->incoming)
        drop_for(peer->incoming, CONNECTION_COLLISION, NULL);
    peer->incoming = new_connection(peer, fd);
    send_open(peer->incoming);
}

static void on_retry_due(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct peer *peer = context;
    peer->is_barred = false;
    session_connect(peer);
}

void session_init(struct peer *peer)
{
    peer->retry = allocated(evtimer_new(peer->speaker->loop, on_retry_due, peer));
    peer->changed_ns = monotonic_ns();
}

void session_end(struct peer *peer, const struct notice *notice)
{
    if (peer->outgoing)
        drop(peer->outgoing, notice);
    if (peer->incoming)
        drop(peer->incoming, notice);
}

enum peer_state peer_state(const struct peer *peer)
{
    enum peer_state state = peer->is_barred ? IDLE : ACTIVE;
    if (peer->outgoing)
        state = peer->outgoing->state;
    return peer->incoming && peer->incoming->state > state ? peer->incoming->state : state;
}

size_t peer_backlog(const struct peer *peer)
{
    return evbuffer_get_length(bufferevent_get_output(peer->session->stream));
}

bool peer_has_room(const struct peer *peer)
{
    return peer_backlog(peer) < MOST_BACKLOG;
}

void peer_send(struct peer *peer, const struct buffer *messages)
{
    if (messages->length)
        bufferevent_write(peer->session->stream, messages->bytes, messages->length);
}
