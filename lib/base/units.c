#include "base/units.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"

static const struct {
    const char *suffix;
    int64_t ns;
} TIME_UNITS[] = {{"d", DAY},          {"h", HOUR},         {"m", MINUTE}, {"s", SECOND},
                  {"ms", MILLISECOND}, {"us", MICROSECOND}, {"", SECOND}};

bool parse_whole(const char *text, uint64_t least, uint64_t most, uint64_t *value,
                 struct error *error)
{
    errno = 0;
    uint64_t number = strtoull(text, NULL, 10);
    if (!*text || text[strspn(text, "0123456789")] || errno || number < least || number > most)
        return FAIL(error, "\"%s\" is not a whole number from %" PRIu64 " to %" PRIu64, text, least,
                    most);
    *value = number;
    return true;
}

/* Returns what follows a plain decimal number, or NULL. strtod alone also takes "inf" and hex. */
static const char *read_decimal(const char *text, double *number)
{
    char *end;
    *number = strtod(text, &end);
    return end > text && end == text + strspn(text, "0123456789.") ? end : NULL;
}

bool parse_asn(const char *text, uint32_t *asn, struct error *error)
{
    const char *dot = strchr(text, '.');
    char front[16];
    snprintf(front, sizeof front, "%.*s", dot ? (int)(dot - text) : 0, text);
    uint64_t high = 0, low;
    if (dot && !(parse_whole(front, 0, UINT16_MAX, &high, error) &&
                 parse_whole(dot + 1, 0, UINT16_MAX, &low, error)))
        return FAIL(error, "\"%s\" is not an AS number", text);
    if (!dot && !parse_whole(text, 0, UINT32_MAX, &low, error))
        return false;
    *asn = (uint32_t)(high << 16 | low);
    return true;
}

bool parse_duration(const char *text, int64_t least_ns, int64_t most_ns, int64_t *ns,
                    struct error *error)
{
    double number;
    const char *suffix = read_decimal(text, &number);
    for (size_t i = 0; suffix && i < COUNT_OF(TIME_UNITS); i++) {
        if (strcmp(suffix, TIME_UNITS[i].suffix) != 0)
            continue;
        double scaled = round(number * (double)TIME_UNITS[i].ns);
        if (scaled < (double)least_ns || scaled > (double)most_ns)
            return FAIL(error, "%s is outside %s to %s", text, format_duration(least_ns).text,
                        format_duration(most_ns).text);
        *ns = (int64_t)scaled;
        return true;
    }
    return FAIL(error, "\"%s\" is not a duration such as 5, 250ms, 5s or 2m", text);
}

static const char *const BYTE_UNITS[][2] = {{"", "B"}, {"K", "KiB"}, {"M", "MiB"}, {"G", "GiB"}};

struct short_text format_bytes(uint64_t bytes)
{
    size_t unit = 0;
    for (; unit + 1 < COUNT_OF(BYTE_UNITS) && bytes % 1024 == 0; unit++)
        bytes /= 1024;
    struct short_text result;
    snprintf(result.text, sizeof result.text, "%" PRIu64 "%s", bytes, BYTE_UNITS[unit][1]);
    return result;
}

bool parse_bytes(const char *text, uint64_t least, uint64_t most, uint64_t *bytes,
                 struct error *error)
{
    size_t digits = strspn(text, "0123456789");
    const char *unit = text + digits + (text[digits] == ' ');
    for (size_t i = 0; digits && digits <= 10 && i < COUNT_OF(BYTE_UNITS); i++) {
        uint64_t value = strtoull(text, NULL, 10) << 10 * i;
        if ((strcasecmp(unit, BYTE_UNITS[i][0]) == 0 || strcasecmp(unit, BYTE_UNITS[i][1]) == 0) &&
            value >= least && value <= most) {
            *bytes = value;
            return true;
        }
    }
    return FAIL(error, "\"%s\" is not a size from %s to %s", text, format_bytes(least).text,
                format_bytes(most).text);
}

bool parse_share(const char *text, double *share, struct error *error)
{
    const char *suffix = read_decimal(text, share);
    bool percent = suffix && strcmp(suffix, "%") == 0;
    if (percent)
        *share /= 100;
    if (!suffix || (*suffix && !percent) || *share <= 0 || *share > 1)
        return FAIL(error, "\"%s\" is not a share such as 10%% or 0.1", text);
    return true;
}

struct short_text format_duration(int64_t ns)
{
    size_t unit = 0;
    while (TIME_UNITS[unit].ns > MICROSECOND &&
           (ns < TIME_UNITS[unit].ns || (TIME_UNITS[unit].ns > SECOND && ns % TIME_UNITS[unit].ns)))
        unit++;
    struct short_text result;
    snprintf(result.text, sizeof result.text, "%g%s", (double)ns / (double)TIME_UNITS[unit].ns,
             TIME_UNITS[unit].suffix);
    return result;
}

struct short_text format_count(uint64_t count)
{
    char digits[24];
    int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    struct short_text result = {{0}};
    for (int from = 0, to = 0; from < length; from++) {
        if (from && (length - from) % 3 == 0)
            result.text[to++] = ',';
        result.text[to++] = digits[from];
    }
    return result;
}

struct short_text format_percent(double share)
{
    double percent = share < 1 ? fmin(share * 100, 99.9) : 100;
    int decimals = percent <= 0 || percent >= 100 ? 0
                   : percent >= 1                 ? 1
                                                  : (int)fmin(1 - floor(log10(percent)), 9);
    struct short_text result;
    snprintf(result.text, sizeof result.text, "%.*f%%", decimals, percent);
    return result;
}

const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}
