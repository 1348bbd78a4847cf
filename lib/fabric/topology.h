/*
 * The fabric: switches ("nodes"), hosts and the cables between them.
 *
 * Nodes and hosts are both vertices; nodes come first. A link is one direction between two
 * adjacent vertices. Parallel cables share their two links, because a Prefix-SID cannot choose
 * among them; an adjacency SID can. An element is a link or a node: links first, then nodes.
 * An egress peer is numbered among the hosts, as it too lies at the edge, but runs no agent.
 */
#ifndef FABRIC_TOPOLOGY_H
#define FABRIC_TOPOLOGY_H

#include <stdbool.h>
#include <stdint.h>

#include "base/address.h"
#include "base/error.h"
#include "base/id_list.h"
#include "base/intern.h"
#include "base/labels.h"
#include "base/prefix.h"

#define UNREACHABLE UINT8_MAX

/* Of a compressed SID, after the block: RFC 9800 section 4.1. */
#define USID_BYTES 2

/* A label that a node reads for another, other than the one that its SRGB gives. */
struct own_label {
    uint32_t target, label;
};

/* What makes a switch send a packet out on one cable, or to egress peers. */
struct adjacency {
    uint32_t label;      /* an Adj-SID or a peering SID, or 0 */
    struct address sid6; /* an End.X SID */
};

/* Whether an egress peer is said to route probes back. */
enum returns { RETURNS_MAYBE, RETURNS_PROBES, RETURNS_NOTHING };

struct vertex {
    char *name;
    char *role;                    /* lower case, or NULL */
    uint32_t asn;                  /* 0 if unknown */
    uint32_t index;                /* of its Prefix-SID, or NONE */
    struct srgb srgb;              /* its own; see topology_srgb */
    struct address loopback, sid6; /* of a host with no cable yet: its own two addresses */
    uint32_t unusable_index;       /* one that it announces in vain, or NONE */
    bool lacks_prefix_sid;         /* so it has no SRGB, not even the common one */
    bool is_observed;              /* BGP showed all its links */
    struct own_label *labels;      /* by target */
    uint32_t label_count;
    uint8_t tier; /* links from the nearest ToR, or UNREACHABLE */
    bool is_peer; /* a router outside the fabric, all of whose cables go to one border node */
    struct adjacency peer_node, peer_set; /* at that node: RFC 9086; PeerAdj is a cable's `at_b` */
    enum returns returns;
};

struct cable {
    uint32_t a, b; /* on a host's cable, `a` is the host */
    char *a_port, *b_port;
    struct address address, address6; /* the host's, on this cable */
    struct adjacency at_a, at_b;
    uint32_t delay_us;      /* that its length explains, each way */
    uint32_t next_parallel; /* or NONE */
};

struct link {
    uint32_t from, to;
    uint32_t reverse;
    uint32_t cable; /* the first of them */
};

/* A segment that leads to whichever of several nodes is nearest. */
struct anycast {
    char *name;
    struct address address, sid6;
    uint32_t index; /* or NONE */
    struct id_list members;
};

struct topology {
    struct srgb srgb;
    struct prefix usid_block; /* absent where SIDs are not compressed */
    struct vertex *vertices;
    uint32_t node_count, vertex_count;
    struct cable *cables;
    uint32_t cable_count;
    struct anycast *anycasts;
    uint32_t anycast_count;

    /* Made by topology_finish. The links out of v are first_link[v] to first_link[v + 1]. */
    struct link *links;
    uint32_t link_count;
    uint32_t *first_link;
    uint32_t *far_ends; /* each link's `to` again, close together for searching */
    uint64_t serial;    /* no other topology of this process has it */

    json_t *learning; /* what was missing or assumed when it was learned, or NULL */

    /*
     * What the file has but no probe uses, such as management cabling, or NULL. Its entries are as
     * in the file: "nodes" and "hosts" by name, lists of "uplinks" by host, and a list of "links".
     */
    json_t *unprobed;
    bool is_imported; /* from another program's form of file */

    struct intern names;
    size_t vertex_capacity, cable_capacity, anycast_capacity;
};

struct topology *topology_new(void);
void topology_free(struct topology *topology);

/*
 * Add all nodes, then hosts and cables, then call topology_finish. A vertex is NULL if its name
 * is taken. The pointers last until the next addition; strings stored through them are freed with
 * the topology.
 */
struct vertex *topology_add_node(struct topology *topology, const char *name);
struct vertex *topology_add_host(struct topology *topology, const char *name);
struct cable *topology_add_cable(struct topology *topology, uint32_t a, uint32_t b);
struct anycast *topology_add_anycast(struct topology *topology, const char *name);
void topology_finish(struct topology *topology);

