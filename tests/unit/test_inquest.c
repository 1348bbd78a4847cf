/* One agent's run on a simulated fabric: what it names, and at what cost. */
#include <math.h>

#include "base/clock.h"

#include "correlate/verdict_json.h"
#include "tests/unit/accuracy.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define SEEDS 2
#define MOST_PROBES 100000

static struct world world;
static struct inquest inquest;
static struct results results;
static struct place broken;

static void start_world(void)
{
    world_build(&world, figure1(), "A", PLANE_SRV6);
    world_heal(&world, 2e-5);
}

static void end_world(void)
{
    inquest_free(&inquest);
    results_free(&results);
    world_free(&world);
}

static bool is_hit(struct world *fabric, struct path path, double share)
{
    return path_crossings(fabric->topology, path, broken) && draw_share(&fabric->rng) <= share;
}

#define MEDDLER(name, share, condition, outcome)                                                   \
    static void name(struct world *fabric, struct path path, struct shape shape, struct flow flow, \
                     struct probe *probe)                                                          \
    {                                                                                              \
        (void)shape, (void)flow;                                                                   \
        if ((condition) && is_hit(fabric, path, share))                                            \
            (outcome);                                                                             \
    }
#define LOSE (probe->fate = FATE_UNANSWERED)

MEDDLER(lose_few, 0.02, true, LOSE)
MEDDLER(lose_most, 0.8, true, LOSE)
MEDDLER(lose_large, 1, probe->size > 1234, LOSE)
MEDDLER(lose_some_large, 0.2, probe->size, LOSE)
MEDDLER(lose_class, 0.5, shape.dscp == 18 || shape.dscp == 46, LOSE)
MEDDLER(lose_default_class, 0.3, shape.dscp == 0, LOSE)
MEDDLER(lose_pattern, 1, shape.padding == PADDING_ONES, LOSE)
MEDDLER(lose_flows, 1, flow.label % 8 == 0, LOSE)
MEDDLER(lose_half_the_flows, 1, scramble(flow.source_port + path.length) % 2, LOSE)
MEDDLER(corrupt, 0.05, true, probe->fate = probe->turn % 2 ? FATE_CORRUPTED : FATE_UNANSWERED)
MEDDLER(flap, 1, probe->sent_ns / (700 * MILLISECOND) % 2, LOSE)
MEDDLER(reroute, 1, true, probe->fate = FATE_DETOURED)
MEDDLER(delay, 1, true, probe->rtt_us += 150)
MEDDLER(delay_some, 0.3, true, probe->rtt_us += 2000)

static const struct {
    void (*meddle)(struct world *, struct path, struct shape, struct flow, struct probe *);
    enum symptom symptom;
    double loss;
    struct signs signs;
} KINDS[] = {
    {lose_few, SYMPTOM_LOSS, 0.02},
    {lose_most, SYMPTOM_LOSS, 0.8},
    {lose_large, SYMPTOM_SIZE, NAN, {.largest_passed = 1234}},
    {lose_some_large, SYMPTOM_SIZE, 0.2},
    {lose_class, SYMPTOM_DSCP, 0.5, {.classes = 1ULL << 18 | 1ULL << 46}},
    {lose_default_class, SYMPTOM_DSCP, 0.3, {.classes = 1}},
    {lose_pattern, SYMPTOM_CORRUPTION, 1, {.paddings = 1 << PADDING_ONES}},
    {lose_flows, SYMPTOM_FLOWS, 0.125},
    {lose_half_the_flows, SYMPTOM_FLOWS, 0.5},
    {corrupt, SYMPTOM_CORRUPTION, 0.05},
    {flap, SYMPTOM_FLAPPING, NAN},
    {reroute, SYMPTOM_DETOUR, 1},
    {delay, SYMPTOM_LATENCY, 0},
    {delay_some, SYMPTOM_JITTER, 0},
};

static const struct fault *only_fault(void)
{
    uint64_t sent = probe_until_sure(&world, (struct trial){true, MOST_PROBES}, &inquest, &results);
    ck_assert_uint_lt(sent, MOST_PROBES);
    ck_assert_uint_eq(inquest.verdict.faults.count, 1);
    ck_assert(inquest.verdict.faults.items[0].is_sure);
    return inquest.verdict.faults.items;
}

