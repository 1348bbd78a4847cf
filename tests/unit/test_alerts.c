/* The alert book by itself, and the fleet's clock. */
#include <inttypes.h>

#include "base/clock.h"
#include "base/json.h"
#include "collector/alert_book.h"
#include "collector/fleet_clock.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define CALM_MS 10000

static struct alert_book book;
static int64_t now_ms;

static void open_book(void)
{
    book_open(&book, (struct alert_rules){0, CALM_MS}, json_object());
    now_ms = 1000000;
}

static void close_book(void)
{
    book_close(&book);
}

/* One second of a witness, who finds the trouble or does not. */
static void hear(const char *witness, bool finds, int64_t wait_ms)
{
    json_t *findings = json_array();
    if (finds)
        json_array_append_new(
            findings, finding_new(PEER_ALERT, json_pack("{ss}", "peer", "p"), "down", wait_ms));
    now_ms += 1000;
    book_hear(&book, &(struct testimony){witness, findings, 1000, .is_passing = *witness == 'p'},
              now_ms);
    book_settle(&book, NULL, now_ms);
    json_decref(findings);
}

static size_t events(void)
{
    return json_array_size(book.events);
}

static int seconds_to_resolve(const char *witness)
{
    int seconds = 0;
    for (size_t before = events(); events() == before && seconds < 1000; seconds++)
        hear(witness, false, 0);
    return seconds;
}

START_TEST(trouble_that_passes_within_its_wait_raises_nothing)
{
    for (int i = 0; i < 30; i++)
        hear("a", i % 3, 2000);
    ck_assert_uint_eq(events(), 0);
    hear("a", true, 2000);
    ck_assert_uint_eq(events(), 1);
}
END_TEST

START_TEST(trouble_that_comes_and_goes_is_one_alert)
{
    for (int i = 0; i < 100; i++)
        hear("a", i % 9 == 0, 0);
    ck_assert_uint_eq(events(), 1);
    ck_assert_int_eq(seconds_to_resolve("a"), CALM_MS / 1000);
}
END_TEST

START_TEST(an_alert_that_keeps_coming_back_takes_ever_longer_to_resolve)
{
    static const int expected[] = {10, 10, 10, 20, 40, 80};
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        hear("a", true, 0);
        ck_assert_int_eq(seconds_to_resolve("a"), expected[i]);
    }
    now_ms += 600000;
    hear("a", true, 0);
    ck_assert_int_eq(seconds_to_resolve("a"), 10);
    ck_assert_uint_eq(json_object_size(book.alerts), 1);
    now_ms += 3600000;
    hear("a", false, 0);
    ck_assert_uint_eq(json_object_size(book.alerts), 0);
}
END_TEST

START_TEST(each_lasting_witness_must_see_the_repair_but_no_passing_one)
{
    hear("passing", true, 0);
    hear("a", true, 0);
    hear("b", true, 0);
    hear("passing", true, 0);
    ck_assert_int_eq(seconds_to_resolve("a"), 1000);
    ck_assert_int_eq(seconds_to_resolve("b"), 10);
    ck_assert_uint_eq(events(), 2);
}
END_TEST

START_TEST(the_clock_follows_redis_forward_and_never_back)
{
    struct fleet_clock clock = {0}, newcomer = {0};
    int64_t step_ms = 1800000000000, last_ms = 0, elapsed_ms = 0;
    for (; elapsed_ms < 4000000; elapsed_ms += 100) {
        step_ms += elapsed_ms == 1000 ? 60000 : elapsed_ms == 2000 ? -30000 : 0;
        int64_t at_ns = SECOND + elapsed_ms * MILLISECOND;
        fleet_clock_follow(&clock, step_ms + elapsed_ms, last_ms, at_ns);
        int64_t reading_ms = fleet_clock_ms(&clock, at_ns);
        if (reading_ms < last_ms + 99 || reading_ms < step_ms + elapsed_ms)
            ck_abort_msg("it stood still or fell behind after %" PRId64 " ms", elapsed_ms);
        last_ms = reading_ms;
        if (elapsed_ms == 3000) {
            fleet_clock_follow(&newcomer, step_ms + elapsed_ms, last_ms, 5 * SECOND);
            ck_assert_int_eq(fleet_clock_ms(&newcomer, 5 * SECOND), last_ms);
            ck_assert_int_gt(last_ms - step_ms - elapsed_ms, 29000);
        }
    }
    ck_assert_int_le(last_ms - (step_ms + elapsed_ms - 100), 20);
}
END_TEST

void add_alerts_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, open_book, close_book);
    tcase_add_test(tests, trouble_that_passes_within_its_wait_raises_nothing);
    tcase_add_test(tests, trouble_that_comes_and_goes_is_one_alert);
    tcase_add_test(tests, an_alert_that_keeps_coming_back_takes_ever_longer_to_resolve);
    tcase_add_test(tests, each_lasting_witness_must_see_the_repair_but_no_passing_one);
    tcase_add_test(tests, the_clock_follows_redis_forward_and_never_back);
}
