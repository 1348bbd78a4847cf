/* Latency in simulated results: found on links and switches, and never in a busy agent. */
#include <math.h>

#include "correlate/isolator.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/simulation.h"
#include "tests/unit/suites.h"

static struct world world;
static struct results results;
static struct verdict verdict;
static double *added_us; /* by element */
static uint32_t busy_host;

static void start_world(void)
{
    world_build(&world, make_clos((struct clos){4, 4, 3, 2, .hosts = 16}), NULL, PLANE_MPLS);
    added_us = xcalloc(element_count(world.topology), sizeof *added_us);
    busy_host = NONE;
}

static void end_world(void)
{
    free(added_us);
    verdict_free(&verdict);
    results_free(&results);
    world_free(&world);
}

/* A busy agent is slow by a different amount on each path. */
static void measure(void)
{
    verdict_free(&verdict);
    probe_evenly(&world, 100, &results);
    for (uint32_t r = 0; r < results.paths.count; r++) {
        struct path path = result_path(&results, r);
        uint32_t elements[MAX_PATH_ELEMENTS];
        double noise_us = path.hops[0] == busy_host ? 3000 : 2;
        results.counts[r].rtt_us =
            10 + 3 * (path.length - 1) - noise_us * log(draw_share(&world.rng));
        results.counts[r].jitter_us = 5 - noise_us * log(draw_share(&world.rng));
        for (uint32_t i = path_elements(world.topology, path, elements); i-- > 0;)
            results.counts[r].rtt_us += added_us[elements[i]];
    }
    isolate(world.topology, &results, &verdict);
}

static void assert_named(uint32_t element)
{
    const struct fault *fault = faults_find(&verdict.faults, whole(element));
    ck_assert_ptr_nonnull(fault);
    ck_assert_int_eq(fault->symptom, SYMPTOM_LATENCY);
    ck_assert_double_eq_tol(fault->signs.delay_us, added_us[element], 10);
}

START_TEST(slow_links_are_named_however_they_differ_and_beside_a_busy_agent)
{
    world.rng.state = _i;
    busy_host = _i % 2 ? world.topology->node_count + _i : NONE;
    uint32_t slight = draw_fabric_link(&world), gross = draw_fabric_link(&world);
    added_us[slight] = 60;
    added_us[gross] = _i % 2 ? 30000 : 100;
    measure();
    assert_named(gross);
    /* The busy agent's paths may be too many of the slight one's to tell. */
    if (busy_host == NONE || verdict.faults.count > 1)
        assert_named(slight);
    ck_assert_uint_le(verdict.faults.count, 2);
}
END_TEST

START_TEST(a_slow_switch_is_one_fault)
{
    uint32_t element = node_element(world.topology, (const uint32_t[]){0, 16, 22}[_i]);
    added_us[element] = 200;
    measure();
    ck_assert_uint_eq(verdict.faults.count, 1);
    assert_named(element);
}
END_TEST

START_TEST(a_busy_agent_blames_nothing)
{
    for (int trial = 0; trial < 200; trial++) {
        busy_host = world.topology->node_count + trial % 16;
        measure();
        ck_assert_uint_eq(verdict.faults.count, 0);
    }
    busy_host = NONE;
    added_us[link_between(world.topology, "host3", "tor3")] = 500;
    measure();
    ck_assert_uint_eq(verdict.faults.count, 0);
    ck_assert_uint_eq(verdict.slow_hosts.count, 1);
    ck_assert_str_eq(vertex_name(world.topology, verdict.slow_hosts.ids[0]), "host3");
}
END_TEST

START_TEST(a_long_cable_is_not_slow)
{
    const struct link *link = &world.topology->links[0];
    const struct {
        uint32_t there, back, stated, faults, long_links;
    } cases[] = {{300, 300, 0, 0, 2},
                 {300, 100, 0, 2, 0},
                 {900, 900, 0, 2, 0},
                 {900, 900, 900, 0, 0},
                 {300, 300, 100, 2, 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        added_us[0] = cases[i].there;
        added_us[link->reverse] = cases[i].back;
        world.topology->cables[link->cable].delay_us = cases[i].stated;
        measure();
        ck_assert_uint_eq(verdict.faults.count, cases[i].faults);
        ck_assert_uint_eq(verdict.long_links.count, cases[i].long_links);
    }
}
END_TEST

START_TEST(no_two_slow_links_of_figure_1_hide_each_other)
{
    world_free(&world);
    world_build(&world, figure1(), _i ? "A" : NULL, PLANE_MPLS);
    for (uint32_t a = 0; a < world.topology->link_count; a++) {
        for (uint32_t b = 0; b < a && is_fabric_link(world.topology, a); b++) {
            /* Both ways out of a lone agent's switch are as good as its own link. */
            if (!is_fabric_link(world.topology, b) || (_i && world.topology->links[a].from == 0) ||
                (_i && world.topology->links[a].to == 0 && world.topology->links[b].to == 0))
                continue;
            added_us[a] = added_us[b] = 5000;
            measure();
            added_us[a] = added_us[b] = 0;
            if (!verdict.faults.count)
                ck_abort_msg("links %u and %u", a, b);
        }
    }
}
END_TEST

void add_slowness_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start_world, end_world);
    tcase_add_loop_test(tests, slow_links_are_named_however_they_differ_and_beside_a_busy_agent, 0,
                        12);
    tcase_add_loop_test(tests, a_slow_switch_is_one_fault, 0, 3);
    tcase_add_loop_test(tests, no_two_slow_links_of_figure_1_hide_each_other, 0, 2);
    tcase_add_test(tests, a_busy_agent_blames_nothing);
    tcase_add_test(tests, a_long_cable_is_not_slow);
}
