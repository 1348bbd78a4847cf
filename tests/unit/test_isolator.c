/* Plants faults in simulated results, and compares the verdict with the truth. */
#include <math.h>

#include "base/json.h"
#include "base/sample.h"
#include "cli/verdict_text.h"
#include "correlate/isolation.h"
#include "correlate/verdict_json.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/simulation.h"
#include "tests/unit/suites.h"

#define BACKGROUND 5e-5

static struct world world;
static struct results results;
static json_t *worded;

static void heal_all(double link_loss)
{
    world_heal(&world, link_loss);
}

static void build_world(struct topology *topology, const char *agent)
{
    world_build(&world, topology, agent, PLANE_MPLS);
    heal_all(BACKGROUND);
}

static void end_world(void)
{
    json_decref(worded);
    results_free(&results);
    world_free(&world);
}

static void probe(uint64_t probes_a_path)
{
    probe_evenly(&world, probes_a_path, &results);
}

static enum health judge(uint32_t link)
{
    json_decref(worded);
    worded = isolate_to_json(world.topology, &results, (struct question){link, LOOSEST_BOUND});
    return verdict_health(worded);
}

static const json_t *listed(const char *list, size_t index)
{
    return json_array_get(json_object_get(worded, list), index);
}

static uint32_t link_of(const char *from, const char *to)
{
    return link_between(world.topology, from, to);
}

/* The verdict must name the planted faults and no others, at about their rates. */
static void assert_exact(void)
{
    struct verdict verdict;
    isolate(world.topology, &results, &verdict);
    uint32_t planted = 0, named = 0;
    for (uint32_t e = 0; e < element_count(world.topology); e++)
        planted += world.loss[e] > 10 * BACKGROUND;
    for (; named < verdict.faults.count && verdict.faults.items[named].is_sure; named++) {
        const struct fault *fault = &verdict.faults.items[named];
        double truth = world.loss[fault->place.element];
        ck_assert_msg(fabs(fault->loss.value - truth) < 0.5 * truth, "element %u: %g for %g",
                      fault->place.element, fault->loss.value, truth);
        ck_assert_msg(fault->confidence > 0.5, "element %u: confidence %g", fault->place.element,
                      fault->confidence);
    }
    ck_assert_uint_eq(named, planted);
    verdict_free(&verdict);
}

START_TEST(one_agent_names_each_link_and_switch_of_figure_1)
{
    build_world(figure1(), "A");
    for (uint32_t e = 0; e < element_count(world.topology); e++) {
        if (is_access_link(world.topology, e) || e == node_element(world.topology, 0))
            continue;
        world.loss[e] = (const double[]){1, 0.1, 0.01}[_i];
        probe((const uint64_t[]){5, 100, 2000}[_i]);
        assert_exact();
        heal_all(BACKGROUND);
    }
}
END_TEST

START_TEST(names_both_directions_of_a_dead_cable)
{
    build_world(figure1(), "A");
    for (uint32_t l = 0; l < world.topology->link_count; l++) {
        if (is_access_link(world.topology, l))
            continue;
        world.loss[l] = world.loss[world.topology->links[l].reverse] = 1;
        probe(50);
        assert_exact();
        heal_all(BACKGROUND);
    }
}
END_TEST

START_TEST(a_cable_that_loses_both_ways_is_not_taken_for_a_switch)
{
    build_world(figure1(), _i ? "A" : NULL);
    for (uint32_t l = 0; l < world.topology->link_count; l++) {
        if (is_access_link(world.topology, l))
            continue;
        world.loss[l] = 0.03;
        world.loss[world.topology->links[l].reverse] = 0.025;
        probe(300);
        assert_exact();
        heal_all(BACKGROUND);
    }
}
END_TEST

START_TEST(two_dead_cables_are_named_or_listed_beside_their_switch)
{
    build_world(figure1(), "A");
    const char *const cables[][2] = {{"node3", "node5"}, {"node3", "node6"}, {"node5", "node9"}};
    for (int c = 0; c < 2; c++)
        for (int way = 0; way < 2; way++)
            world.loss[link_of(cables[c ? 1 + _i : 0][way], cables[c ? 1 + _i : 0][!way])] = 1;
    probe(50);
    if (!_i) {
        assert_exact();
        return;
    }
    judge(NONE);
    ck_assert_str_eq(get_text(listed("faults", 0), "node"), "node5");
    ck_assert_uint_ge(json_array_size(json_object_get(listed("faults", 0), "alternatives")), 2);
}
END_TEST

