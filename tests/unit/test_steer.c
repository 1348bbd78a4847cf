#include "probe/steer_choice.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define RAMP 1000

static struct steer_path paths[STEER_SLOTS];
static char names[STEER_SLOTS][8], name[] = "Z";

static struct steer_destination destination_of(uint32_t count)
{
    for (uint32_t p = 0; p < count; p++) {
        snprintf(names[p], sizeof names[p], "%c", 'a' + p % 26);
        paths[p] = (struct steer_path){names[p], .stack = {1, {16000 + p}}, .weight = FULL_WEIGHT};
    }
    return (struct steer_destination){name, .paths = paths, .path_count = count};
}

static uint32_t slots_of(const struct steer_destination *to, uint32_t path)
{
    uint32_t count = 0;
    for (uint32_t slot = 0; slot < STEER_SLOTS; slot++)
        count += to->slots[slot] == path;
    return count;
}

/* A digit of `harms` is each path's. */
static void assert_choice(struct steer_destination *to, const char *harms, double most_out,
                          const char *expected)
{
    for (uint32_t p = 0; p < to->path_count; p++)
        to->paths[p].harm = (enum harm)(harms[p] - '0');
    choice_update(to, &(struct steer_rules){most_out}, 0);
    char *text = choice_describe(to);
    ck_assert_str_eq(text, expected);
    free(text);
}

START_TEST(the_worst_paths_go_up_to_the_limit_and_never_the_last)
{
    struct steer_destination to = destination_of(4);
    assert_choice(&to, "0003", 0.5, "Z by a, b, c; not by d (faulty)");
    assert_choice(&to, "0333", 0.5,
                  "Z by a, c (faulty, held in by --max-out); not by b (faulty), d (faulty)");
    assert_choice(&to, "0132", 0.5,
                  "Z by a, b (faulty, held in by --max-out); not by c (faulty), d (drained)");
    assert_choice(&to, "3331", 1,
                  "Z by d (faulty, but none is better); not by a (faulty), b (faulty), c (faulty)");
    to = destination_of(2);
    assert_choice(&to, "33", 1,
                  "Z by a (faulty, but none is better), b (faulty, but none is better)");
    ck_assert_uint_eq(slots_of(&to, 0), STEER_SLOTS / 2);
}
END_TEST

START_TEST(a_path_comes_back_by_degrees_to_the_slots_that_it_had)
{
    const struct steer_rules rules = {0.75, RAMP};
    struct steer_destination to = destination_of(4);
    choice_update(&to, &rules, 0);
    const struct steer_destination first = to;
    paths[1].harm = HARM_GRAVE;
    choice_update(&to, &rules, 1);
    ck_assert_uint_eq(slots_of(&to, 1), 0);

    paths[1].harm = HARM_NONE;
    for (uint32_t step = 0, had = 0; step <= 4; step++, had = slots_of(&to, 1)) {
        struct choice_news news = choice_update(&to, &rules, 5000 + step * RAMP / 4);
        ck_assert(news.slots && news.standings == (step == 0 || step == 4));
        ck_assert(slots_of(&to, 1) > had && (step || slots_of(&to, 1) <= 5));
        for (uint32_t slot = 0; slot < STEER_SLOTS; slot++)
            ck_assert(first.slots[slot] == 1 || to.slots[slot] == first.slots[slot]);
    }
    ck_assert_mem_eq(to.slots, first.slots, STEER_SLOTS);
    ck_assert(!choice_update(&to, &rules, 9000).slots);
}
END_TEST

/* At most half are out, and each of the others has its share to within a slot. */
static void check_shares(const struct steer_destination *to)
{
    uint32_t total = 0, out = 0, given = 0;
    for (uint32_t p = 0; p < to->path_count; p++) {
        total += paths[p].standing == PATH_OUT ? 0 : paths[p].weight;
        out += paths[p].standing == PATH_OUT;
    }
    for (uint32_t p = 0; p < to->path_count; p++) {
        uint32_t has = slots_of(to, p);
        uint32_t due = paths[p].standing == PATH_OUT ? 0 : paths[p].weight * STEER_SLOTS;
        if (has * total + total <= due || has * total >= due + total)
            ck_abort_msg("path %u of %u has %u slots", p, to->path_count, has);
        given += has;
    }
    ck_assert(given == STEER_SLOTS && out <= to->path_count / 2);
}

static bool has_moved_least(const struct steer_destination *before,
                            const struct steer_destination *to)
{
    uint32_t gained = 0, moved = 0;
    for (uint32_t p = 0; p < to->path_count; p++) {
        uint32_t has = slots_of(to, p), had = slots_of(before, p);
        gained += has > had ? has - had : 0;
    }
    for (uint32_t slot = 0; slot < STEER_SLOTS; slot++)
        moved += to->slots[slot] != before->slots[slot];
    return moved == gained;
}

