/* The engine's bookkeeping and pacing, on a made-up clock. */
#include "base/clock.h"
#include "probe/ledger.h"
#include "probe/pacer.h"
#include "probe/rota.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define TIMEOUT (100 * MILLISECOND)

enum { LOOP, OTHER_LOOP, ECHO, OTHER_ECHO, PATHS };

static struct assigned_path paths[PATHS] = {
    [ECHO].back.switches = 1, [OTHER_ECHO].back.switches = 1};
static const struct assignment ASSIGNMENT = {
    .paths = paths, .path_count = PATHS, .reflector_count = 1};
static struct variety variety;
static struct tallies tallies;
static struct echoes echoes;
static struct ledger ledger;
static struct path_counts counts[PATHS];
static struct prober_counts prober;

static void open_ledger(void)
{
    variety_init(&variety, &DEFAULT_CLASSES, false, 0);
    tallies_init(&tallies, PATHS, &variety);
    echoes_init(&echoes, &ASSIGNMENT, &tallies);
    ledger_init(&ledger, 8, TIMEOUT, &echoes);
    ledger.oldest = ledger.next = UINT32_MAX - 2; /* so that every test wraps the sequence number */
}

static void close_ledger(void)
{
    path_counts_clear(counts, PATHS);
    ledger_free(&ledger);
    echoes_free(&echoes);
    tallies_free(&tallies);
}

static struct stamp send_probe(uint32_t path, int64_t now)
{
    return (struct stamp){ledger_enter(&ledger, &(struct probe){now, path}), path, now};
}

static void settle(int64_t now)
{
    ledger_settle(&ledger, now);
    tallies_read(&tallies, 0, counts);
    prober = ledger.prober;
}

START_TEST(a_probe_counts_once_its_timeout_has_passed)
{
    const int64_t rtts[] = {30, 10, 900};
    for (size_t i = 0; i < COUNT_OF(rtts); i++) {
        struct stamp stamp = send_probe(0, 0);
        ledger_reply(&ledger, &stamp, rtts[i] * MICROSECOND);
    }
    send_probe(1, 0);
    struct stamp rerouted = send_probe(1, 0);
    ledger_reply(&ledger, &rerouted, 1)->fate = FATE_DETOURED;
    ck_assert_uint_eq(ledger_room(&ledger), 3);
    settle(TIMEOUT);
    ck_assert_uint_eq(counts[0].sent + counts[1].sent, 0);
    settle(TIMEOUT + 1);
    ck_assert(counts[0].sent == 3 && counts[0].received == 3 && counts[0].rtt_us == 30);
    ck_assert(counts[1].sent == 2 && counts[1].received == 0 && counts[1].detoured == 1);
    ck_assert_uint_eq(ledger.unanswered, 0);
}
END_TEST

START_TEST(a_group_that_was_slow_to_leave_counts_but_is_not_timed)
{
    for (uint32_t path = 0; path < 2; path++) {
        struct stamp stamps[] = {send_probe(path, 0), send_probe(path, 0)};
        ledger_note_departure(&ledger, 2, path ? 30 * MILLISECOND : 20 * MICROSECOND);
        for (size_t i = 0; i < COUNT_OF(stamps); i++)
            ledger_reply(&ledger, &stamps[i], 30 * MILLISECOND);
    }
    settle(TIMEOUT + 1);
    ck_assert(counts[0].received == 2 && counts[0].rtt_us == 30000);
    ck_assert(counts[1].received == 2 && counts[1].rtt_us == 0);
}
END_TEST

START_TEST(duplicate_and_late_replies_are_not_replies)
{
    struct stamp twice = send_probe(0, 0), slow = send_probe(1, 0), slower = send_probe(1, 0);
    ledger_reply(&ledger, &twice, 1);
    ledger_reply(&ledger, &twice, 2);
    ledger_reply(&ledger, &slow, TIMEOUT + 1);
    ledger_settle(&ledger, 2 * TIMEOUT);
    ledger_reply(&ledger, &slower, 1);
    for (int i = 0; i < 8; i++) /* their entries now belong to other probes */
        send_probe(1, 2 * TIMEOUT);
    ledger_reply(&ledger, &slow, 1);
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
    ledger_reply(&ledger, &answered, 1);
    ledger_discard(&ledger);
    ledger_reply(&ledger, &pending, 1);
    settle(2 * TIMEOUT);
    ck_assert_uint_eq(counts[0].sent + ledger.unanswered, 0);
    ck_assert_mem_eq(
        &prober, (&(struct prober_counts){{[PROBER_SEND_FAILURES] = 1, [PROBER_DISCARDED] = 2}}),
        sizeof prober);
}
END_TEST

