/* Faults that begin, last and end, on three agents' simulated probes at the default rate. */
#include "correlate/timeline.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/simulation.h"
#include "tests/unit/suites.h"

#define NOW_MS INT64_C(1800000000000)
#define RECENT 6
#define PROBES_A_SECOND 3000

static const int64_t AGES_MS[] = {0,     500,   1000,  2000,   4000,   8000,  10000,
                                  20000, 40000, 80000, 160000, 320000, 600000};
#define SLABS (COUNT_OF(AGES_MS) - 1)

static struct world world;
static struct slab slabs[SLABS];
static struct results catalog;
static struct verdict verdict;
static uint32_t broken;
static struct hindsight *hindsight; /* if the long spans are to take turns */
static struct repair repair;        /* of what is broken, if it has a time */

static void start_world(void)
{
    world_build(&world, figure1(), NULL, PLANE_MPLS);
    catalog = (struct results){world.plan.paths, .shares_paths = true, path_index_new()};
}

static void add(struct slab *slab, struct path path, const struct path_counts *counts)
{
    slab_widen(slab, catalog.paths.count);
    path_counts_add(&slab->counts[path_set_find(&catalog.paths, path)], counts);
}

static void end_world(void)
{
    verdict_free(&verdict);
    for (size_t s = 0; s < SLABS; s++)
        slab_free(&slabs[s]);
    path_index_free(catalog.index);
    world_free(&world);
}

static void judge_slabs(void)
{
    const struct slab *list[SLABS];
    for (size_t s = 0; s < SLABS; s++)
        list[s] = &slabs[s];
    repair.element = broken;
    verdict_free(&verdict);
    isolate_over_time(
        world.topology,
        (struct timeline){&catalog, list, SLABS, RECENT, &repair, repair.at_ms > 0, hindsight},
        &verdict);
}

/* As the agents' own results have. */
static void give_loss_details(struct results *results)
{
    for (uint32_t r = 0; r < results->paths.count; r++) {
        if (lost_of(&results->counts[r])) {
            results->counts[r].losses = xcalloc(1, sizeof(struct loss_detail));
            results->counts[r].losses->lacks_moments = true;
        }
    }
}

/* The fault began and ended that long ago. */
static void judge(double loss, int64_t began_ms, int64_t ended_ms)
{
    for (uint32_t l = 0; l < world.topology->link_count; l++)
        world.loss[l] = 1e-4 * draw_share(&world.rng);
    broken = draw_fabric_link(&world);
    double healthy = world.loss[broken];
    for (size_t s = 0; s < SLABS; s++) {
        struct results part = {0};
        slab_free(&slabs[s]);
        slabs[s] = (struct slab){NOW_MS - AGES_MS[s + 1], NOW_MS - AGES_MS[s]};
        int64_t length = AGES_MS[s + 1] - AGES_MS[s];
        int64_t faulty = (began_ms < AGES_MS[s + 1] ? began_ms : AGES_MS[s + 1]) -
                         (ended_ms > AGES_MS[s] ? ended_ms : AGES_MS[s]);
        faulty = faulty > 0 ? faulty : 0;
        for (int is_on = 0; is_on < 2; is_on++) {
            world.loss[broken] = is_on ? loss : healthy;
            probe_evenly(&world,
                         (is_on ? faulty : length - faulty) * PROBES_A_SECOND / 1000 /
                             plan_size(&world.plan),
                         &part);
            give_loss_details(&part);

            for (uint32_t r = 0; r < part.paths.count; r++)
                add(&slabs[s], result_path(&part, r), &part.counts[r]);
        }
        results_free(&part);
    }
    judge_slabs();
}

static bool is_faulty(void)
{
    return verdict.faults.count && verdict.faults.items[0].is_sure;
}

static const struct fault *only(const struct faults *faults)
{
    ck_assert_uint_eq(faults->count, 1);
    ck_assert_uint_eq(faults->items[0].place.element, broken);
    ck_assert(faults->items[0].is_sure);
    return faults->items;
}