START_TEST(each_kind_of_fault_is_named_and_measured)
{
    const struct signs *signs = &KINDS[_i / SEEDS].signs;
    double loss = KINDS[_i / SEEDS].loss;
    world.rng.state = _i;
    world.meddle = KINDS[_i / SEEDS].meddle;
    broken = whole(draw_fabric_link(&world));
    const struct fault *fault = only_fault();
    ck_assert_uint_eq(fault->place.element, broken.element);
    ck_assert_int_eq(fault->symptom, KINDS[_i / SEEDS].symptom);
    ck_assert_msg(isnan(loss) || fabs(fault->loss.value - loss) <= 0.6 * loss, "loss %g",
                  fault->loss.value);
    ck_assert_uint_eq(fault->signs.classes, signs->classes);
    ck_assert_uint_eq(fault->signs.paddings, signs->paddings);
    ck_assert_uint_eq(fault->signs.largest_passed, signs->largest_passed);
    for (uint32_t f = 0; world.meddle == lose_flows && f < EXAMPLE_FLOWS; f++)
        ck_assert(fault->signs.flows[f].label && fault->signs.flows[f].label % 8 == 0);
}
END_TEST

MEDDLER(lose_all, 1, true, LOSE)

/* Each entry that the plan uses, however few of its paths do. */
START_TEST(a_lost_entry_is_named_or_is_the_alternative_to_its_only_link)
{
    struct place parts[MAX_PATH_PARTS];
    world.rng.state = _i;
    world.meddle = lose_all;
    struct path path = plan_path(&world.plan, rng_below(&world.rng, plan_size(&world.plan)));
    broken = parts[rng_below(&world.rng, path_parts(world.topology, path, parts))];
    uint32_t node = element_node(world.topology, broken.element);
    if (node == 0 && broken.target == 0)
        return; /* every loop ends by it */
    const struct fault *fault = only_fault();
    ck_assert_msg(place_equal(fault->place, broken) || places_have(&fault->alternatives, broken) ||
                      node == broken.target,
                  "the entry for %u on %u", broken.target, node);
    ck_assert(fault->symptom == SYMPTOM_FORWARDING || fault->alternatives.count ||
              node == broken.target);
}
END_TEST

static bool refuse_firm_error(const struct verdict *verdict)
{
    for (uint32_t i = 0; i < verdict->faults.count; i++) {
        const struct fault *fault = &verdict->faults.items[i];
        ck_assert_msg(fault->confidence < FIRM_CONFIDENCE || place_equal(fault->place, broken) ||
                          places_have(&fault->alternatives, broken),
                      "element %u at %g", fault->place.element, fault->confidence);
    }
    return false;
}

START_TEST(loss_on_the_agents_own_link_at_no_time_firmly_blames_another)
{
    world.rng.state = _i;
    broken = whole(link_between(world.topology, "A", "node1"));
    world.loss[broken.element] = draw_log_uniform(&world.rng, 0.02, 0.5);
    probe_until_sure(&world, (struct trial){true, 3000, refuse_firm_error}, &inquest, &results);
}
END_TEST

START_TEST(a_healthy_run_ends_once_it_has_ruled_out_one_percent)
{
    uint64_t sent = probe_until_sure(&world, (struct trial){true, MOST_PROBES}, &inquest, &results);
    ck_assert_uint_lt(sent, 6000);
    ck_assert_uint_eq(inquest.verdict.faults.count, 0);
    for (uint32_t l = 0; l < world.topology->link_count; l++)
        ck_assert(!is_fabric_link(world.topology, l) ||
                  loss_bound(&inquest.verdict.clear[l]) <= 0.01);
}
END_TEST

