/*
 * Commands wait in a queue until a reply is wanted. Then all go out, each to the node that has its
 * key, and all replies are read, so that no connection is ever left with a reply owed. A command is
 * sent again only if a redirection proves that it did not run.
 */
#include "collector/redis.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "base/memory.h"
#include "collector/redis_cluster.h"
#include "collector/redis_sentinel.h"

#define PAUSE_AFTER_TIMEOUT SECOND
#define PAUSE_AFTER_REFUSAL (100 * MILLISECOND)
#define REVIEW_PERIOD SECOND
#define MOST_REDIRECTIONS 5
#define ASKING "*1\r\n$6\r\nASKING\r\n"

struct command {
    char *text;
    size_t length;
    uint16_t node;
    bool is_asking;
    redisReply *reply;
};

struct redis_session {
    struct redis_nodes nodes;
    struct redis_sentinels sentinels;
    struct command *commands; /* the last `pending` of them are still due */
    size_t count, capacity;
    bool is_connected;
    bool is_new, has_answered;
    int64_t reviewed_ns; /* when it last made sure where the data is */
};

static void forget_commands(struct redis *redis)
{
    struct redis_session *session = redis->session;
    for (size_t i = 0; i < session->count; i++) {
        redisFreeCommand(session->commands[i].text);
        freeReplyObject(session->commands[i].reply);
    }
    session->count = redis->pending = 0;
}

static void disconnect(struct redis *redis)
{
    struct redis_session *session = redis->session;
    forget_commands(redis);
    for (size_t i = 0; i < session->nodes.count; i++)
        redis_link_close(&session->nodes.links[i]);
    session->is_connected = false;
}

/* The caller's event loop must get its turn between waits for a dead server. */
static void pause_after(struct redis *redis, int64_t start_ns, const struct error *error)
{
    disconnect(redis);
    int64_t now = monotonic_ns();
    bool has_waited = now - start_ns >= REDIS_SEARCH_PATIENCE;
    redis->paused_until_ns = now + (has_waited ? PAUSE_AFTER_TIMEOUT : PAUSE_AFTER_REFUSAL);
    redis->trouble = *error;
}

static bool connect_afresh(struct redis *redis, struct error *error)
{
    const struct redis_address *address = &redis->address;
    struct redis_session *session = redis->session;
    if (address->mode == REDIS_CLUSTER)
        return redis_cluster_learn(&session->nodes, address, error);
    struct endpoint server = address->endpoints[0];
    if (*address->socket_path)
        snprintf(server.host, sizeof server.host, "%s", address->socket_path);
    if (address->mode == REDIS_SENTINEL) {
        if (!redis_sentinels_ask(&session->sentinels, address, true, error))
            return false;
        server = session->sentinels.master;
    }
    session->nodes.count = 0;
    session->nodes.is_stale = false;
    uint16_t node = redis_nodes_find(&session->nodes, &server);
    struct redis_link *link = &session->nodes.links[node];
    return redis_link_open(link, address, error) &&
           (address->mode != REDIS_SENTINEL || redis_check_master(link, error));
}

static bool is_still_good(struct redis *redis)
{
    struct redis_session *session = redis->session;
    for (size_t i = 0; i < session->nodes.count; i++)
        if (redis_link_is_lost(&session->nodes.links[i]))
            return false;
    bool is_due = monotonic_ns() >= session->reviewed_ns + REVIEW_PERIOD;
    if (redis->address.mode != REDIS_SENTINEL)
        return !(is_due && session->nodes.is_stale);
    if (is_due) {
        /* Silent sentinels are no reason to leave a master that works. */
        struct error unused;
        redis_sentinels_ask(&session->sentinels, &redis->address, false, &unused);
        session->reviewed_ns = monotonic_ns();
    }
    return !session->nodes.is_stale &&
           redis_same_endpoint(&session->sentinels.master, &session->nodes.links[0].endpoint);
}

bool redis_open(struct redis *redis, bool *is_new, struct error *error)
{
    *is_new = false;
    int64_t start = monotonic_ns();
    if (start < redis->paused_until_ns) {
        *error = redis->trouble;
        return false;
    }
    if (!redis->session)
        redis->session = xcalloc(1, sizeof *redis->session);
    struct redis_session *session = redis->session;
    if (!session->is_connected || (!redis->pending && !is_still_good(redis))) {
        disconnect(redis);
        if (!connect_afresh(redis, error)) {
            pause_after(redis, start, error);
            return false;
        }
        session->is_connected = session->is_new = true;
        session->has_answered = false;
        session->reviewed_ns = monotonic_ns();
    }
    *is_new = session->is_new;
    session->is_new = false;
    return true;
}

void redis_close(struct redis *redis)
{
    struct redis_session *session = redis->session;
    if (!session)
        return;
    disconnect(redis);
    redis_sentinels_close(&session->sentinels);
    free(session->nodes.links);
    free(session->commands);
    free(session);
    redis->session = NULL;
}

