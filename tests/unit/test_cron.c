#include <time.h>

#include "base/calendar.h"
#include "base/cron.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define FRIDAY_MS INT64_C(1800000000000) /* 2027-01-15T08:00:00Z */

START_TEST(times_are_written_in_utc)
{
    setenv("TZ", "EAST-9", 1);
    tzset();
    ck_assert_str_eq(format_time(FRIDAY_MS + 999).text, "2027-01-15T08:00:00Z");
    ck_assert_str_eq(format_time_ms(FRIDAY_MS + 7).text, "2027-01-15T08:00:00.007Z");
    ck_assert_str_eq(format_time_ms(INT64_MIN).text, "1970-01-01T00:00:00.000Z");
    ck_assert_str_eq(format_time_ms(INT64_MAX).text, "9999-12-31T23:59:59.999Z");
}
END_TEST

START_TEST(schedules_fire_when_crontab_says)
{
    static const char *const cases[][2] = {
        {"* * * * *", "2027-01-15T08:01"},
        {"0 8 * * *", "2027-01-16T08:00"},
        {" 5-50/20,7\t9  * * * ", "2027-01-15T09:05"},
        {"0 0 * * 7", "2027-01-17T00:00"},
        {"0 0 * * SAT-sun", "2027-01-16T00:00"},
        {"0 0 * Mar-MAY,dec mon", "2027-03-01T00:00"},
        {"0 0 20 * mon", "2027-01-18T00:00"},
        {"0 0 */10 * mon", "2027-02-01T00:00"},
        {"0 0 30 2 tue", "2027-02-02T00:00"},
        {"0 0 29 2 *", "2028-02-29T00:00"},
        {"0 0 29 2 */7", "2032-02-29T00:00"},
        {"@hourly ", "2027-01-15T09:00"},
        {"@daily", "2027-01-16T00:00"},
        {"@midnight", "2027-01-16T00:00"},
        {"@weekly", "2027-01-17T00:00"},
        {"@monthly", "2027-02-01T00:00"},
        {"@yearly", "2028-01-01T00:00"},
        {"@Annually", "2028-01-01T00:00"},
    };
    setenv("TZ", "EAST-9", 1);
    tzset();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct cron cron;
        ASSERT_OK(cron_parse(cases[i][0], &cron, &failure));
        struct short_text next = format_time(cron_next(&cron, FRIDAY_MS));
        ASSERT_HAS(next.text, cases[i][1]);
    }
}
END_TEST

START_TEST(bad_schedules_are_refused_with_the_field)
{
    static const char *const cases[][2] = {
        {"", "expected 5 fields"},
        {"0 0 0 * * *", "not 6"},
        {"60 * * * *", "minute: \"60\" is not from 0 to 59"},
        {"* 24 * * *", "hour: \"24\" is not from 0 to 23"},
        {"* * 0 * *", "day of month: \"0\" is not from 1 to 31"},
        {"* * * mon *", "month: \"mon\" is not from 1 to 12, or jan to dec"},
        {"* * * * 8", "day of week: \"8\" is not from 0 to 7, or sun to sat"},
        {"1,,2 * * * *", "minute: \"\""},
        {"1-2-3 * * * *", "minute: \"2-3\""},
        {"*-5 * * * *", "minute: \"*\""},
        {"* 22-2 * * *", "hour: the range 22-2 runs backwards"},
        {"*/0 * * * *", "minute: step: \"0\" is not a whole number from 1 to 60"},
        {"*/90 * * * *", "minute: step: \"90\""},
        {"5/15 * * * *", "such as 5-59"},
        {"0 0 30 feb *", "never fire"},
        {"0 0 31 4,6 */2", "never fire"},
        {"@reboot", "is not @hourly"},
        {"@daily 5", "is not @hourly"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct cron cron;
        ck_assert_msg(!cron_parse(cases[i][0], &cron, &failure), "took %s", cases[i][0]);
        ASSERT_HAS(failure.message, cases[i][1]);
    }
}
END_TEST

struct drawn_field {
    bool starred, allows[60];
};

static struct drawn_field draw_field(struct rng *rng, uint32_t least, uint32_t most,
                                     struct buffer *text)
{
    struct drawn_field field = {0};
    for (uint32_t i = 0, count = 1 + rng_below(rng, 2); i < count; i++) {
        uint32_t form = rng_below(rng, 5), step = form % 2 ? 1 + rng_below(rng, 7) : 1;
        uint32_t first = form < 2 ? least : least + rng_below(rng, most - least + 1);
        uint32_t last = form < 2 ? most : first + (form < 4) * rng_below(rng, most - first + 1);
        buffer_printf(text, "%c", i ? ',' : ' ');
        if (form < 2)
            buffer_printf(text, "*");
        else
            buffer_printf(text, "%u", first);
        if (form == 2 || form == 3)
            buffer_printf(text, "-%u", last);
        if (form % 2)
            buffer_printf(text, "/%u", step);
        field.starred |= !i && form < 2;
        for (uint32_t value = first; value <= last; value++)
            field.allows[value] |= (value - first) % step == 0;
    }
    return field;
}

/* Tries every hour of 41 years, and every minute of an hour that matches. Gives -1 for none. */
static int64_t search(const struct drawn_field *fields, int64_t after_ms)
{
    for (time_t hours = 0, start = after_ms / 3600000; hours < 41L * 366 * 24; hours++) {
        time_t at = (start + hours) * 3600;
        struct tm date;
        gmtime_r(&at, &date);
        bool by_date = fields[2].allows[date.tm_mday];
        bool by_week = fields[4].allows[date.tm_wday] || (!date.tm_wday && fields[4].allows[7]);
        bool day = fields[2].starred || fields[4].starred ? by_date && by_week : by_date || by_week;
        if (!day || !fields[1].allows[date.tm_hour] || !fields[3].allows[date.tm_mon + 1])
            continue;
        for (int minute = 0; minute < 60; minute++, at += 60)
            if (fields[0].allows[minute] && at * 1000 > after_ms)
                return at * 1000;
    }
    return -1;
}

START_TEST(random_schedules_agree_with_a_search)
{
    static const uint32_t bounds[5][2] = {{0, 59}, {0, 23}, {1, 31}, {1, 12}, {0, 7}};
    for (unsigned seed = 0; seed < 1000; seed++) {
        struct rng rng = {seed};
        struct buffer text = {0};
        struct drawn_field fields[5];
        for (size_t f = 0; f < 5; f++)
            fields[f] = draw_field(&rng, bounds[f][0], bounds[f][1], &text);
        struct cron cron;
        bool parsed = cron_parse(text.bytes, &cron, &failure);
        /* Up to 2109, so past 2100, which has no leap day. */
        int64_t after_ms = (int64_t)(rng_next(&rng) >> 22);
        for (int turn = 0; turn < 3 && after_ms >= 0; turn++) {
            int64_t next_ms = parsed ? cron_next(&cron, after_ms) : -1;
            ck_assert_msg(next_ms == search(fields, after_ms), "seed %u:%s", seed, text.bytes);
            ck_assert(!parsed || cron_next(&cron, next_ms - 1) == next_ms);
            after_ms = next_ms;
        }
        buffer_free(&text);
    }
}
END_TEST

void add_cron_tests(TCase *tests)
{
    tcase_add_test(tests, times_are_written_in_utc);
    tcase_add_test(tests, schedules_fire_when_crontab_says);
    tcase_add_test(tests, bad_schedules_are_refused_with_the_field);
    tcase_add_test(tests, random_schedules_agree_with_a_search);
}
