#include "base/cron.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "base/memory.h"
#include "base/units.h"

#define FIELD_COUNT 5
#define MINUTE_MS 60000
#define DAY_MINUTES 1440
#define LATE_SUNDAY 7

struct field {
    const char *name;
    unsigned least, most;
    const char *words; /* three letters for each value, from the least */
    const char *hint;
};

static const struct field fields[FIELD_COUNT] = {
    {"minute", 0, 59, "", ""},
    {"hour", 0, 23, "", ""},
    {"day of month", 1, 31, "", ""},
    {"month", 1, 12, "janfebmaraprmayjunjulaugsepoctnovdec", ", or jan to dec"},
    {"day of week", 0, LATE_SUNDAY, "sunmontuewedthufrisat", ", or sun to sat"},
};

static bool has(uint64_t set, int value)
{
    return set >> value & 1;
}

static bool read_value(const struct field *field, const char *text, uint64_t *value,
                       struct error *error)
{
    for (size_t i = 0; strlen(text) == 3 && field->words[3 * i]; i++) {
        if (strncasecmp(text, field->words + 3 * i, 3) == 0) {
            *value = field->least + i;
            return true;
        }
    }
    return parse_whole(text, field->least, field->most, value, error) ||
           FAIL(error, "\"%s\" is not from %u to %u%s", text, field->least, field->most,
                field->hint);
}

/* A value, or a star or range with an optional step. Cuts `text` up. */
static bool read_item(const struct field *field, char *text, uint64_t *set, struct error *error)
{
    char *last_text = strsep(&text, "/");
    const char *first_text = strsep(&last_text, "-"), *step_text = text;
    uint64_t first = field->least, last = field->most, step = 1;
    if (last_text || strcmp(first_text, "*") != 0) {
        if (!read_value(field, first_text, &first, error) ||
            !read_value(field, last_text ? last_text : first_text, &last, error))
            return false;
        if (step_text && !last_text)
            return FAIL(error, "a step needs * or a range before it, such as %s-%u", first_text,
                        field->most);
    }
    if (field->most == LATE_SUNDAY && first && !last)
        last = LATE_SUNDAY; /* as in fri-sun */
    if (first > last)
        return FAIL(error, "the range %s-%s runs backwards; values go from %u to %u", first_text,
                    last_text, field->least, field->most);
    if (step_text && !parse_whole(step_text, 1, field->most - field->least + 1, &step, error))
        return FAIL_WITHIN(error, "step");
    for (; first <= last; first += step)
        *set |= UINT64_C(1) << first;
    return true;
}

static bool read_fields(char *text, struct cron *cron, struct error *error)
{
    char *words[FIELD_COUNT], *rest = NULL;
    size_t count = 0;
    for (char *word = strtok_r(text, " \t", &rest); word; word = strtok_r(NULL, " \t", &rest))
        if (count++ < FIELD_COUNT)
            words[count - 1] = word;
    if (count != FIELD_COUNT)
        return FAIL(error,
                    "expected 5 fields (minute, hour, day of month, month, day of week), not %zu",
                    count);
    *cron = (struct cron){.either_day = *words[2] != '*' && *words[4] != '*'};
    uint64_t *sets[] = {&cron->minutes, &cron->hours, &cron->days, &cron->months, &cron->weekdays};
    for (size_t f = 0; f < FIELD_COUNT; f++)
        for (char *item; (item = strsep(&words[f], ","));)
            if (!read_item(&fields[f], item, sets[f], error))
                return FAIL_WITHIN(error, "%s", fields[f].name);
    cron->weekdays = (cron->weekdays | cron->weekdays >> LATE_SUNDAY) & 0x7f;
    return true;
}

/* Each date falls on every day of the week in some year, so only the dates matter. */
static bool ever_fires(const struct cron *cron)
{
    static const int lengths[] = {31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    for (int month = 1; month <= 12; month++)
        if (has(cron->months, month) && __builtin_ctzll(cron->days) <= lengths[month - 1])
            return true;
    return cron->either_day;
}

static const char *expand(const char *word)
{
    static const char *const shorthands[][2] = {
        {"@hourly", "0 * * * *"},   {"@daily", "0 0 * * *"},   {"@midnight", "0 0 * * *"},
        {"@weekly", "0 0 * * 0"},   {"@monthly", "0 0 1 * *"}, {"@yearly", "0 0 1 1 *"},
        {"@annually", "0 0 1 1 *"},
    };
    size_t length = strcspn(word, " \t");
    bool alone = !word[length + strspn(word + length, " \t")];
    for (size_t i = 0; alone && i < COUNT_OF(shorthands); i++)
        if (strlen(shorthands[i][0]) == length && strncasecmp(word, shorthands[i][0], length) == 0)
            return shorthands[i][1];
    return NULL;
}

bool cron_parse(const char *text, struct cron *cron, struct error *error)
{
    text += strspn(text, " \t");
    char *copy = xstrdup(*text == '@' ? expand(text) : text);
    if (!copy)
        return FAIL(error,
                    "\"%s\" is not @hourly, @daily, @midnight, @weekly, @monthly, @yearly or "
                    "@annually",
                    text);
    bool ok = read_fields(copy, cron, error);
    free(copy);
    return ok && (ever_fires(cron) ||
                  FAIL(error, "it would never fire: no such month has such a day of month"));
}

static bool fires_on(const struct cron *cron, int64_t day)
{
    struct tm date;
    gmtime_r(&(time_t){day * DAY_MINUTES * 60}, &date);
    bool by_date = has(cron->days, date.tm_mday), by_week = has(cron->weekdays, date.tm_wday);
    return has(cron->months, date.tm_mon + 1) &&
           (cron->either_day ? by_date || by_week : by_date && by_week);
}

static int64_t divide_down(int64_t value, int64_t divisor)
{
    return value / divisor - (value % divisor < 0);
}

int64_t cron_next(const struct cron *cron, int64_t after_ms)
{
    int64_t start = divide_down(after_ms, MINUTE_MS) + 1, day = divide_down(start, DAY_MINUTES);
    /* The longest wait, for 29 February on one day of the week, is 40 years. */
    for (int minute = (int)(start - day * DAY_MINUTES);; day++, minute = 0) {
        if (!fires_on(cron, day))
            continue;
        for (; minute < DAY_MINUTES; minute++)
            if (has(cron->hours, minute / 60) && has(cron->minutes, minute % 60))
                return (day * DAY_MINUTES + minute) * MINUTE_MS;
    }
}
