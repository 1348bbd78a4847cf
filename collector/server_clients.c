/*
 * libevent 2.1 shows a connection to its user only with a whole request, and its timeouts start
 * again with every byte. So this file makes each connection's bufferevent, and follows the
 * connection by what enters and leaves its two buffers.
 *
 * Where there are tokens, a connection is a stranger unless its last request had a valid one.
 * Strangers have tighter limits, and give way when the server is full.
 */
#include "collector/server_clients.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <event2/listener.h>
#include <openssl/ssl.h>
#include <sys/queue.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/table.h"

#define MOST_ARRIVALS 64 /* accepted, and not yet judged */
#define MOST_STRANGERS_AN_ADDRESS 256
#define MOST_BYTES_A_WRITE (4 << 20) /* a busy loop comes round seldom */
/* libevent bounds neither a chunk's size line, nor what comes while it writes an answer. */
#define MOST_CLIENT_BYTES (2 * (size_t)MOST_BODY_BYTES)
/* While strangers hold more than the first between them, each may hold only the second. */
#define MOST_STRANGER_BYTES ((size_t)64 << 20)
#define SMALL_REQUEST_BYTES (32 << 10)
/* A header line leaves the buffer in two steps, and takes twice this to store however short. */
#define STEP_BYTES 64

enum phase { READING, HANDLING, WRITING, IDLE, CLOSING };

struct origin {
    struct address address; /* first, as the key */
    uint32_t strangers;
};

struct client {
    struct evhttp_connection *connection; /* first, as the key */
    struct clients *clients;
    struct bufferevent *stream;
    struct event *timer;
    struct address address;
    enum phase phase;
    size_t bytes;             /* of memory, for requests that are not yet answered */
    struct origin *origin;    /* NULL unless it is a stranger */
    TAILQ_ENTRY(client) link; /* among the arrivals, and later the strangers */
};

struct clients {
    struct evconnlistener *listener;
    const struct server_settings *settings;
    struct server_counts *counts;
    struct table by_connection, origins;
    TAILQ_HEAD(, client) arrivals, strangers; /* oldest first */
    struct event *admission;
    size_t arrival_count, stranger_bytes;
    struct log_limit refusal_log;
};

static void set_bytes(struct client *client, size_t bytes)
{
    if (client->origin)
        client->clients->stranger_bytes += bytes - client->bytes;
    client->bytes = bytes;
}

static void join_strangers(struct client *client)
{
    struct clients *clients = client->clients;
    struct origin *origin =
        table_find(&clients->origins, &client->address, sizeof client->address, 0);
    if (!origin) {
        origin = xcalloc(1, sizeof *origin);
        origin->address = client->address;
        table_add(&clients->origins, origin, &origin->address, sizeof origin->address);
    }
    origin->strangers++;
    client->origin = origin;
    clients->stranger_bytes += client->bytes;
    TAILQ_INSERT_TAIL(&clients->strangers, client, link);
}

static void leave_strangers(struct client *client)
{
    struct clients *clients = client->clients;
    struct origin *origin = client->origin;
    if (!origin)
        return;
    TAILQ_REMOVE(&clients->strangers, client, link);
    clients->stranger_bytes -= client->bytes;
    client->origin = NULL;
    if (--origin->strangers == 0) {
        table_remove(&clients->origins, origin, &origin->address, sizeof origin->address);
        free(origin);
    }
}

/* Starts the phase's deadline afresh. */
static void enter(struct client *client, enum phase phase)
{
    const struct server_settings *settings = client->clients->settings;
    client->phase = phase;
    if (phase == HANDLING) {
        event_del(client->timer);
    } else if (phase == CLOSING) {
        event_active(client->timer, EV_TIMEOUT, 0);
    } else {
        struct timeval wait = timeval_from_ns(phase == IDLE ? settings->idle_timeout_ns
                                                            : settings->request_timeout_ns);
        /* The time that earlier callbacks took is not the client's. */
        event_base_update_cache_time(event_get_base(client->timer));
        event_add(client->timer, &wait);
    }
}

static void on_timer(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct client *client = context;
    client->clients->counts->timed_out += client->phase == READING || client->phase == WRITING;
    if (client->phase == WRITING) {
        /* Or the kernel would keep the answer, and go on offering it. */
        struct linger reset = {.l_onoff = 1};
        setsockopt(bufferevent_getfd(client->stream), SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    }
    evhttp_connection_free(client->connection);
}

static void note_refusal(const struct client *client, const char *cause)
{
    client->clients->counts->refused_connections++;
    if (log_limit_allows(&client->clients->refusal_log))
        log_warning("closing a connection from %s: %s", address_format(&client->address).text,
                    cause);
}

static bool holds_too_much(const struct client *client)
{
    return client->bytes > MOST_CLIENT_BYTES ||
           (client->origin && client->bytes > SMALL_REQUEST_BYTES &&
            client->clients->stranger_bytes > MOST_STRANGER_BYTES);
}

static void on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *context)
{
    struct client *client = context;
    if (client->phase == IDLE)
        enter(client, READING);
    set_bytes(client, client->bytes + change->n_added + (change->n_deleted ? STEP_BYTES : 0));
    if (client->phase == HANDLING || !holds_too_much(client))
        return;
    /* libevent is still using the connection, so for now it is only starved. */
    note_refusal(client, "unfinished requests hold too much memory");
    evbuffer_remove_cb(input, on_input, client);
    evbuffer_drain(input, evbuffer_get_length(input));
    bufferevent_disable(client->stream, EV_READ);
    enter(client, CLOSING);
}

/* An answer may take any time, as long as it moves. */
static void on_output(struct evbuffer *output, const struct evbuffer_cb_info *change, void *context)
{
    (void)output;
    struct client *client = context;
    if ((client->phase == HANDLING && change->n_added) ||
        (client->phase == WRITING && change->n_deleted))
        enter(client, WRITING);
}

