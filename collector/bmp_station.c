#include "collector/bmp_station.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "bgp/bmp.h"

#define MOST_ROUTERS 4096
/* A router that is never quiet has still sent its tables after so many quiet spells. */
#define MOST_SPELLS 20
#define KEEPALIVE_SECONDS 10

struct monitored {
    struct bmp_station *station;
    struct monitored *next;
    struct bufferevent *stream;
    struct address address;
    struct bmp_reader reader;
    struct feed *feed; /* each peer's `user` is a feed too */
    int64_t connected_ns, heard_ns;
};

struct bmp_station {
    struct view *view;
    uint32_t most_routes, count;
    struct evconnlistener *listener;
    struct monitored *routers;
    struct log_limit trouble_log;
};

static void drop_feed(struct view *view, struct bmp_peer *peer)
{
    if (peer && peer->user)
        view_remove_feed(view, peer->user);
    if (peer)
        peer->user = NULL;
}

static void dismiss(struct monitored *router)
{
    struct bmp_station *station = router->station;
    struct monitored **link = &station->routers;
    while (*link != router)
        link = &(*link)->next;
    *link = router->next;
    station->count--;
    for (size_t slot = 0; slot < router->reader.peers.slots; slot++)
        drop_feed(station->view, router->reader.peers.items[slot]);
    view_remove_feed(station->view, router->feed);
    bmp_reader_free(&router->reader);
    bufferevent_free(router->stream);
    free(router);
}

static void complain(struct monitored *router, const char *cause)
{
    if (log_limit_allows(&router->station->trouble_log))
        log_warning("BMP from %s: %s", address_format(&router->address).text, cause);
}

static void take_peer(struct monitored *router, struct bmp_peer *peer)
{
    struct feed feed = {
        .kind = FEED_NEIGHBOUR,
        .router_id = peer->received.router_id,
        .asn = peer->received.asn,
        .address = peer->address,
        .is_external = peer->received.asn != peer->sent.asn,
        .monitor = router->feed,
        .is_live = router->feed->is_live,
    };
    snprintf(feed.name, sizeof feed.name, "%s", address_format(&peer->address).text);
    router->feed->router_id = peer->sent.router_id;
    router->feed->asn = peer->sent.asn;
    peer->user = view_add_feed(router->station->view, &feed);
}

/* False if the connection must end. */
static bool take_message(struct monitored *router, const struct bmp_message *message)
{
    struct view *view = router->station->view;
    struct bmp_peer *peer = message->peer;
    if (message->type == BMP_INITIATION)
        snprintf(router->feed->name, sizeof router->feed->name, "%s", message->system_name);
    if (message->type == BMP_PEER_UP || message->type == BMP_PEER_DOWN)
        drop_feed(view, peer);
    if (message->type == BMP_PEER_UP && peer->is_global)
        take_peer(router, peer);
    if (message->type != BMP_STATISTICS)
        router->heard_ns = monotonic_ns();
    if (!message->update || !message->is_received || !peer || !peer->user)
        return message->type != BMP_TERMINATION;

    struct feed *feed = peer->user;
    if (message->update->attributes.damage == ROUTES_WITHDRAWN)
        complain(router, message->update->attributes.complaint.message);
    for (struct route_change change; update_next(message->update, &change);)
        view_apply(view, feed, &change, message->is_post_policy);
    if (feed_size(feed) > router->station->most_routes)
        complain(router, "a neighbour has more prefixes than the limit");
    return feed_size(feed) <= router->station->most_routes;
}