START_TEST(a_new_black_hole_shows_whole_at_once)
{
    world.rng.state = _i;
    judge(1, 700, 0);
    ck_assert_double_eq(only(&verdict.faults)->loss.value, 1);
    ck_assert_int_ge(only(&verdict.faults)->since_ms, NOW_MS - 1000);
}
END_TEST

START_TEST(slight_loss_shows_in_time)
{
    int found = 0;
    for (int trial = 0; trial < 20; trial++) {
        judge(5e-4, 600000, 0);
        if (is_faulty())
            ck_assert_double_eq_tol(only(&verdict.faults)->loss.value, 7e-4, 4e-4);
        found += is_faulty();
    }
    ck_assert_int_ge(found, 14);
}
END_TEST

START_TEST(a_repair_clears_promptly_and_for_good)
{
    world.rng.state = _i;
    judge(_i % 2 ? 1 : 0.05, 600000, 1000);
    only(&verdict.faults);
    judge(_i % 2 ? 1 : 0.05, 600000, 4000);
    ck_assert(!is_faulty());
    ck_assert_int_ge(only(&verdict.recovered)->until_ms, NOW_MS - 4000);
    const int64_t episodes[][2] = {{600000, 12000}, {15300, 15000}, {100000, 90000}};
    for (size_t e = 0; e < COUNT_OF(episodes); e++) {
        judge(_i % 2 ? 1 : 0.05, episodes[e][0], episodes[e][1]);
        ck_assert(!is_faulty());
    }
}
END_TEST

START_TEST(a_steady_fault_is_not_taken_for_repaired_nor_a_healthy_fabric_for_faulty)
{
    for (int trial = 0; trial < 60; trial++) {
        judge(draw_log_uniform(&world.rng, 0.002, 0.1), 600000, 0);
        ck_assert(faults_find(&verdict.faults, whole(broken)) && !verdict.recovered.count);
        judge(0, 0, 0);
        ck_assert(!is_faulty());
    }
}
END_TEST

/* Paths over what is broken are dead in those slabs, and every other path is aimed at while they
 * are. */
static void kill_paths(uint32_t dead_slabs, uint32_t outage_slabs)
{
    for (size_t s = 0; s < SLABS; s++) {
        slab_free(&slabs[s]);
        slabs[s] = (struct slab){NOW_MS - AGES_MS[s + 1], NOW_MS - AGES_MS[s]};
        for (uint32_t p = 0; p < plan_size(&world.plan); p++) {
            bool is_dead = dead_slabs >> s & 1 &&
                           path_crossings(world.topology, plan_path(&world.plan, p), whole(broken));
            uint64_t sent =
                (AGES_MS[s + 1] - AGES_MS[s]) / 20 * (dead_slabs >> s & 1 && p % 2 ? 5 : 1);
            uint64_t outages = outage_slabs >> s & 1;
            struct loss_detail detail = {{{{0}, sent, sent}},
                                         1,
                                         {[LOSS_RUNS] = outages, [LOSS_OUTAGES] = outages},
                                         .lacks_moments = true};
            add(&slabs[s], plan_path(&world.plan, p),
                &(struct path_counts){sent, is_dead ? 0 : sent,
                                      .losses = is_dead ? &detail : NULL});
        }
    }
    judge_slabs();
}

START_TEST(a_switch_that_dies_or_revives_under_aimed_probes_is_the_only_fault)
{
    broken = node_element(world.topology, _i);
    kill_paths(0x7, 0x4);
    only(&verdict.faults);
    kill_paths(0x1c, 0x10);
    only(&verdict.faults);
}
END_TEST

START_TEST(a_link_that_flaps_slowly_is_not_well_between_outages)
{
    broken = draw_fabric_link(&world);
    kill_paths(0x10, 0x10);
    ck_assert(!is_faulty());
    kill_paths(0xd0, 0xd0);
    ck_assert_int_eq(only(&verdict.faults)->symptom, SYMPTOM_FLAPPING);
}
END_TEST

