/* The reflector's counts for each session. Pure: the caller brings the clock. */
#ifndef PROBE_REFLECT_SESSIONS_H
#define PROBE_REFLECT_SESSIONS_H

#include <sys/queue.h>

#include "base/clock.h"
#include "base/table.h"
#include "probe/reflect_prefixes.h"

#define MOST_SESSIONS (1 << 17)
#define SESSION_LIFETIME (15 * MINUTE) /* since its last request */

/* No UDP port: a sender varies it within a session to spread probes over parallel cables. */
struct session_key {
    struct address source, destination;
    uint16_t id;
};

struct reflected_session {
    struct session_key key;
    uint32_t received, sent;
    int64_t used_ns;
    TAILQ_ENTRY(reflected_session) by_use;
};

/* Starts zeroed. */
struct session_table {
    struct table by_key;
    TAILQ_HEAD(, reflected_session) by_use; /* the longest idle first */
};

/* Finds or starts the session. In a full table it takes the place of the longest idle. */
struct reflected_session *sessions_use(struct session_table *table, const struct session_key *key,
                                       int64_t now_ns);

void sessions_keep_from(struct session_table *table, const struct prefix_set *sources);
void sessions_clear(struct session_table *table);

#endif
