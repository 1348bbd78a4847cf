/*
 * Syslog on sockets of our own, since syslog(3) hides failures. Each attempt connects afresh: a
 * write to a connection that has died meanwhile would seem to succeed.
 */
#include <errno.h>
#include <linux/sockios.h>
#include <netdb.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "collector/outlet_parts.h"

#define REFUSAL_WAIT_NS (100 * MILLISECOND)
#define ACK_POLL_NS (10 * MILLISECOND)

/* Each step returns 0 or an errno. */
struct channel {
    struct attempt *attempt;
    int fd;
    int64_t deadline_ns;
};

static int pending_error(const struct channel *channel)
{
    int cause = 0;
    socklen_t length = sizeof cause;
    return getsockopt(channel->fd, SOL_SOCKET, SO_ERROR, &cause, &length) == 0 ? cause : errno;
}

/* With `fd` -1 it waits only for the time, or for an abort. */
static int await(const struct channel *channel, int fd, short events, int64_t until_ns)
{
    struct pollfd watched[] = {{channel->attempt->abort_fd, POLLIN}, {fd, events}};
    int64_t left_ns = until_ns - monotonic_ns();
    struct timespec left = timespec_from_ns(left_ns > 0 ? left_ns : 0);
    int ready = ppoll(watched, COUNT_OF(watched), &left, NULL);
    if (ready <= 0)
        return ready ? errno : ETIMEDOUT;
    return watched[0].revents ? ECANCELED : 0;
}

static int await_room(const struct channel *channel)
{
    int cause = await(channel, channel->fd, POLLOUT, channel->deadline_ns);
    return cause ? cause : pending_error(channel);
}

static int send_text(const struct channel *channel, const char *text)
{
    for (size_t left = strlen(text); left;) {
        int cause = await_room(channel);
        if (cause)
            return cause;
        ssize_t sent = send(channel->fd, text, left, MSG_NOSIGNAL);
        if (sent < 0 && errno != EAGAIN)
            return errno;
        if (sent > 0) {
            text += sent;
            left -= (size_t)sent;
        }
    }
    return 0;
}

static int send_message(const struct channel *channel, int type, const char *message)
{
    if (type == SOCK_DGRAM)
        return send_text(channel, message);
    /* TCP counts octets: RFC 6587 section 3.4.1. */
    char *frame = channel->attempt->settings.transport == SYSLOG_TCP
                      ? xasprintf("%zu %s", strlen(message), message)
                      : xasprintf("%s\n", message);
    int cause = send_text(channel, frame);
    free(frame);
    return cause;
}

/* The only answer that UDP can get is an ICMP error. */
static int confirm_datagrams(const struct channel *channel)
{
    int cause = await(channel, channel->fd, 0, monotonic_ns() + REFUSAL_WAIT_NS);
    return cause == ECANCELED ? cause : pending_error(channel);
}

/*
 * A receiver that has read everything closes in its turn, and one that closes sooner resets. Of
 * one that stays open, the most to be known is that its host has acknowledged every byte.
 */
static int confirm_stream(const struct channel *channel)
{
    shutdown(channel->fd, SHUT_WR); /* if this fails, the pending error says why */
    int64_t close_wait_ns = channel->attempt->settings.timeout_ns / 10;
    int cause = await(channel, channel->fd, POLLRDHUP, monotonic_ns() + close_wait_ns);
    while (cause != ECANCELED) {
        int unacknowledged = 0;
        cause = ioctl(channel->fd, SIOCOUTQ, &unacknowledged) == 0 ? pending_error(channel) : errno;
        if (cause || !unacknowledged)
            break;
        if (monotonic_ns() >= channel->deadline_ns)
            return ETIMEDOUT;
        cause = await(channel, -1, 0, monotonic_ns() + ACK_POLL_NS);
    }
    return cause;
}

static int send_all(const struct channel *channel, int type)
{
    struct attempt *attempt = channel->attempt;
    bool local = attempt->settings.transport == SYSLOG_UNIX;
    for (size_t i = 0; i < attempt->message_count; i++) {
        int cause = send_message(channel, type, attempt->messages[i]);
        if (cause)
            return cause;
        /* Over a network, a failure does not tell which messages arrived. */
        attempt->delivered += local;
    }
    if (local)
        return 0;
    int cause = type == SOCK_DGRAM ? confirm_datagrams(channel) : confirm_stream(channel);
    attempt->delivered = cause ? 0 : attempt->message_count;
    return cause;
}

static int send_to(struct attempt *attempt, const struct sockaddr *address, socklen_t length,
                   int type, int64_t patience_ns)
{
    struct channel channel = {attempt,
                              socket(address->sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
                              monotonic_ns() + patience_ns};
    if (channel.fd < 0)
        return errno;
    int cause = connect(channel.fd, address, length) == 0 || errno == EINPROGRESS
                    ? send_all(&channel, type)
                    : errno;
    close(channel.fd);
    return cause;
}

static void send_locally(struct attempt *attempt)
{
    const struct outlet_settings *settings = &attempt->settings;
    struct sockaddr_un address = {AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", settings->socket_path);
    const struct sockaddr *any = (const struct sockaddr *)&address;
    int cause = send_to(attempt, any, sizeof address, SOCK_DGRAM, settings->timeout_ns);
    if (cause == EPROTOTYPE)
        cause = send_to(attempt, any, sizeof address, SOCK_STREAM, settings->timeout_ns);
    if (cause)
        error_set(&attempt->error, "cannot send to %s: %s", address.sun_path, strerror(cause));
}

static void send_remotely(struct attempt *attempt)
{
    const struct outlet_settings *settings = &attempt->settings;
    const char *host = settings->endpoint.host;
    int type = settings->transport == SYSLOG_TCP ? SOCK_STREAM : SOCK_DGRAM;
    char port[8];
    snprintf(port, sizeof port, "%u", settings->endpoint.port);
    struct addrinfo hints = {.ai_flags = AI_NUMERICSERV, .ai_socktype = type}, *found;
    int cause = getaddrinfo(host, port, &hints, &found);
    if (cause) {
        error_set(&attempt->error, "cannot look up %s: %s", host, gai_strerror(cause));
        return;
    }
    int64_t count = 0;
    for (const struct addrinfo *each = found; each; each = each->ai_next)
        count++;
    /* Each address has its share of the time, so that a dead one does not hide the next. */
    for (const struct addrinfo *each = found; each; each = each->ai_next) {
        cause =
            send_to(attempt, each->ai_addr, each->ai_addrlen, type, settings->timeout_ns / count);
        if (!cause || cause == ECANCELED)
            break;
    }
    freeaddrinfo(found);
    if (cause)
        error_set(&attempt->error, "cannot send to %s port %s: %s", host, port, strerror(cause));
}

void deliver_by_syslog(struct attempt *attempt)
{
    if (attempt->settings.transport == SYSLOG_UNIX)
        send_locally(attempt);
    else
        send_remotely(attempt);
}
