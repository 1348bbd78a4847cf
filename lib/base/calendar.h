/* Wall time as text: RFC 3339, in UTC. A time outside the years 1970 to 9999 gives the nearest. */
#ifndef BASE_CALENDAR_H
#define BASE_CALENDAR_H

#include <stdint.h>

#include "base/units.h"

/* "2027-01-15T08:00:00Z" */
struct short_text format_time(int64_t wall_ms);

/* "2027-01-15T08:00:00.250Z" */
struct short_text format_time_ms(int64_t wall_ms);

#endif
