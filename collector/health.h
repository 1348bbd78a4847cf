/* The one word on the fabric that `check`, `status` and the metrics all give. Pure. */
#ifndef COLLECTOR_HEALTH_H
#define COLLECTOR_HEALTH_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

/*
 * Completes the status that the correlator published, which is NULL if there is none, with the
 * alerts and silences that Redis has, by id: see spinewalk-status(5).
 */
json_t *status_complete(const json_t *published, const json_t *alerts, const json_t *silences,
                        int64_t now_ms);

/* Of such a status. */
bool has_fresh_evidence(const json_t *status, int64_t now_ms);

#endif