START_TEST(slight_loss_does_not_come_back_from_before_a_known_repair)
{
    int found = 0;
    for (int trial = 0; trial < 10; trial++) {
        repair.at_ms = 0;
        judge(1e-3, 600000, 10000);
        found += is_faulty();
        repair.at_ms = NOW_MS - 10000;
        judge_slabs();
        ck_assert(!is_faulty());
    }
    ck_assert_int_ge(found, 5);
    repair.at_ms = NOW_MS - 330000;
    judge(1e-3, 600000, 0);
    only(&verdict.faults);
}
END_TEST

START_TEST(long_spans_that_take_turns_start_whole_and_do_not_outlive_their_evidence)
{
    struct hindsight kept = {0};
    int found = 0;
    for (int trial = 0; trial < 6; trial++) {
        hindsight = NULL;
        judge(5e-4, 600000, 0);
        bool is_found = is_faulty();
        found += is_found;
        hindsight = &kept;
        for (int again = 0; again < 2; again++) {
            judge_slabs();
            ck_assert(is_faulty() == is_found && !hindsight_is_stale(&kept, NOW_MS));
        }
        kept.until_ms -= 60000;
        judge(0, 0, 0);
        ck_assert(!is_faulty());
        hindsight_free(&kept);
    }
    ck_assert_int_ge(found, 3);
    hindsight = NULL;
}
END_TEST

START_TEST(a_fault_that_leaves_the_window_has_the_long_spans_judged_again)
{
    struct hindsight kept = {0};
    hindsight = &kept;
    judge(0.05, 600000, 0);
    only(&verdict.faults);
    ck_assert(!hindsight_is_stale(&kept, NOW_MS));
    judge(0, 0, 0);
    ck_assert(hindsight_is_stale(&kept, NOW_MS));
    judge_slabs();
    ck_assert(!is_faulty() && !hindsight_is_stale(&kept, NOW_MS));
    hindsight_free(&kept);
    hindsight = NULL;
}
END_TEST

/* The paths over one of its links are aimed at from the start of the loss. */
START_TEST(a_switch_that_starts_to_lose_a_little_is_not_taken_for_its_link)
{
    broken = node_element(world.topology, _i);
    struct place aimed = whole(world.topology->first_link[_i]);
    for (size_t s = 0; s < RECENT; s++) {
        slabs[s] = (struct slab){NOW_MS - AGES_MS[s + 1], NOW_MS - AGES_MS[s]};
        for (uint32_t p = 0; p < plan_size(&world.plan); p++) {
            struct path path = plan_path(&world.plan, p);
            uint64_t sent = (AGES_MS[s + 1] - AGES_MS[s]) / 5 *
                            (s < 3 && path_crossings(world.topology, path, aimed) ? 8 : 1);
            uint64_t lost =
                s < 3 ? sent * path_crossings(world.topology, path, whole(broken)) / 25 : 0;
            struct loss_detail detail = {.lacks_moments = true};
            add(&slabs[s], path,
                &(struct path_counts){sent, sent - lost, .losses = lost ? &detail : NULL});
        }
    }
    judge_slabs();
    only(&verdict.faults);
}
END_TEST

void add_timeline_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start_world, end_world);
    tcase_add_loop_test(tests, a_new_black_hole_shows_whole_at_once, 0, 4);
    tcase_add_loop_test(tests, a_switch_that_dies_or_revives_under_aimed_probes_is_the_only_fault,
                        2, 10);
    tcase_add_test(tests, a_link_that_flaps_slowly_is_not_well_between_outages);
    tcase_add_test(tests, slight_loss_shows_in_time);
    tcase_add_test(tests, long_spans_that_take_turns_start_whole_and_do_not_outlive_their_evidence);
    tcase_add_test(tests, a_fault_that_leaves_the_window_has_the_long_spans_judged_again);

    tcase_add_test(tests, slight_loss_does_not_come_back_from_before_a_known_repair);
    tcase_add_loop_test(tests, a_switch_that_starts_to_lose_a_little_is_not_taken_for_its_link, 2,
                        10);
    tcase_add_loop_test(tests, a_repair_clears_promptly_and_for_good, 0, 4);
    tcase_add_test(tests, a_steady_fault_is_not_taken_for_repaired_nor_a_healthy_fabric_for_faulty);
}