/* Again, after roles have changed: see "role" in spinewalk-topology(5). */
void topology_assign_tiers(struct topology *topology);

/* Of nodes whose SRGB and index are set. A later label for the same target replaces the earlier. */
void topology_set_label(struct topology *topology, uint32_t reader, uint32_t target,
                        uint32_t label);

/* Each gives NONE where there is no such thing. */
uint32_t topology_find(const struct topology *topology, const char *name);
uint32_t topology_link(const struct topology *topology, uint32_t from, uint32_t to);

/* These two give NULL instead. */
const json_t *unprobed_device(const struct topology *topology, const char *name);

const struct anycast *topology_find_anycast(const struct topology *topology, const char *name);

/* The same lookups for names that a user gave, with an error that suggests a near match. */
bool topology_require(const struct topology *topology, const char *name, uint32_t *vertex,
                      struct error *error);
bool topology_require_host(const struct topology *topology, const char *name, uint32_t *host,
                           struct error *error);
bool topology_require_link(const struct topology *topology, const char *from, const char *to,
                           uint32_t *link, struct error *error);

/* Without the egress peers. */
uint32_t topology_host_count(const struct topology *topology);

const struct srgb *topology_srgb(const struct topology *topology, uint32_t node);

/* The name of the cable's port at `vertex`, or NULL. */
const char *cable_port(const struct cable *cable, uint32_t vertex);

static inline bool is_bundle(const struct topology *topology, uint32_t link)
{
    return topology->cables[topology->links[link].cable].next_parallel != NONE;
}

static inline bool has_bundles(const struct topology *topology)
{
    return topology->link_count < 2 * topology->cable_count;
}

/* A link's cables are numbered from 1, in the order of the file. NULL if it has fewer. */
const struct cable *link_cable(const struct topology *topology, uint32_t link, uint32_t number);

static inline const struct adjacency *cable_adjacency(const struct cable *cable, uint32_t vertex)
{
    return cable->a == vertex ? &cable->at_a : &cable->at_b;
}

bool parse_usid_block(const char *text, struct prefix *block, struct error *error);

/* Whether the SID is the block, one compressed SID, and zeros. */
bool is_usid(const struct prefix *block, const struct address *sid);

/* Fills in, for each node, the links to the nearest node whose distance is 0 on entry. */
void topology_spread_distance(const struct topology *topology, uint8_t *distance);

bool topology_is_tor(const struct topology *topology, uint32_t node);

/* A node with the role "spine", or one above the ToRs with no tier over it. */
bool topology_is_spine(const struct topology *topology, uint32_t node);

static inline bool is_host(const struct topology *topology, uint32_t vertex)
{
    return vertex >= topology->node_count;
}

static inline bool is_egress_peer(const struct topology *topology, uint32_t vertex)
{
    return topology->vertices[vertex].is_peer;
}

static inline const char *vertex_name(const struct topology *topology, uint32_t vertex)
{
    return topology->vertices[vertex].name;
}

static inline uint32_t element_count(const struct topology *topology)
{
    return topology->link_count + topology->node_count;
}

static inline uint32_t node_element(const struct topology *topology, uint32_t node)
{
    return topology->link_count + node;
}

static inline bool element_is_link(const struct topology *topology, uint32_t element)
{
    return element < topology->link_count;
}

static inline uint32_t element_node(const struct topology *topology, uint32_t element)
{
    return element - topology->link_count;
}

/* Whether the element is a link to or from a host, or an egress peer. */
static inline bool is_access_link(const struct topology *topology, uint32_t element)
{
    return element_is_link(topology, element) &&
           (is_host(topology, topology->links[element].from) ||
            is_host(topology, topology->links[element].to));
}

static inline bool is_egress_link(const struct topology *topology, uint32_t element)
{
    return element_is_link(topology, element) &&
           (is_egress_peer(topology, topology->links[element].from) ||
            is_egress_peer(topology, topology->links[element].to));
}

static inline bool is_fabric_link(const struct topology *topology, uint32_t element)
{
    return element_is_link(topology, element) && !is_access_link(topology, element);
}

static inline uint32_t switch_degree(const struct topology *topology, uint32_t node)
{
    uint32_t degree = 0;
    for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++)
        degree += is_fabric_link(topology, l);
    return degree;
}

/* A node's links to switches come before those to hosts. */
static inline bool has_fabric_link(const struct topology *topology, uint32_t node)
{
    uint32_t first = topology->first_link[node];
    return first < topology->first_link[node + 1] && is_fabric_link(topology, first);
}

#endif
