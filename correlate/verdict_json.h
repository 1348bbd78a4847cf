/* The verdict as `isolate --json` prints it: see spinewalk-verdict(5). */
#ifndef CORRELATE_VERDICT_JSON_H
#define CORRELATE_VERDICT_JSON_H

#include <jansson.h>

#include "correlate/isolator.h"
#include "correlate/question.h"

enum health { HEALTH_HEALTHY, HEALTH_FAULTY, HEALTH_UNKNOWN };
extern const char *const HEALTH_NAMES[];

json_t *verdict_json(const struct topology *topology, const struct verdict *verdict,
                     struct question question);

/* Both steps in one. */
json_t *isolate_to_json(const struct topology *topology, const struct results *results,
                        struct question question);

/* Makes such JSON unknown if it is healthy, for a reason that the results do not show. */
void verdict_doubt(json_t *verdict, const char *reason);

/* The health that such JSON states; unknown if it states none. */
enum health verdict_health(const json_t *verdict);
double verdict_loss_bound(const json_t *verdict);

#endif