static void queue_formatted(struct redis *redis, char *text, int length)
{
    struct redis_session *session = redis->session;
    if (length < 0 || !session)
        log_fatal("cannot queue a Redis command");
    uint16_t slot = redis->address.mode == REDIS_CLUSTER ? redis_command_slot(text) : 0;
    session->commands = array_reserve(session->commands, &session->capacity, session->count + 1,
                                      sizeof *session->commands);
    session->commands[session->count++] =
        (struct command){text, (size_t)length, session->nodes.owners[slot]};
    redis->pending++;
}

void redis_queue(struct redis *redis, const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = redisvFormatCommand(&text, format, arguments);
    va_end(arguments);
    queue_formatted(redis, text, length);
}

void redis_queue_words(struct redis *redis, size_t count, const char *const *words,
                       const size_t *lengths)
{
    char *text = NULL;
    int length = redisFormatCommandArgv(&text, (int)count, (const char **)words, lengths);
    queue_formatted(redis, text, length);
}

static bool send_unanswered(struct redis *redis, struct error *error)
{
    struct redis_session *session = redis->session;
    for (size_t i = session->count - redis->pending; i < session->count; i++) {
        const struct command *command = &session->commands[i];
        if (command->reply)
            continue;
        struct redis_link *link = &session->nodes.links[command->node];
        if (!link->reader && !redis_link_open(link, &redis->address, error))
            return false;
        if (command->is_asking)
            buffer_append(&link->unsent, ASKING, strlen(ASKING));
        buffer_append(&link->unsent, command->text, command->length);
    }
    for (size_t i = 0; i < session->nodes.count; i++)
        if (!redis_link_send(&session->nodes.links[i], error))
            return false;
    return true;
}

static bool receive(struct redis_link *link, struct command *command, struct error *error)
{
    redisReply *leave = NULL;
    if (command->is_asking) {
        leave = redis_link_receive(link, error);
        if (!leave)
            return false;
    }
    command->reply = redis_link_receive(link, error);
    /* If ASKING was refused, that is the cause, and not the redirection that follows. */
    if (leave && leave->type == REDIS_REPLY_ERROR && command->reply) {
        freeReplyObject(command->reply);
        command->reply = leave;
    } else {
        freeReplyObject(leave);
    }
    return command->reply != NULL;
}

/* Gives every command that is due its reply. */
static bool exchange(struct redis *redis, struct error *error)
{
    struct redis_session *session = redis->session;
    if (!session->is_connected) {
        *error = redis->trouble;
        return false;
    }
    bool is_done = false;
    for (int round = 0; !is_done; round++) {
        if (!send_unanswered(redis, error))
            return false;
        is_done = true;
        for (size_t i = session->count - redis->pending; i < session->count; i++) {
            struct command *command = &session->commands[i];
            if (command->reply)
                continue;
            if (!receive(&session->nodes.links[command->node], command, error))
                return false;
            if (redis->address.mode != REDIS_CLUSTER || round == MOST_REDIRECTIONS ||
                !redis_cluster_follow(&session->nodes, command->reply, &command->node))
                continue;
            command->is_asking = redis_is_error(command->reply, "ASK");
            freeReplyObject(command->reply);
            command->reply = NULL;
            is_done = false;
        }
    }
    return true;
}

/* The connections stay, so that reads go on when writes are refused. */
static void note_refusal(struct redis *redis, const struct command *command, struct error *error)
{
    struct redis_session *session = redis->session;
    redis_link_explain(&session->nodes.links[command->node], command->reply, error);
    if (redis_is_error(command->reply, "READONLY") || redis_is_error(command->reply, "CLUSTERDOWN"))
        session->nodes.is_stale = true;
    session->is_new = !session->has_answered;
    forget_commands(redis);
}

redisReply *redis_reply(struct redis *redis, struct error *error)
{
    if (!redis->pending) {
        error_set(error, "no reply from Redis is due");
        return NULL;
    }
    struct redis_session *session = redis->session;
    struct command *command = &session->commands[session->count - redis->pending];
    while (!command->reply) {
        int64_t start = monotonic_ns();
        if (!exchange(redis, error)) {
            pause_after(redis, start, error);
            return NULL;
        }
    }
    redisReply *reply = command->reply;
    if (reply->type == REDIS_REPLY_ERROR) {
        note_refusal(redis, command, error);
        return NULL;
    }
    command->reply = NULL;
    session->has_answered = true;
    if (!--redis->pending)
        forget_commands(redis);
    return reply;
}

bool redis_flush(struct redis *redis, struct error *error)
{
    while (redis->pending) {
        redisReply *reply = redis_reply(redis, error);
        if (!reply)
            return false;
        freeReplyObject(reply);
    }
    return true;
}
