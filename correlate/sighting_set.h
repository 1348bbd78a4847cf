/*
 * One speaker's routes. Hundreds of speakers send the same prefixes, so each prefix is kept once
 * and goes by a number, and the routes lie side by side, for learning reads them all several times.
 */
#ifndef CORRELATE_SIGHTING_SET_H
#define CORRELATE_SIGHTING_SET_H

#include "base/id_list.h"
#include "base/prefix.h"
#include "base/table.h"

#define UNKNOWN_HOPS UINT8_MAX

struct numbered_prefix {
    struct prefix prefix;
    uint32_t number, users;
};

/* The prefixes that some set has a route to. Starts zeroed. */
struct prefix_numbers {
    struct table table;
    struct numbered_prefix **items; /* by number; NULL where it is spare */
    size_t count, capacity;
    struct id_list spare;
};

struct sighting {
    uint32_t prefix; /* its number */
    uint32_t path_id;
    uint8_t rib;   /* tells apart the speaker's tables; with the two above, it is the key */
    uint8_t hops;  /* from the speaker to the originator */
    uint16_t kind; /* an origin_kind */
    uint32_t origin_as;
    uint32_t originator; /* its router ID, or 0 */
    uint32_t index;      /* or NONE */
    uint32_t label;      /* the speaker's own for the prefix, or NONE */
    uint32_t srgb;       /* the originator's, in the view's set, or NONE */
};

/* Starts zeroed. */
struct sighting_set {
    struct sighting *items;
    size_t count, capacity;   /* the second is 0 or a power of two */
    uint32_t *firsts, *nexts; /* a hash table of chains of places, which end in NONE */
};

/* NONE if no set has a route to it. */
uint32_t prefix_number(const struct prefix_numbers *numbers, const struct prefix *prefix);

/* After all the sets. */
void prefix_numbers_free(struct prefix_numbers *numbers);

/* Both fill in the sighting's `prefix`, and say whether the set has changed. */
bool sighting_set_put(struct sighting_set *set, struct prefix_numbers *numbers,
                      const struct prefix *prefix, struct sighting *sighting);
bool sighting_set_remove(struct sighting_set *set, struct prefix_numbers *numbers,
                         const struct prefix *prefix, struct sighting *key);

void sighting_set_free(struct sighting_set *set, struct prefix_numbers *numbers);

#endif
