/* The steps of the isolator; not for use outside it. */
#ifndef CORRELATE_ISOLATION_H
#define CORRELATE_ISOLATION_H

#include "correlate/findings.h"
#include "correlate/verdict.h"

/* Fewer lossy paths may share an entry by chance; one fewer will do if they are dead. */
#define LEAST_PATHS_OF_AN_ENTRY 3

/* A window is many moments long, so no burst loses this much of it. */
#define BEYOND_BURSTS 0.2

/*
 * legs.c: results in which each path to a reflector is two, there and back, where it is known on
 * which the probes were lost. NULL if that changes nothing.
 */
struct results *split_legs(const struct topology *topology, const struct results *results);

/*
 * bursts.c: of the losses on these results, leaves in `counts` one for each moment in which there
 * was any. False if that changes nothing.
 */
bool thin_bursts(const struct id_list *over, struct path_counts *counts);

/*
 * symptoms.c: `own` lists the results over the fault; if it can, only those over no other.
 * Probes of the kinds that the faults `in_front` pick are left out. It may be NULL. */
void diagnose(const struct topology *topology, const struct results *results,
              const struct id_list *own, const struct faults *in_front, struct fault *fault);

/* corroboration.c: each revises the verdict's faults, which have been diagnosed. */
void blame_bundles(const struct topology *topology, struct verdict *verdict);
void corroborate(const struct topology *topology, struct verdict *verdict);

/* slowness.c: adds faults of latency and jitter. */
void find_slowness(const struct topology *topology, const struct results *results,
                   struct verdict *verdict);

/* isolator.c: starts a verdict with all but its slow places and its tallies by element. */
void locate_loss(const struct topology *topology, const struct results *results,
                 struct verdict *verdict);

/* crossings.c: adds the tallies by element. It comes before find_slowness, which can make a fault
 * sure. */
void tally_elements(const struct topology *topology, struct verdict *verdict);

/* The results over the place that meet none of `avoided`, which may be NULL.
 * Spurs count only for an edge. */
struct id_list results_over(const struct topology *topology, const struct results *results,
                            struct place place, const struct places *avoided);
struct id_list results_meeting(const struct topology *topology, const struct results *results,
                               const struct places *places);
/* The same as a flag for each result. The caller frees them. */
bool *mark_meeting(const struct topology *topology, const struct results *results,
                   const struct places *places);
struct tally tally_of(const struct results *results, const struct id_list *ids);

#endif