START_TEST(slots_follow_the_weights_and_no_more_move_than_must)
{
    struct rng rng = {7};
    for (int round = 0; round < 200; round++) {
        struct steer_destination to =
            destination_of(1 + rng_below(&rng, round % 2 ? 6 : STEER_SLOTS));
        for (int step = 0; step < 10; step++) {
            const struct steer_destination before = to;
            for (uint32_t p = 0; p < to.path_count; p++) {
                paths[p].harm = rng_below(&rng, 3) ? HARM_NONE : (enum harm)rng_below(&rng, 4);
                paths[p].weight = 1 + rng_below(&rng, FULL_WEIGHT);
            }
            choice_update(&to, &(struct steer_rules){0.5}, step);
            check_shares(&to);
            ck_assert(!step || has_moved_least(&before, &to));
        }
    }
}
END_TEST

/* With ' for ". */
static bool read_offer(struct steer_paths *read, const char *destinations, bool is_stale)
{
    char *text = xasprintf("{'plane':'mpls','uplinks':[{'node':'t','address':'192.0.2.1'}],"
                           "'destinations':[%s]}",
                           destinations);
    for (char *quote = text; (quote = strchr(quote, '\''));)
        *quote = '"';
    json_t *answer = json_loads(text, 0, NULL);
    ck_assert_ptr_nonnull(answer);
    bool ok = steer_paths_read(read, answer, is_stale, SRH_BY_DESTINATION, &failure);
    json_decref(answer);
    free(text);
    return ok;
}

#define ECMP "{'via':null,'labels':[16011],'uplink':'t','usable':false}"
#define VIA(n) "{'via':'s" #n "','labels':[1600" #n ",16011],'uplink':'t','usable':true}"
#define TO(name, prefix, paths) "{'to':'" name "','prefixes':['" prefix "'],'paths':[" paths "]}"
#define POLICY                                                                                     \
    "{'to':'P','is_policy':true,'prefixes':['203.0.113.0/24'],'paths':[" ECMP "," VIA(5) "]}"

START_TEST(only_policies_and_the_hosts_within_them_keep_a_route_with_no_choice)
{
    static const char offer[] = TO("Z", "198.18.0.1", ECMP "," VIA(5) "," VIA(6)) "," POLICY "," TO(
        "near", "198.18.0.2", ECMP) "," TO("within", "203.0.113.9", ECMP);
    struct steer_paths read;
    ASSERT_OK(read_offer(&read, offer, false));
    ck_assert(read.count == 3 && !steer_paths_find(&read, "near"));
    ck_assert_uint_eq(steer_paths_find(&read, "Z")->path_count, 2);
    ck_assert_uint_eq(steer_paths_find(&read, "P")->paths->stack.labels[0], 16005);
    steer_paths_free(&read);

    ASSERT_OK(read_offer(&read, offer, true));
    const struct steer_destination *policy = steer_paths_find(&read, "P");
    ck_assert(read.count == 2 && steer_paths_find(&read, "within") && policy->path_count == 1);
    ck_assert(policy->paths->stack.labels[0] == 16005 && policy->paths->harm == HARM_NONE);
    steer_paths_free(&read);
}
END_TEST

START_TEST(a_new_list_of_paths_keeps_the_slots_of_those_that_stay)
{
    const struct steer_rules rules = {0.75, RAMP};
    struct steer_paths old, new;
    ASSERT_OK(read_offer(&old, TO("Z", "198.18.0.1", VIA(5) "," VIA(6) "," VIA(7)), false));
    ASSERT_OK(read_offer(&new, TO("Z", "198.18.0.1", VIA(7) "," VIA(5)), false));
    choice_update(old.destinations, &rules, 0);
    choice_inherit(new.destinations, old.destinations);
    choice_update(new.destinations, &rules, 0);
    for (uint32_t slot = 0; slot < STEER_SLOTS; slot++) {
        uint8_t was = old.destinations->slots[slot], is = new.destinations->slots[slot];
        ck_assert(was == 1 ? is < 2 : is == (was == 0));
    }
    steer_paths_free(&old);
    steer_paths_free(&new);
}
END_TEST

START_TEST(a_bad_answer_is_refused_whole)
{
    static const char *const cases[][2] = {
        {TO("Z", "198.18.0.1", "{'labels':[3],'uplink':'t'}"), "to Z: a label is not from 16"},
        {TO("Z", "198.18.0.1", "{'labels':[16,16,16,16,16,16,16,16,16],'uplink':'t'}"), "than 8"},
        {TO("Z", "198.18.0.1", "{'labels':[16],'uplink':'u'}"), "no uplink \"u\""},
        {TO("Z", "far", ECMP), "far"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct steer_paths read;
        ck_assert(!read_offer(&read, cases[i][0], false));
        ASSERT_HAS(failure.message, cases[i][1]);
        steer_paths_free(&read);
    }
}
END_TEST

void add_steer_tests(TCase *tests)
{
    tcase_add_test(tests, the_worst_paths_go_up_to_the_limit_and_never_the_last);
    tcase_add_test(tests, a_path_comes_back_by_degrees_to_the_slots_that_it_had);
    tcase_add_test(tests, slots_follow_the_weights_and_no_more_move_than_must);
    tcase_add_test(tests, only_policies_and_the_hosts_within_them_keep_a_route_with_no_choice);
    tcase_add_test(tests, a_new_list_of_paths_keeps_the_slots_of_those_that_stay);
    tcase_add_test(tests, a_bad_answer_is_refused_whole);
}
