/* The engine's bookkeeping and pacing, on a made-up clock. */
#include "base/clock.h"
#include "probe/ledger.h"
#include "probe/pacer.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define TIMEOUT (100 * MILLISECOND)

static struct ledger ledger;
static struct path_counts counts[2];
static struct prober_counts prober;

static void open_ledger(void)
{
    ledger_init(&ledger, COUNT_OF(counts), 8, TIMEOUT);
    ledger.oldest = ledger.next = UINT32_MAX - 2; /* so that every test wraps the sequence number */
}

static void close_ledger(void)
{
    ledger_free(&ledger);
}

static struct stamp send_probe(uint32_t path, int64_t now)
{
    return (struct stamp){ledger_enter(&ledger, path, now), path, now};
}

static void settle(int64_t now)
{
    ledger_settle(&ledger, now);
    ledger_harvest(&ledger, counts, &prober);
}

START_TEST(a_probe_counts_once_its_timeout_has_passed)
{
    const int64_t rtts[] = {30, 10, 900};
    for (size_t i = 0; i < COUNT_OF(rtts); i++) {
        struct stamp stamp = send_probe(0, 0);
        ledger_reply(&ledger, &stamp, rtts[i] * MICROSECOND, false);
    }
    send_probe(1, 0);
    struct stamp rerouted = send_probe(1, 0);
    ledger_reply(&ledger, &rerouted, 1, true);
    ck_assert_uint_eq(ledger_room(&ledger), 3);
    settle(TIMEOUT);
    ck_assert_uint_eq(counts[0].sent + counts[1].sent, 0);
    settle(TIMEOUT + 1);
    ck_assert(counts[0].sent == 3 && counts[0].received == 3 && counts[0].rtt_us == 30);
    ck_assert(counts[1].sent == 2 && counts[1].received == 0 && counts[1].detoured == 1);
    ck_assert_uint_eq(ledger.unanswered, 0);
}
END_TEST

START_TEST(duplicate_and_late_replies_are_not_replies)
{
    struct stamp twice = send_probe(0, 0), slow = send_probe(1, 0), slower = send_probe(1, 0);
    ledger_reply(&ledger, &twice, 1, false);
    ledger_reply(&ledger, &twice, 2, false);
    ledger_reply(&ledger, &slow, TIMEOUT + 1, false);
    ledger_settle(&ledger, 2 * TIMEOUT);
    ledger_reply(&ledger, &slower, 1, false);
    for (int i = 0; i < 8; i++) /* their entries now belong to other probes */
        send_probe(1, 2 * TIMEOUT);
    ledger_reply(&ledger, &slow, 1, false);
    settle(4 * TIMEOUT);
    ck_assert(counts[0].sent == 1 && counts[0].received == 1);
    ck_assert(counts[1].sent == 10 && counts[1].received == 0);
    ck_assert(prober.of[PROBER_DUPLICATES] == 1 && prober.of[PROBER_LATE] == 3);
}
END_TEST

START_TEST(own_faults_strike_out_answered_and_unanswered_alike)
{
    ledger_send_failed(&ledger, send_probe(0, 0).sequence);
    struct stamp answered = send_probe(0, 0), pending = send_probe(0, 0);
    ledger_reply(&ledger, &answered, 1, false);
    ledger_discard(&ledger);
    ledger_reply(&ledger, &pending, 1, false);
    settle(2 * TIMEOUT);
    ck_assert_uint_eq(counts[0].sent + ledger.unanswered, 0);
    ck_assert_mem_eq(
        &prober, (&(struct prober_counts){{[PROBER_SEND_FAILURES] = 1, [PROBER_DISCARDED] = 2}}),
        sizeof prober);
}
END_TEST

static const uint32_t RATES[] = {1, 7, 1000, 33333, 200000};

START_TEST(the_pacer_keeps_its_rate_in_small_groups)
{
    struct pacer pacer;
    uint64_t total = 0;
    pacer_start(&pacer, RATES[_i], 0);
    for (int64_t now = 0; now < 3 * SECOND; now = pacer_next(&pacer)) {
        uint32_t taken = pacer_take(&pacer, now, 64);
        if (taken < 1 || taken > 8)
            ck_abort_msg("a group of %u", taken);
        total += taken;
    }
    ck_assert_uint_eq(total + pacer_take(&pacer, 3 * SECOND - 1, 64), 3 * (uint64_t)RATES[_i]);
}
END_TEST

START_TEST(the_pacer_does_not_burst_after_a_stall)
{
    struct pacer pacer;
    pacer_start(&pacer, 1000, 0);
    ck_assert_uint_eq(pacer_take(&pacer, 5 * MILLISECOND, 10000), 6);
    ck_assert_uint_eq(pacer_take(&pacer, 24 * HOUR, 10000), 21);
    ck_assert_uint_eq(pacer_take(&pacer, 24 * HOUR, 10000), 0);
}
END_TEST

void add_ledger_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, open_ledger, close_ledger);
    tcase_add_test(tests, a_probe_counts_once_its_timeout_has_passed);
    tcase_add_test(tests, duplicate_and_late_replies_are_not_replies);
    tcase_add_test(tests, own_faults_strike_out_answered_and_unanswered_alike);
    tcase_add_loop_test(tests, the_pacer_keeps_its_rate_in_small_groups, 0, COUNT_OF(RATES));
    tcase_add_test(tests, the_pacer_does_not_burst_after_a_stall);
}
