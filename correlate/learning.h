/* The state that the steps of learn.h share. */
#ifndef CORRELATE_LEARNING_H
#define CORRELATE_LEARNING_H

#include "correlate/learn.h"

/* All that the feeds say of one prefix. */
struct origin {
    struct prefix prefix;
    uint32_t as, originator, index, srgb;
    enum origin_kind kind;
    bool has_many;       /* several devices announce it */
    struct id_list near; /* the IDs of the speakers that are one hop from it, in order */
    uint32_t witness;
    bool is_loopback; /* a node's first */
    bool is_alias;
    bool is_guessed; /* to be an alias */
    uint32_t node;   /* that announces it, or NONE */
};

struct vantage {
    const struct feed *feed;
    bool hides_hops;       /* its AS has other routers, and its paths do not show them */
    bool has_own_loopback; /* with its router ID as the address */
    bool is_transit;
    uint32_t node; /* or NONE */
};

struct learning {
    const struct view *view;
    const struct learn_hints *hints;
    struct learned *learned;
    struct topology *topology;
    struct vantage *vantages; /* the live feeds, by router ID */
    size_t vantage_count;
    struct origin *numbered; /* by the prefix's number; zeroed if no vantage has it */
    struct origin **origins; /* the others, by prefix */
    size_t origin_count;
    int family; /* of the loopbacks that tell nodes apart */
    bool has_indexes;
    struct intern known_addresses, node_addresses;
    uint32_t addresses_in_file;  /* the first so many of the known ones */
    struct intern devices;       /* router IDs... */
    struct id_list device_nodes; /* ...and their nodes */
};

static inline struct origin *origin_of(const struct learning *learning,
                                       const struct sighting *sighting)
{
    return &learning->numbered[sighting->prefix];
}

/* learn_origins.c */
void gather_origins(struct learning *learning);
struct origin *find_origin(const struct learning *learning, const struct prefix *prefix);
bool have_same_neighbours(const struct origin *a, const struct origin *b);

/* The first vantage of that speaker, or NULL. */
const struct vantage *find_vantage(const struct learning *learning, uint32_t router_id);

/* learn_nodes.c. Sets `is_loopback` and `is_alias`. */
void choose_loopbacks(struct learning *learning);

/* learn_prefixes.c. Finds the node of each other prefix: SRv6 segments, servers and anycast. */
void assign_prefixes(struct learning *learning);

/* learn_egress.c. Adds the egress peers, so it comes before the topology is finished. */
void add_egress_peers(struct learning *learning);

/* learn_anycast.c */
void add_anycasts(struct learning *learning);

/* learn_labels.c */
void learn_labels(struct learning *learning);

/* learn_gaps.c */
void find_gaps(struct learning *learning);

/* learn.c */
uint32_t device_node(const struct learning *learning, uint32_t router_id);
bool is_hinted(const struct learning *learning, const struct prefix *prefix);

/* Hinted by the operator, and not just remembered. */
bool is_vouched_for(const struct learning *learning, const struct prefix *prefix);

/* Adds a sentence to the list "missing" or "assumed" of the topology's `learning`. */
void note(struct learning *learning, const char *list, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The first few names, and how many more there are. The caller frees the text. */
char *list_nodes(const struct learning *learning, const struct id_list *nodes);

#endif
