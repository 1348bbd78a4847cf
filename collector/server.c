#include "collector/server.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/event.h>
#include <event2/listener.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/resource.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "collector/server_clients.h"
#include "collector/server_rate.h"

#define SPARE_FILES 1024 /* for Redis, BGP, BMP and alerts */
#define ACCEPT_PAUSE (100 * MILLISECOND)
#define HTTP_TOO_MANY_REQUESTS 429

struct server {
    struct server_settings settings;
    struct address address;
    struct evhttp *http;
    struct evconnlistener *listener;
    struct event *resumption;
    struct clients *clients;
    struct rate_limit by_name, by_address; /* apart, so that strangers cannot crowd names out */
    struct server_counts counts;
    server_handler *handler;
    void *context;
    struct server *next;
};

/* libevent hands a listener's error callback the evhttp, and no pointer of ours. */
static struct server *open_servers;

void server_reply(struct evhttp_request *request, int status, const char *content_type,
                  const char *text)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    enum evhttp_cmd_type method = evhttp_request_get_command(request);
    evhttp_add_header(headers, "Content-Type", content_type);
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(headers, "Cache-Control", "no-store");
    /* libevent leaves some methods' bodies unread, and would take them for the next request. */
    if (!(method & (EVHTTP_REQ_GET | EVHTTP_REQ_POST | EVHTTP_REQ_DELETE)))
        evhttp_add_header(headers, "Connection", "close");
    /* It gives no length in answers to these two, yet would send the body. */
    if (method == EVHTTP_REQ_CONNECT)
        evhttp_add_header(headers, "Content-Length", "0");
    else if (method != EVHTTP_REQ_HEAD)
        evbuffer_add(evhttp_request_get_output_buffer(request), text, strlen(text));
    evhttp_send_reply(request, status,
                      status == HTTP_TOO_MANY_REQUESTS ? "Too Many Requests" : NULL, NULL);
}

static struct identity identify(const struct server *server, struct evhttp_request *request)
{
    static const char scheme[] = "Bearer ";
    if (!server->settings.tokens)
        return (struct identity){ROLE_ADMIN};
    const char *value =
        evhttp_find_header(evhttp_request_get_input_headers(request), "Authorization");
    if (!value || strncasecmp(value, scheme, strlen(scheme)) != 0)
        return (struct identity){ROLE_NONE};
    value += strlen(scheme);
    return *tokens_identify(server->settings.tokens, value + strspn(value, " "));
}

static bool is_within_rate(struct server *server, const struct identity *who,
                           const struct address *address)
{
    uint32_t rate = server->settings.request_rate;
    if (!rate)
        return true;
    if (*who->name)
        return rate_limit_allows(&server->by_name, who->name, rate, monotonic_ns());
    return rate_limit_allows(&server->by_address, address_format(address).text, rate,
                             monotonic_ns());
}

static void on_request(struct evhttp_request *request, void *context)
{
    struct server *server = context;
    struct identity who = identify(server, request);
    const struct address *address =
        clients_take_request(server->clients, request, who.role != ROLE_NONE);
    if (!address)
        return;
    if (is_within_rate(server, &who, address)) {
        server->handler(server->context, request, &who);
        return;
    }
    server->counts.rate_limited++;
    char *text = xasprintf("{\"error\":\"too many requests; the limit is %u a second\"}\n",
                           server->settings.request_rate);
    /* At the lowest rate there is room again in a second. */
    evhttp_add_header(evhttp_request_get_output_headers(request), "Retry-After", "1");
    server_reply(request, HTTP_TOO_MANY_REQUESTS, "application/json", text);
    free(text);
}

/* The connection stays queued, as when descriptors run out, so trying again at once would spin. */
static void on_accept_error(struct evconnlistener *listener, void *http)
{
    static struct log_limit limit;
    int cause = errno;
    if (log_limit_allows(&limit))
        log_warning("cannot accept connections for now: %s", strerror(cause));
    struct server *server = open_servers;
    while (server->http != http)
        server = server->next;
    struct timeval pause = timeval_from_ns(ACCEPT_PAUSE);
    evconnlistener_disable(listener);
    event_add(server->resumption, &pause);
}

static void on_resumption(evutil_socket_t fd, short events, void *listener)
{
    (void)fd, (void)events;
    evconnlistener_enable(listener);
}

