/*
 * One agent's share of a plan, with all that it needs to send the probes and no topology.
 * The JSON form goes from collector to agent, and into Redis to give reports their meaning.
 */
#ifndef FABRIC_ASSIGNMENT_H
#define FABRIC_ASSIGNMENT_H

#include "base/id_list.h"
#include "fabric/plan.h"
#include "fabric/spur.h"

/* A plan has version 1 unless it needs more, so that older agents can go on taking it. */
#define ASSIGNMENT_VERSION 2

struct assigned_uplink {
    char *node;
    struct address address, address6; /* the host's */
    struct address loopback, sid6;    /* the switch's, to look up the route to it */
};

struct segment {
    uint32_t label;
    struct address sid;
    uint8_t links; /* how many it spans */
    bool is_adjacency;
};

struct leg {
    uint32_t first_segment;
    uint8_t segment_count;
    uint8_t switches; /* how many times the probe is forwarded; 0 if there is no such leg */
};

struct assigned_path {
    uint32_t uplink;
    struct leg out, back; /* a loop has only the first */
    uint32_t reflector;   /* which, if there is a leg back */
    enum spur spur;
    uint8_t links_home; /* of a spur; see spur_links_home */
};

struct assigned_reflector {
    char *name;
    struct address address, address6;
};

struct assignment {
    enum plane plane;
    struct assigned_uplink *uplinks;
    uint32_t uplink_count;
    struct assigned_path *paths;
    uint32_t path_count;
    struct segment *segments;
    struct assigned_reflector *reflectors;
    uint32_t reflector_count;
    struct prefix usid_block;
};

/* `paths` numbers paths of the plan that start at `host`. */
json_t *assignment_json(const struct topology *topology, const struct plan *plan, uint32_t host,
                        const struct id_list *paths);

/*
 * Moves the spurs from "paths" to "spurs", which an agent of an earlier release passes over: it
 * probes the rest, and reports on only those.
 */
void assignment_set_spurs_aside(json_t *root);

/* The lines of both lists, in the order of a report's counts. The caller releases the list. */
json_t *assignment_lines(const json_t *root);

/* Call assignment_free whatever the outcome. */
bool assignment_from_json(const json_t *root, struct assignment *assignment, struct error *error);
void assignment_free(struct assignment *assignment);

#endif
