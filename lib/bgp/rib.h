/* All routes that were accepted, by family and prefix, and which of them are best. */
#ifndef BGP_RIB_H
#define BGP_RIB_H

#include "base/id_list.h"
#include "bgp/speaker.h"

/* A route's slot is its path identifier towards ADD-PATH peers. Routes past these have none. */
#define PATH_SLOTS 63

struct bgp_route {
    struct bgp_route *next;
    struct attributes *attributes;
    const struct peer *source; /* NULL for one of our own networks */
    uint32_t path_id, index;
    uint8_t slot;
    bool is_usable;
    bool is_chosen; /* the best, or as good as it */
    uint8_t depth;
    uint32_t labels[];
};

struct destination_key {
    uint8_t family;
    struct prefix prefix;
};

struct destination {
    struct bgp_route *routes; /* the best first, if any is usable */
    uint32_t id;              /* small, and used again */
    uint32_t label;           /* the local one, or NONE */
    uint32_t advertised_to;   /* it stays until so many peers have been told of its end */
    struct destination_key key;
    uint8_t link_state[]; /* the NLRI in that family, as the rest of the key */
};

/* Set the first three, and zero the rest. */
struct rib {
    uint32_t most_paths;
    bool (*is_usable)(void *context, enum family family, const struct bgp_route *route);
    void *context;

    struct table table;
    struct destination **by_id; /* NULL where an id is free */
    uint32_t id_count;
    size_t id_capacity;
    struct id_list free_ids;
    struct attribute_pool pool;
};

struct rib_change {
    struct destination *destination; /* NULL if nothing changed */
    int routes_added;                /* -1, 0 or 1 */
    bool has_new_best;
};

struct rib_change rib_apply(struct rib *rib, const struct peer *source,
                            const struct route_change *change);
struct rib_change rib_forget(struct rib *rib, struct destination *destination,
                             const struct peer *source);

/* For when what is usable may have changed. */
struct rib_change rib_reconsider(struct rib *rib, struct destination *destination);

/* Frees the destination if nothing needs it. */
void rib_prune(struct rib *rib, struct destination *destination);
void rib_free(struct rib *rib);

struct destination *rib_find(const struct rib *rib, enum family family,
                             const struct prefix *prefix);

/* With no path identifier or labels. It borrows from the destination. */
struct nlri destination_nlri(const struct destination *destination);

static inline const struct bgp_route *best_route(const struct destination *destination)
{
    return destination && destination->routes && destination->routes->is_usable
               ? destination->routes
               : NULL;
}

struct label_stack route_stack(const struct bgp_route *route);

#endif
