/*
 * hiredis formats commands and parses replies, but the socket is ours: in 0.14 its own can raise
 * SIGPIPE, and calls a time-out "Resource temporarily unavailable".
 */
#include "collector/redis_link.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/units.h"

static const char *const MEANINGS[][2] = {
    {"OOM", "out of memory, so it refuses writes; raise its limit or shorten --retention"},
    {"MISCONF", "cannot write to its disk, which may be full, so it refuses writes"},
    {"NOPERM", "the user's ACL rule does not allow what spinewalk needs"},
    {"LOADING", "still loading its data from disk"},
    {"CLUSTERDOWN", "the cluster is down until every slot has a master that most can reach"},
    {"TRYAGAIN", "the keys are moving between nodes of the cluster"},
    {"READONLY", "a replica, so it refuses writes"},
    {"NOREPLICAS", "too few of its replicas are in step, so it refuses writes"},
    {"BUSY", "held up by a script"},
};

bool redis_is_error(const redisReply *reply, const char *code)
{
    size_t length = strlen(code);
    return reply->type == REDIS_REPLY_ERROR && strncmp(reply->str, code, length) == 0 &&
           (reply->str[length] == ' ' || !reply->str[length]);
}

const char *redis_field(const redisReply *reply, const char *name)
{
    for (size_t i = 0; i + 1 < reply->elements; i += 2)
        if (reply->element[i]->str && reply->element[i + 1]->str &&
            strcmp(reply->element[i]->str, name) == 0)
            return reply->element[i + 1]->str;
    return "";
}

static void name_server(const struct redis_link *link, struct error *error)
{
    const char *kind = link->is_sentinel ? "Redis sentinel" : "Redis", *host = link->endpoint.host;
    if (!link->endpoint.port)
        error_prefix(error, "%s at %s", kind, host);
    else if (strchr(host, ':'))
        error_prefix(error, "%s at [%s]:%u", kind, host, link->endpoint.port);
    else
        error_prefix(error, "%s at %s:%u", kind, host, link->endpoint.port);
    text_mask_controls(error->message);
}

void redis_link_explain(const struct redis_link *link, const redisReply *reply, struct error *error)
{
    const char *flag = link->is_sentinel ? "--sentinel-password-file" : "--redis-password-file";
    if (redis_is_error(reply, "NOAUTH"))
        error_set(error, "wants a password; give %s (NOAUTH)", flag);
    else if (redis_is_error(reply, "WRONGPASS"))
        error_set(error, "refuses the user, or the password in %s (WRONGPASS)", flag);
    else if (redis_is_error(reply, "ERR AUTH"))
        error_set(error, "has no password for its default user, yet %s gives one", flag);
    else /* An unknown command comes back with its arguments, and it may have been AUTH. */
        error_set(error, "%.*s",
                  (int)strcspn(reply->str, strstr(reply->str, "with args") ? "," : ""), reply->str);
    for (size_t i = 0; i < COUNT_OF(MEANINGS); i++)
        if (redis_is_error(reply, MEANINGS[i][0]))
            error_set(error, "%s (%.200s)", MEANINGS[i][1], reply->str);
    name_server(link, error);
}

void redis_add_cause(struct error *causes, const struct error *cause)
{
    struct error before = *causes;
    if (!strstr(before.message, cause->message))
        error_set(causes, "%s%s%s", before.message, *before.message ? "; " : "", cause->message);
}

void redis_link_close(struct redis_link *link)
{
    if (link->reader) {
        redisReaderFree(link->reader);
        close(link->fd);
    }
    link->reader = NULL;
    buffer_free(&link->unsent);
}

void redis_link_abandon(struct redis_link *link, struct error *error)
{
    name_server(link, error);
    redis_link_close(link);
}

static bool fail_by_errno(struct redis_link *link, struct error *error)
{
    link->timed_out = errno == ETIMEDOUT;
    if (link->timed_out)
        error_set(error, "no answer within %s", format_duration(link->patience_ns).text);
    else
        error_set(error, "%s", strerror(errno));
    redis_link_abandon(link, error);
    return false;
}

static bool await(int fd, short events, int64_t patience_ns)
{
    for (int64_t deadline = monotonic_ns() + patience_ns;;) {
        int64_t left = deadline - monotonic_ns();
        struct timespec time = timespec_from_ns(left > 0 ? left : 0);
        int ready = ppoll(&(struct pollfd){fd, events, 0}, 1, &time, NULL);
        if (ready == 0)
            errno = ETIMEDOUT;
        if (ready >= 0 || errno != EINTR)
            return ready > 0;
    }
}

bool redis_link_is_lost(const struct redis_link *link)
{
    return link->reader && await(link->fd, POLLIN, 0);
}

bool redis_link_send(struct redis_link *link, struct error *error)
{
    for (size_t done = 0; done < link->unsent.length;) {
        ssize_t sent =
            send(link->fd, link->unsent.bytes + done, link->unsent.length - done, MSG_NOSIGNAL);
        if (sent >= 0)
            done += (size_t)sent;
        else if (errno != EAGAIN || !await(link->fd, POLLOUT, link->patience_ns))
            return fail_by_errno(link, error);
    }
    if (link->unsent.length)
        buffer_free(&link->unsent);
    return true;
}

