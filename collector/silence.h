/*
 * A silence keeps the alerts of a link or node from the outputs, for a time. It is an object with
 * "id", "until_ms", and either "link", a list of its two ends, or "node".
 */
#ifndef COLLECTOR_SILENCE_H
#define COLLECTOR_SILENCE_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

/* Whether the link or node that `place` names in that way is, or touches, anything that an alert or
 * episode may be about. */
bool place_covers_alert(const json_t *place, const json_t *alert);

/* Of the silences, by id, the one in force on the alert that lasts longest; or NULL. */
const json_t *silence_of_alert(const json_t *silences, const json_t *alert, int64_t now_ms);

/* Whether one is in force on a link or switch of a verdict. */
bool is_silenced(const json_t *silences, const json_t *element, int64_t now_ms);

/* Of a silence, drain or observation. One with no "until_ms" never does. */
bool has_run_out(const json_t *mark, int64_t now_ms);

#endif
