/* What BGP speakers have said, reduced to what tells of the topology. */
#ifndef CORRELATE_SIGHTINGS_H
#define CORRELATE_SIGHTINGS_H

#include "bgp/link_state.h"
#include "bgp/origin_mark.h"
#include "bgp/update_read.h"
#include "correlate/sighting_set.h"

/* What one BGP-LS NLRI says of egress peers. */
struct peering_sighting {
    uint64_t key; /* a hash of the NLRI, its path identifier and its table */
    size_t count;
    struct peering peerings[];
};

enum feed_kind {
    FEED_SESSION,   /* from a peer of ours, which shows all its neighbours */
    FEED_MONITOR,   /* a router that sends BMP; it has no routes of its own here */
    FEED_NEIGHBOUR, /* from a peer of such a router */
};

/* One speaker's routes. */
struct feed {
    enum feed_kind kind;
    char name[96]; /* a monitor's own, if it gave one; else for messages */
    uint32_t router_id, asn;
    struct address address; /* of its end of the session */
    bool is_external;
    const struct feed *monitor; /* for FEED_NEIGHBOUR */
    bool is_live;               /* it has sent its whole table */
    struct sighting_set sightings;
    struct table peerings;
};

/* Starts zeroed. */
struct view {
    struct feed **feeds;
    size_t feed_count, feed_capacity;
    struct prefix_numbers prefixes;
    struct intern srgbs;
    uint64_t changes;
};

/* Copies the description. */
struct feed *view_add_feed(struct view *view, const struct feed *description);
void view_remove_feed(struct view *view, struct feed *feed);
void view_set_live(struct view *view, struct feed *feed);
void view_apply(struct view *view, struct feed *feed, const struct route_change *change,
                bool is_post_policy);
void view_free(struct view *view);

static inline size_t feed_size(const struct feed *feed)
{
    return feed->sightings.count + feed->peerings.count;
}

/* Goes through a feed's sightings; `place` starts at 0. NULL after the last. */
static inline const struct sighting *next_sighting(const struct feed *feed, size_t *place)
{
    return *place < feed->sightings.count ? &feed->sightings.items[(*place)++] : NULL;
}

static inline const struct prefix *sighted_prefix(const struct view *view,
                                                  const struct sighting *sighting)
{
    return &view->prefixes.items[sighting->prefix]->prefix;
}

#endif