START_TEST(healthy_rules_out_the_loss_that_it_states)
{
    build_world(figure1(), "A");
    struct question question = {NONE, 0.01};
    int misses = 0;
    for (int trial = 0; trial < 320; trial++) {
        uint32_t link = trial % world.topology->link_count;
        if (is_access_link(world.topology, link))
            continue;
        world.loss[link] = 0.01;
        probe(100);
        json_t *verdict = isolate_to_json(world.topology, &results, question);
        misses += verdict_health(verdict) == HEALTH_HEALTHY;
        json_decref(verdict);
        heal_all(0);
    }
    ck_assert_int_le(misses, 3);

    probe(100);
    worded = isolate_to_json(world.topology, &results, question);
    ck_assert_int_eq(verdict_health(worded), HEALTH_HEALTHY);

    probe(1);
    ck_assert_int_eq(judge(NONE), HEALTH_UNKNOWN);
    ASSERT_HAS(get_text(listed("unmonitored", 0), "reason"), "too few probes");
}
END_TEST

START_TEST(a_link_behind_a_fault_is_not_cleared)
{
    build_world(figure1(), "A");
    world.loss[link_of("A", "node1")] = 0.05;
    probe(1000);
    ck_assert_int_eq(judge(link_of("node5", "node9")), HEALTH_UNKNOWN);
    ck_assert_str_eq(get_text(listed("directions", 0), "status"), "unknown");
    ASSERT_HAS(get_text(listed("unmonitored", 0), "reason"), "crosses a fault");
}
END_TEST

START_TEST(names_many_faults_of_all_sizes_at_once)
{
    build_world(make_clos((struct clos){6, 6, 4, 3, .hosts = 36}), NULL);
    world.rng.state = _i;
    uint32_t spine = 36 + _i;
    world.loss[node_element(world.topology, spine)] = 0.03;
    const double losses[] = {1, 1, 0.3, 0.1, 0.05, 0.02, 0.01, 0.005};
    for (size_t i = 0; i < COUNT_OF(losses);) {
        uint32_t l = rng_below(&world.rng, world.topology->link_count);
        const struct link *link = &world.topology->links[l];
        if (is_fabric_link(world.topology, l) && link->from != spine && link->to != spine)
            world.loss[l] = losses[i++];
    }
    probe(5000);
    assert_exact();
}
END_TEST

START_TEST(uneven_background_is_healthy_however_long_it_is_probed)
{
    build_world(figure1(), _i % 2 ? "A" : NULL);
    for (int trial = 0; trial < 200; trial++) {
        for (uint32_t l = 0; l < world.topology->link_count; l++)
            world.loss[l] = rng_below(&world.rng, 100) * 1e-6;
        probe((const uint64_t[]){200, 200, 1000000, 1000000}[_i]);
        ck_assert_int_eq(judge(NONE), HEALTH_HEALTHY);
    }
}
END_TEST

START_TEST(bad_luck_among_many_uneven_links_raises_no_alarm)
{
    build_world(make_clos((struct clos){6, 6, 4, 3, .hosts = 36}), NULL);
    int doubts = 0;
    for (int trial = 0; trial < 400; trial++) {
        for (uint32_t l = 0; l < world.topology->link_count; l++)
            world.loss[l] = rng_below(&world.rng, 100) * 1e-6;
        probe(12000);
        ck_assert_int_ne(judge(NONE), HEALTH_FAULTY);
        doubts += verdict_health(worded) != HEALTH_HEALTHY;
    }
    ck_assert_int_le(doubts, 2);
    world.loss[world.topology->first_link[0]] = 5e-4;
    probe(200000);
    ck_assert_int_eq(judge(NONE), HEALTH_FAULTY);
}
END_TEST

START_TEST(what_loops_cannot_tell_apart_is_listed_as_alternatives)
{
    build_world(figure1(), "A");
    world.loss[link_of("A", "node1")] = (const double[]){1, 0.01}[_i];
    probe(1000);
    ck_assert_int_eq(judge(NONE), HEALTH_FAULTY);
    ck_assert_ptr_null(listed("faults", 1));
    ck_assert_double_le(get_real(listed("faults", 0), "confidence"), 0.51);
    char *text = json_line(listed("faults", 0));
    ASSERT_HAS(text, "\"from\":\"A\",\"to\":\"node1\"");
    ASSERT_HAS(text, "\"from\":\"node1\",\"to\":\"A\"");
    free(text);
}
END_TEST

