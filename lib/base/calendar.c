#include "base/calendar.h"

#include <stdio.h>
#include <time.h>

#define LAST_MS INT64_C(253402300799999)

static struct short_text format(int64_t wall_ms, bool with_fraction)
{
    wall_ms = wall_ms < 0 ? 0 : wall_ms;
    wall_ms = wall_ms > LAST_MS ? LAST_MS : wall_ms;
    struct tm date;
    gmtime_r(&(time_t){wall_ms / 1000}, &date);
    struct short_text result;
    size_t length = strftime(result.text, sizeof result.text, "%Y-%m-%dT%H:%M:%SZ", &date) - 1;
    if (with_fraction)
        snprintf(result.text + length, sizeof result.text - length, ".%03dZ",
                 (int)(wall_ms % 1000));
    return result;
}

struct short_text format_time(int64_t wall_ms)
{
    return format(wall_ms, false);
}

struct short_text format_time_ms(int64_t wall_ms)
{
    return format(wall_ms, true);
}
