/* The parts of a verdict's JSON; not for use outside it. */
#ifndef CORRELATE_WORDING_H
#define CORRELATE_WORDING_H

#include "correlate/verdict_json.h"

/* fault_json.c */
void put_tally(json_t *object, const struct tally *tally);
json_t *place_json(const struct topology *topology, enum plane plane, struct place place);
json_t *fault_json(const struct topology *topology, const struct verdict *verdict,
                   const struct fault *fault);

/* edge_json.c: the first of the link's edges that is in doubt, else any; NULL if it has none. */
const struct edge *edge_on(const struct verdict *verdict, uint32_t link);

/*
 * Lists the anycast entries that are in doubt, and returns the loosest bound on the others. The
 * marks are by element, and `covered` may be NULL for all.
 */
double cover_anycasts(const struct topology *topology, const struct verdict *verdict,
                      const bool *covered, const bool *blamed, json_t *unmonitored);

/* explanation.c: the paths that accuse the fault, and those that clear what else they cross. */
json_t *explanation_json(const struct topology *topology, const struct verdict *verdict,
                         const struct fault *fault);

/* between_json.c: each route between two hosts, and what was measured from one to the other. */
json_t *between_json(const struct topology *topology, const struct verdict *verdict,
                     const struct question *question);

#endif
