/*
 * Follows a fabric through time. It remembers the links that BGP has shown, so that it can tell one
 * that is down from one that never was. Pure: the caller brings the clock.
 */
#ifndef CORRELATE_TRACKER_H
#define CORRELATE_TRACKER_H

#include "correlate/learn.h"

#define TRACKER_VERSION 1

struct fabric_state {
    struct topology *known;  /* with the links that are down */
    struct topology *usable; /* without them; the vertices are the same */
    bool *is_down;           /* by link of `known` */
    uint64_t id;             /* a hash of the nodes and links */
    uint64_t hosts_id;
    bool is_described; /* the file lists links for each node that is no peer */
};

/* Set the first three, and zero the rest. */
struct tracker {
    const struct topology *file; /* or NULL; its links count as known */
    const struct prefix_list *loopbacks;
    int64_t forget_ms; /* a link that is down for so long, and not in the file, was removed */

    struct learned learned;
    struct topology *memory;
    json_t *down_since; /* wall time, by "END END" */
    json_t *survey;     /* from when all sources last spoke: which "sources", and any "gap" */
    json_t *witnesses;  /* by node: the ID of a speaker that saw it */
    json_t *observed;   /* the nodes that have been peers, as keys */
};

/* Call fabric_state_free afterwards. */
void tracker_update(struct tracker *tracker, const struct view *view, int64_t now_ms,
                    struct fabric_state *state);
void fabric_state_free(struct fabric_state *state);

/* Call it after an update in which every one of the sources, which this text names, took part. */
void tracker_note_survey(struct tracker *tracker, const char *sources);

/* Whether there has been such an update. Its gap, if any, stands while sources are away. */
bool tracker_has_survey(const struct tracker *tracker, const char *sources);
const char *tracker_gap(const struct tracker *tracker);

/* Remembers those of the hosts that have a switch. They show in the next update. */
void tracker_add_hosts(struct tracker *tracker, const struct host_claim *claims, size_t count);

/* The memory as JSON text, which the caller frees, and back. */
char *tracker_save(const struct tracker *tracker);
bool tracker_load(struct tracker *tracker, const char *text, size_t length, struct error *error);
void tracker_free(struct tracker *tracker);

#endif
