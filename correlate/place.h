/* Where a fault can be: an element, one forwarding entry of a switch, or one cable of a link. */
#ifndef CORRELATE_PLACE_H
#define CORRELATE_PLACE_H

#include "fabric/path.h"

/* Whichever cable ECMP picks, on a link whose cables other probes pick by name. */
#define HASHED_CABLE (NONE - 1)
#define MAX_PATH_PARTS (3 * MAX_HOPS)

struct place {
    uint32_t element;
    uint32_t target; /* the node or anycast segment that the entry is for, or NONE */
    uint32_t cable;  /* its number within the link, or NONE */
};

static inline struct place whole(uint32_t element)
{
    return (struct place){element, NONE, NONE};
}

static inline bool is_whole(struct place place)
{
    return place.target == NONE && place.cable == NONE;
}

static inline bool place_equal(struct place a, struct place b)
{
    return a.element == b.element && a.target == b.target && a.cable == b.cable;
}

/* Lists the entries and the cables of bundles that the path uses, and returns how many. */
uint32_t path_parts(const struct topology *topology, struct path path,
                    struct place parts[static MAX_PATH_PARTS]);

/* How many times the path surely crosses the place. */
uint32_t path_crossings(const struct topology *topology, struct path path, struct place place);

/* The node whose label or SID takes the path over the link; NONE if that is not known. */
uint32_t target_over(const struct topology *topology, struct path path, uint32_t link);

/* Starts zeroed. */
struct places {
    struct place *items;
    uint32_t count;
    size_t capacity;
};

void places_add(struct places *places, struct place place);
bool places_have(const struct places *places, struct place place);
void places_free(struct places *places);

/* Whether the path crosses any of them, or ECMP may put it on one. */
bool path_meets(const struct topology *topology, struct path path, const struct places *places);

#endif
