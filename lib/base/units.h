/* Numbers and durations as people type and read them. */
#ifndef BASE_UNITS_H
#define BASE_UNITS_H

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

struct short_text {
    char text[32];
};

bool parse_whole(const char *text, uint64_t least, uint64_t most, uint64_t *value,
                 struct error *error);

/* Plain, or dotted as in RFC 5396. */
bool parse_asn(const char *text, uint32_t *asn, struct error *error);

/* "5" (seconds), "250ms", "1.5s", "2m", "1h", "7d". */
bool parse_duration(const char *text, int64_t least_ns, int64_t most_ns, int64_t *ns,
                    struct error *error);

/* "4096", "64K", "64MiB", "2G". */
bool parse_bytes(const char *text, uint64_t least, uint64_t most, uint64_t *bytes,
                 struct error *error);

/* "10%" or "0.1", above 0 and at most 1. */
bool parse_share(const char *text, double *share, struct error *error);

struct short_text format_duration(int64_t ns);
struct short_text format_bytes(uint64_t bytes);

/* 1234567 as "1,234,567". */
struct short_text format_count(uint64_t count);

/* Two or three significant digits; never rounds a share below 1 up to "100%". */
struct short_text format_percent(double share);

/* "" for one, "s" for any other count. */
const char *plural(uint64_t count);

#endif
