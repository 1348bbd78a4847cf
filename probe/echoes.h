/*
 * Decides what an unanswered probe to a reflector means, as a dead or overloaded reflector is no
 * fault of the fabric. Pure.
 *
 * Such a probe waits for the path's next reply, whose counts show whether it was lost on the way
 * there, lost on the way back, or withheld. If no reply comes, it is lost only if the reflector
 * went on answering on other paths, and withheld nothing there.
 */
#ifndef PROBE_ECHOES_H
#define PROBE_ECHOES_H

#include "fabric/assignment.h"
#include "probe/tallies.h"

#define MOST_WAITING 4

struct echo_path {
    struct probe waiting[MOST_WAITING];
    uint32_t waiting_count;
    uint32_t unanswered; /* since the last reply */
    uint32_t struck_out; /* of those, for want of a word from the reflector */
    int64_t answered_ns; /* when the probe of that reply was sent */
    bool has_counts;
    struct reflector_counts counts; /* in the last reply */
};

struct echo_peer {
    int64_t answered_ns; /* when the latest probe that it answered was sent */
    int64_t overloaded_until_ns;
    uint32_t clean_replies; /* in a row whose counts showed that nothing was withheld */
    uint32_t unanswered;    /* on all its paths, since its last reply */
    int64_t unanswered_ns;  /* when the latest of those was sent */
};

struct echoes {
    const struct assignment *assignment;
    struct tallies *tallies;
    struct echo_path *paths; /* NULL if the plan has no reflector */
    struct echo_peer *peers;
};

void echoes_init(struct echoes *echoes, const struct assignment *assignment,
                 struct tallies *tallies);
void echoes_free(struct echoes *echoes);

/* Passes the probe on to the tallies: now, later or never. Returns how many it struck out. */
uint32_t echoes_add(struct echoes *echoes, const struct probe *probe);

/* Whether the path turns at a reflector that has stopped answering. */
bool echoes_have_ceased(const struct echoes *echoes, uint32_t path);

/* After probes were struck out that the reflectors may have counted. */
void echoes_forget(struct echoes *echoes);

#endif
