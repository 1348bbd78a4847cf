/* The isolator's verdict on the fleet's evidence, with the doubts that only the collector has. */
#ifndef COLLECTOR_FLEET_VERDICT_H
#define COLLECTOR_FLEET_VERDICT_H

#include "collector/patrol.h"
#include "correlate/verdict_json.h"

/* Of one job, which answers only for its own scope. */
json_t *job_verdict(const struct patrols *patrols, const struct review *review,
                    struct question question);

/* Of all jobs together. There is a review for each. */
json_t *fleet_verdict(const struct patrols *patrols, const struct review *reviews,
                      struct question question);

#endif
