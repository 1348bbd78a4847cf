/* The isolator's verdict on the fleet's evidence, with the doubts that only the collector has. */
#ifndef COLLECTOR_FLEET_VERDICT_H
#define COLLECTOR_FLEET_VERDICT_H

#include "collector/evidence.h"
#include "correlate/isolator.h"

json_t *fleet_verdict(const struct topology *topology, const struct evidence *evidence,
                      struct question question);

#endif
