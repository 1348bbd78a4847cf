/* What is wrong with a fabric's cabling and numbering: see spinewalk-topo(1). */
#ifndef CORRELATE_AUDIT_H
#define CORRELATE_AUDIT_H

#include <jansson.h>

#include "fabric/topology.h"

/* Each adds objects with a "kind", a "text" and the "nodes" concerned to the list. */

/* How `actual` departs from `intended`. What it cannot show is of the kind "unverified". */
void audit_difference(const struct topology *intended, const struct topology *actual,
                      json_t *problems);

/* Indexes that give no label. */
void audit_indexes(const struct topology *topology, json_t *problems);

/* Where there is no plan to compare with: departures from the fabric's own pattern. */
void audit_pattern(const struct topology *topology, json_t *problems);

/* For the files that implement the above. `nodes` is a JSON list of names, which it takes over. */
void add_problem(json_t *problems, const char *kind, json_t *nodes, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

struct srgb_text {
    char text[MAX_SRGB_RANGES * 18];
};

struct srgb_text srgb_format(const struct srgb *srgb);

/* Whether the two give the same label for each index in the topology. */
bool srgbs_agree(const struct topology *topology, const struct srgb *a, const struct srgb *b);

#endif