static void on_input(struct bufferevent *stream, void *context)
{
    struct monitored *router = context;
    struct evbuffer *input = bufferevent_get_input(stream);
    while (evbuffer_get_length(input) >= BMP_HEADER_LENGTH) {
        struct error error;
        struct bmp_message message;
        size_t length;
        bool goes_on = bmp_length(evbuffer_pullup(input, BMP_HEADER_LENGTH), &length, &error);
        if (goes_on && evbuffer_get_length(input) < length)
            return;
        if (goes_on &&
            bmp_read(&router->reader, cursor_over(evbuffer_pullup(input, (ssize_t)length), length),
                     &message, &error))
            goes_on = take_message(router, &message);
        else
            complain(router, error.message);
        if (!goes_on) {
            dismiss(router);
            return;
        }
        evbuffer_drain(input, length);
    }
}

static void on_event(struct bufferevent *stream, short events, void *context)
{
    (void)stream, (void)events;
    dismiss(context);
}

/* A station never sends, so only TCP's keepalives show that a router is gone. */
static void keep_alive(int fd)
{
    int seconds = KEEPALIVE_SECONDS;
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &seconds, sizeof seconds);
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &seconds, sizeof seconds);
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPINTVL, &seconds, sizeof seconds);
}

static void on_router(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *address,
                      int length, void *context)
{
    (void)length;
    struct bmp_station *station = context;
    if (station->count == MOST_ROUTERS) {
        evutil_closesocket(fd);
        return;
    }
    keep_alive(fd);
    struct monitored *router = xcalloc(1, sizeof *router);
    *router = (struct monitored){
        .station = station,
        .next = station->routers,
        .stream = allocated(
            bufferevent_socket_new(evconnlistener_get_base(listener), fd, BEV_OPT_CLOSE_ON_FREE)),
        .address = address_from_socket(address),
        .feed = view_add_feed(station->view, &(struct feed){.kind = FEED_MONITOR}),
        .connected_ns = monotonic_ns(),
        .heard_ns = monotonic_ns(),
    };
    station->routers = router;
    station->count++;
    bufferevent_setcb(router->stream, on_input, NULL, on_event, router);
    bufferevent_enable(router->stream, EV_READ);
}

struct bmp_station *bmp_station_open(struct event_base *loop, const struct endpoint *endpoint,
                                     struct view *view, uint32_t most_routes, struct error *error)
{
    struct prefix local;
    if (!prefix_parse(endpoint->host, &local, error)) {
        error_set(error, "cannot listen for BMP on \"%s\": expected an address", endpoint->host);
        return NULL;
    }
    struct socket_address address = address_to_socket(&local.address, endpoint->port, 0);
    struct bmp_station *station = xcalloc(1, sizeof *station);
    *station = (struct bmp_station){view, most_routes};
    station->listener = evconnlistener_new_bind(
        loop, on_router, station, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE,
        SOMAXCONN, &address.any, (int)address.length);
    if (station->listener)
        return station;
    error_set(error, "cannot listen for BMP on %s port %u: %s", endpoint->host, endpoint->port,
              strerror(errno));
    free(station);
    return NULL;
}

void bmp_station_close(struct bmp_station *station)
{
    if (!station)
        return;
    for (struct monitored *router = station->routers, *next; router; router = next) {
        next = router->next;
        dismiss(router);
    }
    evconnlistener_free(station->listener);
    free(station);
}

bool bmp_station_refresh(struct bmp_station *station, int64_t quiet_ns)
{
    bool has_live = false, has_pending = false;
    int64_t now = monotonic_ns();
    for (const struct monitored *router = station->routers; router; router = router->next) {
        bool is_due = now - router->heard_ns >= quiet_ns ||
                      now - router->connected_ns >= MOST_SPELLS * quiet_ns;
        if (!router->feed->is_live && router->feed->router_id && is_due) {
            view_set_live(station->view, router->feed);
            for (size_t slot = 0; slot < router->reader.peers.slots; slot++) {
                const struct bmp_peer *peer = router->reader.peers.items[slot];
                if (peer && peer->user)
                    view_set_live(station->view, peer->user);
            }
        }
        has_live |= router->feed->is_live;
        has_pending |= !router->feed->is_live && !is_due;
    }
    return has_live && !has_pending;
}
