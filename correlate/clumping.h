/* How far the loss away from all faults comes in clumps, where the model takes each loss as apart.
 */
#ifndef CORRELATE_CLUMPING_H
#define CORRELATE_CLUMPING_H

#include "correlate/loss_model.h"

/* How many lost probes are worth one, from 1 up. The model holds the best explanation. */
double background_clumping(const struct loss_model *model, const struct results *results);

#endif
