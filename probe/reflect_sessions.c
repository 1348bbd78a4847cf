#include "probe/reflect_sessions.h"

#include <assert.h>
#include <stdlib.h>

#include "base/memory.h"

static_assert(sizeof(struct session_key) == 2 * sizeof(struct address) + sizeof(uint16_t),
              "the table compares keys as bytes");

static void end_session(struct session_table *table, struct reflected_session *session)
{
    TAILQ_REMOVE(&table->by_use, session, by_use);
    table_remove(&table->by_key, session, &session->key, sizeof session->key);
    free(session);
}

static void expire(struct session_table *table, int64_t now_ns)
{
    for (struct reflected_session *session = TAILQ_FIRST(&table->by_use), *next;
         session && now_ns - session->used_ns > SESSION_LIFETIME; session = next) {
        next = TAILQ_NEXT(session, by_use);
        end_session(table, session);
    }
}

struct reflected_session *sessions_use(struct session_table *table, const struct session_key *key,
                                       int64_t now_ns)
{
    if (!table->by_key.count)
        TAILQ_INIT(&table->by_use);
    expire(table, now_ns);
    struct reflected_session *session =
        table_find(&table->by_key, key, sizeof *key, offsetof(struct reflected_session, key));
    if (session) {
        TAILQ_REMOVE(&table->by_use, session, by_use);
    } else {
        if (table->by_key.count == MOST_SESSIONS)
            end_session(table, TAILQ_FIRST(&table->by_use));
        session = xcalloc(1, sizeof *session);
        session->key = *key;
        table_add(&table->by_key, session, key, sizeof *key);
    }
    session->used_ns = now_ns;
    TAILQ_INSERT_TAIL(&table->by_use, session, by_use);
    return session;
}

void sessions_keep_from(struct session_table *table, const struct prefix_set *sources)
{
    for (struct reflected_session *session = TAILQ_FIRST(&table->by_use), *next; session;
         session = next) {
        next = TAILQ_NEXT(session, by_use);
        if (!prefix_set_has(sources, &session->key.source))
            end_session(table, session);
    }
}

void sessions_clear(struct session_table *table)
{
    table_free(&table->by_key);
    *table = (struct session_table){0};
}