/* Raises the limit on open files, and gives how many of the connections then fit. */
static uint32_t fit_connections(uint32_t wanted)
{
    struct rlimit files;
    rlim_t needed = (rlim_t)wanted + SPARE_FILES;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0 || files.rlim_cur >= needed)
        return wanted;
    struct rlimit raised = {needed < files.rlim_max ? needed : files.rlim_max, files.rlim_max};
    rlim_t most = setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : files.rlim_cur;
    rlim_t fitting = most - (most / 4 < SPARE_FILES ? most / 4 : SPARE_FILES);
    if (fitting >= wanted)
        return wanted;
    log_warning("the limit on open files allows only %u connections; raise it to %ju (ulimit -n, "
                "or LimitNOFILE), or lower --max-connections",
                (uint32_t)fitting, (uintmax_t)needed);
    return (uint32_t)fitting;
}

static void take_settings(struct server *server, const struct server_settings *settings)
{
    server_settings_free(&server->settings);
    server->settings = server_settings_share(settings);
    server->settings.most_connections = fit_connections(settings->most_connections);
    if (address_is_loopback(&server->address))
        return;
    if (!settings->tokens)
        log_warning("--insecure: the API has no authentication, so whoever reaches it is an admin");
    if (!settings->tls)
        log_warning("--insecure: the API has no TLS, so its traffic can be read and changed");
}

static void log_address(const struct server *server)
{
    struct socket_address bound = {.length = sizeof bound.ipv6};
    getsockname(evconnlistener_get_fd(server->listener), &bound.any, &bound.length);
    bool is_ipv6 = server->address.family == AF_INET6;
    log_info("listening on http%s://%s%s%s:%u", server->settings.tls ? "s" : "", is_ipv6 ? "[" : "",
             address_format(&server->address).text, is_ipv6 ? "]" : "",
             ntohs(is_ipv6 ? bound.ipv6.sin6_port : bound.ipv4.sin_port));
}

static struct evconnlistener *listen_on(struct event_base *loop, const struct socket_address *place)
{
    /* The queue is long because all agents come back at once after a restart. */
    struct evconnlistener *listener = evconnlistener_new_bind(
        loop, NULL, NULL, LEV_OPT_REUSEABLE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_CLOSE_ON_FREE,
        SOMAXCONN, &place->any, (int)place->length);
    if (listener) {
        int on = 1; /* connections inherit it */
        setsockopt(evconnlistener_get_fd(listener), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        evconnlistener_set_error_cb(listener, on_accept_error);
    }
    return listener;
}

struct server *server_open(struct event_base *loop, const struct server_settings *settings,
                           server_handler *handler, void *context, struct error *error)
{
    struct socket_address place;
    if (!server_settings_resolve(settings, &place, error))
        return NULL;
    struct address address = address_from_socket(&place.any);
    if (!server_settings_allow(settings, &address, error))
        return NULL;
    struct evconnlistener *listener = listen_on(loop, &place);
    if (!listener) {
        error_set(error, "cannot listen on %s port %u: %s", settings->listen.host,
                  settings->listen.port, strerror(errno));
        return NULL;
    }

    struct server *server = xcalloc(1, sizeof *server);
    *server = (struct server){.address = address,
                              .http = allocated(evhttp_new(loop)),
                              .listener = listener,
                              .resumption = allocated(evtimer_new(loop, on_resumption, listener)),
                              .handler = handler,
                              .context = context,
                              .next = open_servers};
    open_servers = server;
    take_settings(server, settings);
    evhttp_set_max_body_size(server->http, MOST_BODY_BYTES);
    evhttp_set_max_headers_size(server->http, MOST_HEADER_BYTES);
    evhttp_set_allowed_methods(server->http, UINT16_MAX);
    evhttp_set_gencb(server->http, on_request, server);
    server->clients = clients_watch(server->http, listener, &server->settings, &server->counts);
    allocated(evhttp_bind_listener(server->http, listener));
    log_address(server);
    return server;
}

void server_update(struct server *server, const struct server_settings *settings)
{
    /* They were checked against their own address, which may not be this one. */
    struct error error;
    if (server_settings_allow(settings, &server->address, &error))
        take_settings(server, settings);
    else
        log_error("keeping the old TLS, tokens and limits, as only a restart changes --listen: %s",
                  error.message);
}

void server_close(struct server *server)
{
    if (!server)
        return;
    struct server **link = &open_servers;
    while (*link != server)
        link = &(*link)->next;
    *link = server->next;
    event_free(server->resumption);
    evhttp_free(server->http);
    clients_free(server->clients);
    rate_limit_free(&server->by_name);
    rate_limit_free(&server->by_address);
    server_settings_free(&server->settings);
    free(server);
}

struct server_counts server_counts(const struct server *server)
{
    return server->counts;
}
