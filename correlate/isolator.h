/* From results to a verdict: which links and switches are at fault, how, and what is not known. */
#ifndef CORRELATE_ISOLATOR_H
#define CORRELATE_ISOLATOR_H

#include "correlate/verdict.h"

/* The verdict borrows the results. */
void isolate(const struct topology *topology, const struct results *results,
             struct verdict *verdict);

/* Gives the verdict results that it has been borrowing, which are on the heap. */
void verdict_keep_results(struct verdict *verdict, struct results *results);

#endif