redisReply *redis_link_receive(struct redis_link *link, struct error *error)
{
    void *reply = NULL;
    while (redisReaderGetReply(link->reader, &reply) == REDIS_OK) {
        if (reply)
            return reply;
        char bytes[16384];
        ssize_t length = recv(link->fd, bytes, sizeof bytes, 0);
        if (length > 0) {
            redisReaderFeed(link->reader, bytes, (size_t)length);
        } else if (length == 0) {
            error_set(error, "closed the connection");
            redis_link_abandon(link, error);
            return NULL;
        } else if (errno != EAGAIN || !await(link->fd, POLLIN, link->patience_ns)) {
            fail_by_errno(link, error);
            return NULL;
        }
    }
    error_set(error, "does not answer as Redis does (%s)", link->reader->errstr);
    redis_link_abandon(link, error);
    return NULL;
}

redisReply *redis_link_ask(struct redis_link *link, struct error *error, const char *format, ...)
{
    char *command;
    va_list arguments;
    va_start(arguments, format);
    int length = redisvFormatCommand(&command, format, arguments);
    va_end(arguments);
    if (length < 0)
        log_fatal("cannot format a Redis command");
    buffer_append(&link->unsent, command, (size_t)length);
    redisFreeCommand(command);
    redisReply *reply = redis_link_send(link, error) ? redis_link_receive(link, error) : NULL;
    if (!reply || reply->type != REDIS_REPLY_ERROR)
        return reply;
    redis_link_explain(link, reply, error);
    redis_link_close(link);
    freeReplyObject(reply);
    return NULL;
}

/* Returns 0, or the cause as an errno. */
static int dial(struct redis_link *link, const struct sockaddr *peer, socklen_t length,
                int64_t patience_ns)
{
    int fd = socket(peer->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), cause = 0;
    if (fd < 0)
        return errno;
    if (connect(fd, peer, length) != 0 &&
        (errno != EINPROGRESS || !await(fd, POLLOUT, patience_ns) ||
         getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &(socklen_t){sizeof cause}) != 0))
        cause = errno;
    if (cause) {
        close(fd);
        return cause == EAGAIN ? ETIMEDOUT : cause; /* a Unix socket's backlog is full */
    }
    if (peer->sa_family != AF_UNIX)
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    link->fd = fd;
    link->reader = allocated(redisReaderCreate());
    return 0;
}

static bool connect_unix(struct redis_link *link, struct error *error)
{
    struct sockaddr_un peer = {.sun_family = AF_UNIX};
    memcpy(peer.sun_path, link->endpoint.host, sizeof peer.sun_path - 1);
    errno = dial(link, (struct sockaddr *)&peer, sizeof peer, link->patience_ns);
    return link->reader || fail_by_errno(link, error);
}

static bool connect_tcp(struct redis_link *link, struct error *error)
{
    char port[8];
    snprintf(port, sizeof port, "%u", link->endpoint.port);
    struct addrinfo *peers;
    int cause = getaddrinfo(link->endpoint.host, port,
                            &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &peers);
    if (cause) {
        link->timed_out = cause == EAI_AGAIN;
        error_set(error, "cannot look up the name: %s", gai_strerror(cause));
        redis_link_abandon(link, error);
        return false;
    }
    int64_t count = 0;
    for (const struct addrinfo *peer = peers; peer; peer = peer->ai_next)
        count++;
    for (const struct addrinfo *peer = peers; peer && !link->reader; peer = peer->ai_next) {
        int outcome = dial(link, peer->ai_addr, peer->ai_addrlen, link->patience_ns / count);
        cause = cause == ETIMEDOUT ? cause : outcome;
    }
    freeaddrinfo(peers);
    errno = cause;
    return link->reader || fail_by_errno(link, error);
}

static bool discard(redisReply *reply)
{
    bool ok = reply != NULL;
    freeReplyObject(reply);
    return ok;
}

static bool log_in(struct redis_link *link, const struct redis_address *address,
                   struct error *error)
{
    const char *password =
        (link->is_sentinel ? &address->sentinel_password : &address->password)->text;
    if (*address->user && !link->is_sentinel)
        return discard(redis_link_ask(link, error, "AUTH %s %s", address->user, password));
    return !*password || discard(redis_link_ask(link, error, "AUTH %s", password));
}

/* HELLO, unlike PING, needs no right and is answered when the disk is full. */
static bool check_kind(struct redis_link *link, const struct redis_address *address,
                       struct error *error)
{
    redisReply *hello = redis_link_ask(link, error, "HELLO 2");
    if (!hello)
        return false;
    const char *mode = redis_field(hello, "mode"), *advice = NULL;
    if (strcmp(mode, "sentinel") == 0)
        advice = link->is_sentinel ? NULL : "a sentinel; use redis+sentinel://HOST:PORT/MASTER";
    else if (strcmp(mode, "cluster") == 0)
        advice =
            address->mode == REDIS_CLUSTER ? NULL : "in a cluster; use redis+cluster://HOST:PORT";
    else if (link->is_sentinel || address->mode == REDIS_CLUSTER)
        advice = "a plain server; use redis://HOST:PORT";
    freeReplyObject(hello);
    if (advice) {
        error_set(error, "it is %s", advice);
        redis_link_abandon(link, error);
    }
    return !advice;
}

bool redis_link_open(struct redis_link *link, const struct redis_address *address,
                     struct error *error)
{
    link->timed_out = false;
    return (link->endpoint.port ? connect_tcp(link, error) : connect_unix(link, error)) &&
           log_in(link, address, error) && check_kind(link, address, error) &&
           (link->is_sentinel || !address->database ||
            discard(redis_link_ask(link, error, "SELECT %u", address->database)));
}
