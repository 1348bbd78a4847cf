/* The picture of a fabric, for the collector's page and for `isolate --svg`. */
#ifndef COLLECTOR_MAP_MAP_H
#define COLLECTOR_MAP_MAP_H

#include "correlate/link_health.h"

/* From the best to the worst. Where links are drawn as one, the worst of them shows. */
enum look { LOOK_HEALTHY, LOOK_UNMONITORED, LOOK_SUSPECT, LOOK_FAULTY, LOOKS };

struct appearance {
    enum look look;
    float loss;
};

struct map {
    const struct topology *topology;
    struct appearance *elements; /* links, then nodes */
    json_t *findings;            /* each a "fault" as in a verdict, and whether it is "confirmed" */

    /* Lists of names, or NULL: switches whose pods are unfolded, devices that stand apart from
     * their folded pods, and the hops of a path to trace. */
    const json_t *open, *show, *trace;
};

/* Every link starts as unmonitored. */
void map_start(struct map *map, const struct topology *topology);
void map_free(struct map *map);

/* After the links' own looks are set. Only a finding is drawn as faulty. Returns it, borrowed. */
json_t *map_add_finding(struct map *map, const json_t *fault, bool is_confirmed);

/* Both give SVG, which the caller frees. This one has no heading, and needs the page's styles. */
char *map_for_page(const struct map *map);

/* A link is healthy only if that much loss is ruled out. */
char *map_of_verdict(const struct topology *topology, const struct link_health *links,
                     const json_t *verdict, double detect);

#endif