START_TEST(a_gray_link_behind_black_holes_is_found)
{
    struct places holes = {0};
    const char *const dead[][2] = {{"node3", "node5"}, {"node3", "node6"}, {"node4", "node7"}};
    for (size_t i = 0; i < COUNT_OF(dead); i++) {
        places_add(&holes, whole(link_between(world.topology, dead[i][0], dead[i][1])));
        world.loss[holes.items[i].element] = 1;
    }
    broken = whole(link_between(world.topology, "node9", "node12"));
    for (uint32_t p = 0; p < plan_size(&world.plan); p++)
        ck_assert(!path_crossings(world.topology, plan_path(&world.plan, p), broken) ||
                  path_meets(world.topology, plan_path(&world.plan, p), &holes));
    world.loss[broken.element] = 0.03;
    probe_until_sure(&world, (struct trial){true, MOST_PROBES}, &inquest, &results);
    ck_assert_uint_eq(inquest.verdict.faults.count, 4);
    ck_assert(faults_find(&inquest.verdict.faults, broken)->is_sure);
    places_free(&holes);
}
END_TEST

START_TEST(aiming_takes_far_fewer_probes)
{
    struct cost uniform = {0}, aimed = {0};
    measure_cost(&world, false, 8, &uniform);
    measure_cost(&world, true, 8, &aimed);
    ck_assert(uniform.right == 8 && aimed.right == 8);
    ck_assert_uint_lt(aimed.probes, uniform.probes * 6 / 10);
}
END_TEST

START_TEST(firm_confidence_is_deserved_and_bursts_raise_no_fault)
{
    struct calibration calibration = {0};
    struct alarms alarms = {0};
    world_free(&world);
    world_build(&world, _i ? make_clos((struct clos){4, 4, 3, 2, .hosts = 16}) : figure1(), NULL,
                PLANE_MPLS);
    measure_calibration(&world, _i ? 150 : 600, &calibration);
    ck_assert_uint_gt(calibration.named[0], 300);
    ck_assert_double_ge(calibration.right[0], 0.99 * calibration.named[0]);
    ck_assert_double_eq_tol((double)calibration.covered / calibration.intervals, 0.95, 0.04);
    measure_false_alarms(&world, 300, &alarms);
    ck_assert_uint_eq(alarms.faulty, 0);
    ck_assert_uint_gt(alarms.bursts, 10);
    ck_assert_uint_lt(alarms.unknown, 10);
}
END_TEST

/* The paths over one link take `added_us` longer than the rest. */
static void time_paths(double added_us, uint64_t probes, struct results *timed)
{
    probe_evenly(&world, probes, timed);
    for (uint32_t r = 0; r < timed->paths.count; r++)
        timed->counts[r].rtt_us =
            100 + r % 3 + added_us * path_crossings(world.topology, result_path(timed, r), broken);
}

START_TEST(slight_slowness_stands_only_if_even_timing_repeats_it)
{
    struct results even = {0};
    broken = whole(draw_fabric_link(&world));
    time_paths(40000, 50, &results);
    ck_assert(!wants_retiming(world.topology, &results));
    time_paths(90, 50, &results);
    ck_assert(wants_retiming(world.topology, &results));

    time_paths(0, 3, &even);
    ck_assert(!retime(&results, &even) && wants_retiming(world.topology, &results));
    time_paths(90, 20, &even);
    ck_assert(retime(&results, &even) && wants_retiming(world.topology, &results));
    time_paths(0, 20, &even);
    ck_assert(retime(&results, &even) && !wants_retiming(world.topology, &results));
    ck_assert_uint_eq(results.counts[0].sent, 50);
    results_free(&even);
}
END_TEST

void add_inquest_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start_world, end_world);
    tcase_add_loop_test(tests, each_kind_of_fault_is_named_and_measured, 0,
                        COUNT_OF(KINDS) * SEEDS);
    tcase_add_loop_test(tests, a_lost_entry_is_named_or_is_the_alternative_to_its_only_link, 0, 12);
    tcase_add_loop_test(tests, loss_on_the_agents_own_link_at_no_time_firmly_blames_another, 0, 8);
    tcase_add_test(tests, a_healthy_run_ends_once_it_has_ruled_out_one_percent);
    tcase_add_test(tests, a_gray_link_behind_black_holes_is_found);
    tcase_add_test(tests, aiming_takes_far_fewer_probes);
    tcase_add_test(tests, slight_slowness_stands_only_if_even_timing_repeats_it);
    tcase_add_loop_test(tests, firm_confidence_is_deserved_and_bursts_raise_no_fault, 0, 2);
}