static void on_answered(struct evhttp_request *request, void *context)
{
    (void)request;
    struct client *client = context;
    set_bytes(client, evbuffer_get_length(bufferevent_get_input(client->stream)));
    if (client->phase != CLOSING)
        enter(client, client->bytes ? READING : IDLE);
}

static void on_close(struct evhttp_connection *connection, void *context)
{
    struct client *client = context;
    evbuffer_remove_cb(bufferevent_get_input(client->stream), on_input, client);
    evbuffer_remove_cb(bufferevent_get_output(client->stream), on_output, client);
    leave_strangers(client);
    table_remove(&client->clients->by_connection, client, &connection, sizeof(void *));
    client->clients->counts->connections--;
    event_free(client->timer);
    free(client);
}

/* Closes the client, or an older stranger, if there is no room for it. */
static void make_room(struct client *client)
{
    struct clients *clients = client->clients;
    if (client->origin && client->origin->strangers > MOST_STRANGERS_AN_ADDRESS) {
        note_refusal(client, "that address has too many with no valid token");
        evhttp_connection_free(client->connection);
    } else if (clients->counts->connections > clients->settings->most_connections) {
        struct client *loser = TAILQ_FIRST(&clients->strangers);
        while (loser && loser->phase == HANDLING) /* the handler has its request */
            loser = TAILQ_NEXT(loser, link);
        if (!loser)
            loser = client;
        note_refusal(loser, "too many are open; see --max-connections");
        evhttp_connection_free(loser->connection);
    }
}

static void admit(struct client *client)
{
    struct clients *clients = client->clients;
    client->address = address_from_socket(evhttp_connection_get_addr(client->connection));
    client->timer = allocated(evtimer_new(bufferevent_get_base(client->stream), on_timer, client));
    allocated(evbuffer_add_cb(bufferevent_get_input(client->stream), on_input, client));
    allocated(evbuffer_add_cb(bufferevent_get_output(client->stream), on_output, client));
    evhttp_connection_set_closecb(client->connection, on_close, client);
    table_add(&clients->by_connection, client, &client->connection, sizeof(void *));
    clients->counts->connections++;
    if (clients->settings->tokens)
        join_strangers(client);
    enter(client, READING);
    make_room(client);
}

/* Gives the next arrival that libevent has not given up on, or NULL. */
static struct client *take_arrival(struct clients *clients)
{
    for (struct client *client = TAILQ_FIRST(&clients->arrivals), *next; client; client = next) {
        next = TAILQ_NEXT(client, link);
        TAILQ_REMOVE(&clients->arrivals, client, link);
        clients->arrival_count--;
        /* The only way to the connection: it is the argument of libevent's own callbacks. */
        void *connection;
        bufferevent_getcb(client->stream, NULL, NULL, NULL, &connection);
        bufferevent_decref(client->stream);
        client->connection = connection;
        if (connection)
            return client;
        free(client);
    }
    return NULL;
}

/* Runs in the same turn of the loop as the accepting, and so before anything is read. */
static void on_admission(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct clients *clients = context;
    if (clients->arrival_count >= MOST_ARRIVALS)
        evconnlistener_enable(clients->listener);
    for (struct client *client; (client = take_arrival(clients));)
        admit(client);
}

/* Never NULL, at which libevent would serve plain text. */
static struct bufferevent *on_accept(struct event_base *loop, void *context)
{
    struct clients *clients = context;
    SSL_CTX *tls = clients->settings->tls;
    struct client *client = xcalloc(1, sizeof *client);
    client->clients = clients;
    client->stream = allocated(
        tls ? bufferevent_openssl_socket_new(loop, -1, allocated(SSL_new(tls)),
                                             BUFFEREVENT_SSL_ACCEPTING, BEV_OPT_CLOSE_ON_FREE)
            : bufferevent_socket_new(loop, -1, BEV_OPT_CLOSE_ON_FREE));
    bufferevent_set_max_single_write(client->stream, MOST_BYTES_A_WRITE);
    bufferevent_incref(client->stream);
    TAILQ_INSERT_TAIL(&clients->arrivals, client, link);
    if (++clients->arrival_count >= MOST_ARRIVALS)
        evconnlistener_disable(clients->listener);
    event_active(clients->admission, EV_TIMEOUT, 0);
    return client->stream;
}

struct clients *clients_watch(struct evhttp *http, struct evconnlistener *listener,
                              const struct server_settings *settings, struct server_counts *counts)
{
    struct clients *clients = xcalloc(1, sizeof *clients);
    *clients = (struct clients){.listener = listener, .settings = settings, .counts = counts};
    TAILQ_INIT(&clients->arrivals);
    TAILQ_INIT(&clients->strangers);
    clients->admission =
        allocated(evtimer_new(evconnlistener_get_base(listener), on_admission, clients));
    evhttp_set_bevcb(http, on_accept, clients);
    return clients;
}

void clients_free(struct clients *clients)
{
    take_arrival(clients); /* all are closed, so this frees them all */
    event_free(clients->admission);
    table_free(&clients->by_connection);
    table_free(&clients->origins);
    free(clients);
}

const struct address *clients_take_request(struct clients *clients, struct evhttp_request *request,
                                           bool has_token)
{
    struct evhttp_connection *connection = evhttp_request_get_connection(request);
    struct client *client = table_find(&clients->by_connection, &connection, sizeof(void *), 0);
    if (client->phase == CLOSING)
        return NULL;
    enter(client, HANDLING);
    leave_strangers(client);
    if (!has_token)
        join_strangers(client);
    evhttp_request_set_on_complete_cb(request, on_answered, client);
    return &client->address;
}
