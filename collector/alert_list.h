/* Alerts, silences and drains, which Redis has by id, as the lists that operators get. */
#ifndef COLLECTOR_ALERT_LIST_H
#define COLLECTOR_ALERT_LIST_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

/* Those that are firing, or with `has_resolved` all, the worst first. */
json_t *list_alerts(const json_t *alerts, const json_t *silences, bool has_resolved,
                    int64_t now_ms);
json_t *list_marks(const json_t *marks, int64_t now_ms);

#endif