/*
 * Each letter is a probe to one reflector: answered, lost Forward, lost on Return, Withheld by its
 * rate limit, or sent while it is Dead, after which it counts from 0. With `beside`, each is
 * followed by a probe on another path, which only its death loses.
 */
static const struct {
    const char *fates;
    bool beside;
    uint64_t sent, forward, back, unknown;
} ECHOES[] = {
    {"aaFaRRaFRaa", false, 10, 2, 3, 0},   {"aaWWWaWFa", false, 4, 1, 0, 0},
    {"aaDDDDDDDDDDaaa", true, 4, 0, 0, 0}, {"aaDDDDDDDDDD", true, 1, 0, 0, 0},
    {"FFFFFFFFFFFFFFF", true, 6, 0, 0, 6}, {"aaFFFFFFFFFFa", false, 12, 10, 0, 0},
    {"FFFFFFFFFF", false, 0, 0, 0, 0},     {"aaWaWWWWWWWWWWWWWWWW", true, 2, 0, 0, 0},
    {"WWWWWWWW", true, 0, 0, 0, 0},
};

START_TEST(a_reflectors_counts_say_where_a_probe_was_lost_or_that_it_was_not)
{
    struct reflector_counts held[PATHS] = {0};
    int64_t now = 0;
    for (const char *fate = ECHOES[_i].fates; *fate; fate++) {
        for (uint32_t path = ECHO; path <= (ECHOES[_i].beside ? OTHER_ECHO : ECHO); path++) {
            int own = path == ECHO || *fate == 'D' ? *fate : 'a';
            held[path].received = own == 'D' ? 0 : held[path].received + (own != 'F');
            held[path].sent = own == 'D' ? 0 : held[path].sent + (own == 'a' || own == 'R');
            echoes_add(&echoes,
                       &(struct probe){now += MILLISECOND, path,
                                       .fate = own == 'a' ? FATE_ANSWERED : FATE_UNANSWERED,
                                       .reflector = held[path]});
        }
    }
    settle(0);
    const struct loss_detail *detail =
        counts[ECHO].losses ? counts[ECHO].losses : &(struct loss_detail){0};
    ck_assert_uint_eq(counts[ECHO].sent, ECHOES[_i].sent);
    ck_assert_uint_eq(detail->of[LOSS_FORWARD], ECHOES[_i].forward);
    ck_assert_uint_eq(detail->of[LOSS_RETURN], ECHOES[_i].back);
    ck_assert_uint_eq(lost_of(&counts[ECHO]),
                      ECHOES[_i].forward + ECHOES[_i].back + ECHOES[_i].unknown);
}
END_TEST

START_TEST(aimed_paths_get_their_share_and_the_rest_go_on_being_swept)
{
    struct rota rota;
    uint32_t turns[10] = {0};
    rota_init(&rota, 10, 1);
    rota_aim(&rota, &(struct id_list){(uint32_t[]){3, 3, 7, 99}, 4}, 0.75);
    for (int i = 0; i < 400; i++)
        turns[rota_next(&rota)]++;
    ck_assert_mem_eq(turns, ((uint32_t[]){10, 10, 10, 210, 10, 10, 10, 110, 10, 10}), sizeof turns);
    rota_free(&rota);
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
    tcase_add_test(tests, a_group_that_was_slow_to_leave_counts_but_is_not_timed);
    tcase_add_test(tests, duplicate_and_late_replies_are_not_replies);
    tcase_add_test(tests, own_faults_strike_out_answered_and_unanswered_alike);
    tcase_add_loop_test(tests, a_reflectors_counts_say_where_a_probe_was_lost_or_that_it_was_not, 0,
                        COUNT_OF(ECHOES));
    tcase_add_test(tests, aimed_paths_get_their_share_and_the_rest_go_on_being_swept);
    tcase_add_loop_test(tests, the_pacer_keeps_its_rate_in_small_groups, 0, COUNT_OF(RATES));
    tcase_add_test(tests, the_pacer_does_not_burst_after_a_stall);
}