START_TEST(missing_evidence_is_unknown)
{
    build_world(figure1(), "A");
    ck_assert_int_eq(judge(NONE), HEALTH_UNKNOWN);
    probe(0);
    ck_assert_int_eq(judge(NONE), HEALTH_UNKNOWN);
    ASSERT_HAS(get_text(worded, "reason"), "no data");

    heal_all(0);
    probe(100);
    for (uint32_t p = 0; p < plan_size(&world.plan); p++) {
        uint32_t elements[MAX_PATH_ELEMENTS];
        uint32_t count = path_elements(world.topology, plan_path(&world.plan, p), elements);
        if (ids_contain(elements, count, link_of("node9", "node12")))
            results.counts[p] = (struct path_counts){0};
    }
    ck_assert_int_eq(judge(NONE), HEALTH_UNKNOWN);
    ck_assert_str_eq(get_text(listed("unmonitored", 0), "to"), "node12");
    ck_assert_int_eq(judge(link_of("node12", "node9")), HEALTH_UNKNOWN);
    ck_assert_int_eq(judge(link_of("node1", "node3")), HEALTH_HEALTHY);
}
END_TEST

START_TEST(loss_on_one_path_alone_blames_no_link_and_is_not_healthy)
{
    build_world(figure1(), "A");
    for (uint32_t p = 0; p < plan_size(&world.plan); p++) {
        probe(200);
        results.counts[p].received = _i ? 0 : 150;
        ck_assert_int_eq(judge(NONE), HEALTH_UNKNOWN);
        ck_assert_uint_eq(get_count(listed("unexplained", 0), "received"), _i ? 0 : 150);
    }
}
END_TEST

START_TEST(loss_everywhere_blames_no_link_and_is_not_healthy)
{
    build_world(make_clos((struct clos){4, 4, 3, 2, .hosts = 16}), NULL);
    heal_all(0.003);
    probe(1000);
    ck_assert_int_eq(judge(NONE), HEALTH_UNKNOWN);
    ASSERT_HAS(get_text(worded, "reason"), "no link or switch stands out");
}
END_TEST

START_TEST(a_question_about_one_link_is_answered_for_each_direction)
{
    build_world(figure1(), "A");
    world.loss[link_of("node9", "node5")] = 0.1;
    probe(200);
    ck_assert_int_eq(judge(link_of("node5", "node9")), HEALTH_FAULTY);
    ck_assert_str_eq(get_text(listed("directions", 0), "status"), "healthy");
    ck_assert_str_eq(get_text(listed("directions", 1), "status"), "faulty");
    ck_assert_int_eq(judge(link_of("node3", "node5")), HEALTH_HEALTHY);
    ck_assert_ptr_null(listed("faults", 0));
    ck_assert_str_eq(get_text(listed("faults_elsewhere", 0), "from"), "node9");
}
END_TEST

START_TEST(the_text_gives_ports_loss_confidence_and_evidence)
{
    build_world(figure1(), "A");
    heal_all(0);
    world.loss[link_of("node5", "node9")] = 1;
    probe(100);
    judge(NONE);
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    print_verdict(out, worded);
    fclose(out);
    ASSERT_HAS(text, "FAULT    link node5 (swp2) -> node9 (swp1) loses 100% of packets");
    ASSERT_HAS(text, "confidence 99.9%; ");
    ASSERT_HAS(text, "Away from the faults, 0 of ");
    ck_assert_ptr_null(strchr(text, '\033'));
    free(text);
}
END_TEST

static void check_index(const struct topology *topology, const struct results *some)
{
    for (uint32_t e = 0; e < element_count(topology); e++) {
        struct id_list over = results_over(topology, some, whole(e), NULL);
        uint32_t seen = 0;
        for (uint32_t r = 0; r < some->paths.count; r++)
            if (path_crossings(topology, result_path(some, r), whole(e)))
                ck_assert(seen < over.count && over.ids[seen++] == r);
        ck_assert_uint_eq(seen, over.count);
        id_list_free(&over);
    }
}

