#include "correlate/tracker.h"
#include "tests/unit/bgp_model.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define FORGET_MS 1000

static struct topology *truth;
static bool is_down[64];
static struct tracker tracker;
static struct fabric_state state;
static int64_t now_ms;

static void start_test(void)
{
    truth = figure1();
    tracker = (struct tracker){.forget_ms = FORGET_MS};
    now_ms = 1;
}

static void end_test(void)
{
    fabric_state_free(&state);
    tracker_free(&tracker);
    topology_free(truth);
}

static void set_cable(const char *a, const char *b, bool down)
{
    is_down[link_between(truth, a, b)] = is_down[link_between(truth, b, a)] = down;
}

/* Gives the number of cables that are down. A letter a peer: A is node1. */
static uint32_t look(const char *peers)
{
    struct bgp_model model = {truth, is_down};
    for (; *peers; peers++)
        model_peer(&model, *peers - 'A');
    fabric_state_free(&state);
    tracker_update(&tracker, &model.view, now_ms, &state);
    view_free(&model.view);
    return (state.known->link_count - state.usable->link_count) / 2;
}

START_TEST(a_withdrawn_link_is_down_until_it_is_back_or_forgotten)
{
    ck_assert_uint_eq(look("CDIJ"), 0);
    uint64_t whole = state.id;
    set_cable("node5", "node9", true);
    ck_assert_uint_eq(look("CDIJ"), 1);
    ck_assert(state.is_down[link_between(state.known, "192.0.2.9", "192.0.2.5")]);
    set_cable("node5", "node9", false);
    look("CDIJ");
    ck_assert_uint_eq(state.id, whole);

    set_cable("node5", "node9", true);
    look("CDIJ");
    now_ms += FORGET_MS;
    ck_assert_uint_eq(look("CDIJ"), 0);
    ck_assert_uint_eq(state.known->link_count, 30);
}
END_TEST

START_TEST(lost_sessions_take_no_link_down_and_bring_none_up)
{
    for (uint32_t n = 0; _i && n < truth->node_count; n++) /* so that a plane goes out of sight */
        truth->vertices[n].asn = (const uint32_t[]){1, 2, 3, 3, 5, 5, 5, 5, 9, 9, 11, 12}[n];
    look("CDIJ");
    set_cable("node4", "node7", true);
    look("CDIJ");
    uint64_t before = state.id;
    const char *const left[] = {"CIJ", "CI", "", "CDIJ"};
    for (size_t i = 0; i < COUNT_OF(left); i++) {
        ck_assert_uint_eq(look(left[i]), 1);
        ck_assert_msg(state.id == before, "with %s", left[i]);
    }
    set_cable("node4", "node7", false);
    look("CDIJ");
    set_cable("node8", "node10", true);
    ck_assert_uint_eq(look("CIJ"), 1);
}
END_TEST

START_TEST(a_peer_that_the_others_no_longer_reach_has_lost_its_links)
{
    look("CDIJ");
    for (const char *const *other = KEYS("node1", "node2", "node7", "node8"); *other; other++)
        set_cable("node4", *other, true);
    ck_assert_uint_eq(look("CIJ"), 4);
}
END_TEST

START_TEST(a_link_of_the_file_that_bgp_never_showed_is_down_for_good)
{
    tracker.file = truth;
    set_cable("node1", "node4", true);
    ck_assert_uint_eq(look("CDIJ"), 1);
    now_ms += FORGET_MS;
    ck_assert_uint_eq(look("CDIJ"), 1);
    ck_assert(state.is_down[link_between(state.known, "node1", "node4")]);
    ck_assert_uint_eq(look("C"), 1);
}
END_TEST

START_TEST(an_assumed_srgb_follows_the_peers)
{
    look("CDIJ");
    truth->srgb = (struct srgb){1, {{20000, 27999}}};
    look("CDIJ");
    ck_assert_uint_eq(segment_label(state.usable, 0, 10), 20011);
    look("");
    ck_assert_uint_eq(segment_label(state.usable, 0, 10), 20011);
}
END_TEST

START_TEST(a_gap_stands_while_peers_are_away_and_only_a_whole_file_fills_it)
{
    look("CDGHIK");
    tracker_note_survey(&tracker, "six");
    look("CDGIK");
    char *text = tracker_save(&tracker);
    tracker_free(&tracker);
    tracker = (struct tracker){.forget_ms = FORGET_MS};
    ASSERT_OK(tracker_load(&tracker, text, strlen(text), &failure));
    free(text);
    ck_assert(tracker_has_survey(&tracker, "six") && !tracker_has_survey(&tracker, "five"));
    ASSERT_HAS(tracker_gap(&tracker), "192.0.2.10");

    struct topology *one_link = topology_from_text(
        "nodes: [{name: 192.0.2.1}, {name: 192.0.2.3}]\nlinks: [{a: 192.0.2.1, b: 192.0.2.3}]");
    for (int is_whole = 0; is_whole < 2; is_whole++) {
        tracker.file = is_whole ? truth : one_link;
        look("CDGIK");
        ck_assert_int_eq(state.is_described, is_whole);
    }
    topology_free(one_link);
}
END_TEST

START_TEST(memory_and_registered_hosts_outlive_a_restart)
{
    look("CDIJ");
    uint64_t whole = state.id;
    const struct address addresses[] = {{AF_INET, {203, 0, 113, 1}}, {AF_INET, {198, 18, 128, 14}}};
    tracker_add_hosts(&tracker,
                      (struct host_claim[]){{"far", addresses, 2}, {"lost", addresses, 1}}, 2);
    look("CDIJ");
    ck_assert_uint_eq(state.id, whole);
    set_cable("node10", "node12", true);
    look("CDIJ");
    uint64_t before = state.id;

    char *text = tracker_save(&tracker);
    tracker_free(&tracker);
    tracker = (struct tracker){.forget_ms = FORGET_MS};
    ASSERT_OK(tracker_load(&tracker, text, strlen(text), &failure));
    ck_assert_uint_eq(look("CDIJ"), 1);
    ck_assert_uint_eq(state.id, before);
    ck_assert_uint_eq(state.known->vertex_count, 13);
    link_between(state.usable, "far", "192.0.2.11");

    strstr(text, "\"learning\":{\"version\":1")[22] = '2';
    ck_assert(!tracker_load(&(struct tracker){0}, text, strlen(text), &failure));
    ASSERT_HAS(failure.message, "newer format");
    free(text);
}
END_TEST

void add_tracker_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start_test, end_test);
    tcase_add_test(tests, a_withdrawn_link_is_down_until_it_is_back_or_forgotten);
    tcase_add_loop_test(tests, lost_sessions_take_no_link_down_and_bring_none_up, 0, 2);
    tcase_add_test(tests, a_peer_that_the_others_no_longer_reach_has_lost_its_links);
    tcase_add_test(tests, a_link_of_the_file_that_bgp_never_showed_is_down_for_good);
    tcase_add_test(tests, an_assumed_srgb_follows_the_peers);
    tcase_add_test(tests, a_gap_stands_while_peers_are_away_and_only_a_whole_file_fills_it);
    tcase_add_test(tests, memory_and_registered_hosts_outlive_a_restart);
}
