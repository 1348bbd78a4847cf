/* Carries what aiming and planning need of a verdict over to a topology with fewer links. */
#ifndef CORRELATE_RENUMBER_H
#define CORRELATE_RENUMBER_H

#include "correlate/verdict.h"

/* The vertices are the same. The copy borrows the results; what lies on a missing link is left out.
 */
void verdict_renumber(const struct topology *from, const struct topology *to,
                      const struct verdict *verdict, struct verdict *copy);

#endif
