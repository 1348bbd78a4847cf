/*
 * A route's path attributes, and a pool in which equal sets are kept once.
 *
 * A Prefix-SID's index differs for every prefix. So it travels beside the attributes, and has
 * zeros in its place in them, which lets routes share the rest.
 */
#ifndef BGP_ATTRIBUTES_H
#define BGP_ATTRIBUTES_H

#include "base/address.h"
#include "base/buffer.h"
#include "base/cursor.h"
#include "base/table.h"

#define DEFAULT_LOCAL_PREF 100

enum attribute_type {
    ORIGIN = 1,
    AS_PATH,
    NEXT_HOP,
    MULTI_EXIT_DISC,
    LOCAL_PREF,
    ATOMIC_AGGREGATE,
    AGGREGATOR,
    COMMUNITIES,
    ORIGINATOR_ID,
    CLUSTER_LIST,
    MP_REACH_NLRI = 14,
    MP_UNREACH_NLRI,
    EXTENDED_COMMUNITIES,
    AS4_PATH,
    AS4_AGGREGATOR,
    TUNNEL_ENCAPSULATION = 23,
    IPV6_EXTENDED_COMMUNITIES = 25,
    AIGP,
    LINK_STATE_ATTRIBUTE = 29,
    LARGE_COMMUNITIES = 32,
    PREFIX_SID = 40,
};

enum attribute_flag { OPTIONAL = 0x80, TRANSITIVE = 0x40, PARTIAL = 0x20, EXTENDED_LENGTH = 0x10 };

struct attribute {
    uint8_t flags, type;
    struct cursor value;
};

/* Takes the next one from a list in the wire's form. False at its end, or if it has failed. */
bool attribute_next(struct cursor *list, struct attribute *attribute);
void attribute_write(struct buffer *out, const struct attribute *attribute);

/* Zeroed bytes are "absent". There is no padding, as the pool compares bytes. */
struct attribute_fields {
    uint32_t as_path_length, others_length; /* first, so that a comparison ends in time */
    uint32_t med, local_pref, originator_id;
    uint8_t origin;
    bool has_med;
    struct address next_hop, link_local;
};

struct attributes {
    uint32_t users;
    struct attribute_fields fields;
    uint8_t bytes[]; /* the AS path; then all others that are kept, as on the wire and by type */
};

/* Borrows from a decoder, from a pool's attributes, or from whoever made them up. */
struct attribute_view {
    struct attribute_fields fields; /* its lengths are not used */
    struct cursor as_path, others;
};

struct attribute_view attributes_view(const struct attributes *attributes);

/* One of the others; a failed cursor if it is absent. */
struct cursor attributes_find(const struct attribute_view *view, enum attribute_type type);

/* Whether the attribute is a list of 4-byte numbers with this one in it. */
bool attributes_list_has(const struct attribute_view *view, enum attribute_type type,
                         uint32_t number);

/* Where the metric's eight bytes are in an AIGP value; NULL if it has none, or is malformed. */
const uint8_t *aigp_metric_in(struct cursor value);

/* False if there is no AIGP metric. */
bool attributes_aigp(const struct attribute_view *view, uint64_t *metric);

/* Starts zeroed. */
struct attribute_pool {
    struct table table;
    struct buffer key;
};

/* Each share is given back with one release. */
struct attributes *attributes_share(struct attribute_pool *pool, const struct attribute_view *view);
void attributes_release(struct attribute_pool *pool, struct attributes *attributes);
void attribute_pool_free(struct attribute_pool *pool);

#endif