START_TEST(the_index_follows_new_paths_and_another_topology)
{
    struct clos shape = {2, 2, 2, 2, .hosts = 4};
    struct world own;
    struct results some = {0};
    world_build(&own, make_clos(shape), NULL, PLANE_MPLS);
    for (uint32_t p = 0; p < plan_size(&own.plan); p++) {
        results_add(&some, plan_path(&own.plan, p), &(struct path_counts){1, 1});
        check_index(own.topology, &some);
    }
    shape.missing_percent = 30;
    struct topology *sparser = make_clos(shape);
    ck_assert_uint_lt(sparser->link_count, own.topology->link_count);
    check_index(sparser, &some);
    check_index(own.topology, &some);
    topology_free(sparser);
    results_free(&some);
    world_free(&own);
}
END_TEST

/* The search skips causes by this bound, so one that is too low would hide a fault. */
START_TEST(no_fit_gains_more_than_its_bound)
{
    struct world own;
    struct results some = {0};
    struct loss_model model;
    world_build(&own, make_clos((struct clos){4, 4, 2, 2, .hosts = 16}), NULL, PLANE_MPLS);
    own.rng.state = (uint64_t)_i;
    world_heal_unevenly(&own);
    for (int i = 0; i < 6; i++)
        own.loss[draw_fabric_link(&own)] = i ? draw_log_uniform(&own.rng, 0.001, 0.9) : 1;
    probe_evenly(&own, 20U << 3 * _i, &some);
    loss_model_init(&model, own.topology, &some, BLAME_ANY, 1);
    ck_assert_uint_gt(model.candidates.count, 0);
    for (int step = 0; step < 4; step++) {
        loss_model_set(&model, model.background, LEAST_BACKGROUND * (1 << 3 * step));
        for (uint32_t i = 0; i < model.candidates.count; i++) {
            double bound = loss_model_most_gain(&model, model.candidates.ids[i]);
            ck_assert(loss_model_fit(&model, model.candidates.ids[i])->gain <= bound);
        }
        loss_model_set(&model, model.candidates.ids[rng_below(&own.rng, model.candidates.count)],
                       0.01);
    }
    loss_model_free(&model);
    results_free(&some);
    world_free(&own);
}
END_TEST

START_TEST(selection_agrees_with_sorting)
{
    struct rng rng = {1};
    for (uint32_t count = 1; count < 200; count++) {
        struct sample sample = {0};
        for (uint32_t i = 0; i < count; i++)
            sample_add(&sample, rng_below(&rng, count % 2 ? 3 : 1000));
        double share = draw_share(&rng), selected = sample_select(&sample, share);
        sample_sort(&sample);
        ck_assert_double_eq(selected, sample_quantile(&sample, share));
        free(sample.values);
    }
}
END_TEST

void add_isolator_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, end_world);
    tcase_add_loop_test(tests, one_agent_names_each_link_and_switch_of_figure_1, 0, 3);
    tcase_add_test(tests, names_both_directions_of_a_dead_cable);
    tcase_add_loop_test(tests, a_cable_that_loses_both_ways_is_not_taken_for_a_switch, 0, 2);
    tcase_add_loop_test(tests, two_dead_cables_are_named_or_listed_beside_their_switch, 0, 2);
    tcase_add_test(tests, healthy_rules_out_the_loss_that_it_states);
    tcase_add_test(tests, a_link_behind_a_fault_is_not_cleared);
    tcase_add_loop_test(tests, names_many_faults_of_all_sizes_at_once, 0, 8);
    tcase_add_loop_test(tests, uneven_background_is_healthy_however_long_it_is_probed, 0, 4);
    tcase_add_test(tests, bad_luck_among_many_uneven_links_raises_no_alarm);
    tcase_add_loop_test(tests, what_loops_cannot_tell_apart_is_listed_as_alternatives, 0, 2);
    tcase_add_test(tests, the_index_follows_new_paths_and_another_topology);
    tcase_add_loop_test(tests, no_fit_gains_more_than_its_bound, 0, 4);
    tcase_add_test(tests, selection_agrees_with_sorting);
    tcase_add_test(tests, missing_evidence_is_unknown);
    tcase_add_loop_test(tests, loss_on_one_path_alone_blames_no_link_and_is_not_healthy, 0, 2);
    tcase_add_test(tests, loss_everywhere_blames_no_link_and_is_not_healthy);
    tcase_add_test(tests, a_question_about_one_link_is_answered_for_each_direction);
    tcase_add_test(tests, the_text_gives_ports_loss_confidence_and_evidence);
}
