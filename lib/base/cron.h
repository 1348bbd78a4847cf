/* The five time fields of crontab(5), in UTC. */
#ifndef BASE_CRON_H
#define BASE_CRON_H

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

struct cron {
    uint64_t minutes, hours, days, months, weekdays; /* a bit for each value; Sunday is 0 */
    bool either_day; /* neither day field starts with a star, so one match is enough */
};

/* Also takes @hourly and the like. Refuses a schedule that would never fire. */
bool cron_parse(const char *text, struct cron *cron, struct error *error);

/* The first time strictly after `after_ms`, for a `cron` that was parsed. Both are wall time. */
int64_t cron_next(const struct cron *cron, int64_t after_ms);

#endif
