/* Egress links and anycast entries, on a fabric whose probes come home by ECMP. */
#include "base/json.h"
#include "correlate/edge.h"
#include "correlate/verdict_json.h"
#include "fabric/assignment.h"
#include "fabric/results_file.h"
#include "fabric/topology_file.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/simulation.h"
#include "tests/unit/suites.h"

#define SEEDS 40
#define PROBES 1000

static struct world world;
static struct results results;
static struct verdict verdict;

static struct place bad_entry;
static uint32_t bad_router; /* its IP routes lose, which no loop uses */
static double bad_loss;
static bool enters_elsewhere; /* transit's probes come home by backup */

static uint32_t named(const char *name)
{
    return topology_find(world.topology, name);
}

static double passes_home(uint32_t node, uint32_t uplink, const uint8_t *distance)
{
    const struct topology *topology = world.topology;
    double sum = 0, ways = 0;
    if (!distance[node])
        return 1 - world.loss[topology->links[uplink].reverse];
    for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++) {
        uint32_t next = topology->links[l].to;
        if (is_host(topology, next) || distance[next] >= distance[node])
            continue;
        ways++;
        sum += (1 - world.loss[l]) * (1 - world.loss[node_element(topology, next)]) *
               passes_home(next, uplink, distance);
    }
    return sum / ways * (node == bad_router ? 1 - bad_loss : 1);
}

static double loss_beyond_hops(struct path path)
{
    const struct topology *topology = world.topology;
    if (!path_spur(topology, path))
        return 0;
    uint32_t start = spur_tip(topology, path), link = NONE;
    if (path_spur(topology, path) == SPUR_PEER) {
        uint32_t peer = path.hops[path.length - 1];
        link =
            topology
                ->first_link[enters_elsewhere && peer == named("transit") ? named("backup") : peer];
    } else if (path_spur(topology, path) == SPUR_ANYCAST && world.plan.plane == PLANE_MPLS) {
        link = topology_link(topology, start, named(path.hops[0] % 2 ? "node11" : "node12"));
    }
    double passes = spur_tests(topology, path, bad_entry) ? 1 - bad_loss : 1;
    if (link != NONE) {
        start = topology->links[link].to;
        passes *= (1 - world.loss[link]) * (1 - world.loss[node_element(topology, start)]);
    }
    uint8_t distance[12];
    memset(distance, UNREACHABLE, sizeof distance);
    distance[path.hops[1]] = 0;
    topology_spread_distance(topology, distance);
    return 1 - passes * passes_home(start, path_link(topology, path, 1), distance);
}

/* Figure 1 with its borders; `transit` is the rest of that peer's entry. */
static struct topology *borders(const char *transit)
{
    struct topology *plain = figure1();
    json_t *root = topology_json(plain);
    char *text = xasprintf(
        "{'egress':[{'name':'transit','asn':9999,'label':9999,'sid6':'2001:db8:e::9999',%s},"
        "{'name':'exchange','asn':9998,'node':'node12','label':9998,'sid6':'2001:db8:e::9998'},"
        "{'name':'backup','asn':9999,'node':'node11','label':9997,'sid6':'2001:db8:e::9997'}],"
        "'anycast':[{'name':'borders','address':'192.0.2.20','index':20,'sid6':'2001:db8::20',"
        "'members':['node11','node12']}]}",
        transit);
    for (char *c = text; *c; c++)
        *c = (char)(*c == '\'' ? '"' : *c);
    json_object_update_new(root, json_loads(text, 0, NULL));
    free(text);
    text = json_line(root);
    struct topology *topology = topology_from_text(text);
    ASSERT_OK(topology);
    free(text);
    json_decref(root);
    topology_free(plain);
    return topology;
}

static void heal(void)
{
    world_heal_unevenly(&world);
    bad_entry = whole(NONE);
    bad_router = NONE;
}

/* Its two bits choose the plane, and one agent or all. */
static void start(int kind, const char *transit)
{
    world_build(&world, borders(transit ? transit : "'node':'node12'"), kind & 2 ? "A" : NULL,
                kind & 1 ? PLANE_SRV6 : PLANE_MPLS);
    world.further_loss = loss_beyond_hops;
    enters_elsewhere = false;
    heal();
}

static void end(void)
{
    verdict_free(&verdict);
    results_free(&results);
    world_free(&world);
}

static void judge(uint64_t probes)
{
    verdict_free(&verdict);
    probe_evenly(&world, probes, &results);
    isolate(world.topology, &results, &verdict);
}

static uint32_t sure_faults(bool of_edges)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < verdict.faults.count; i++)
        count += verdict.faults.items[i].is_sure &&
                 is_edge(world.topology, verdict.faults.items[i].place) == of_edges;
    return count;
}

static void assert_only(struct place place)
{
    ck_assert_uint_eq(sure_faults(true), 1);
    ck_assert_uint_eq(sure_faults(false), 0);
    ck_assert(place_equal(verdict.faults.items[0].place, place));
}

static void assert_says(const char *part)
{
    json_t *json = verdict_json(world.topology, &verdict, WHOLE_FABRIC);
    char *text = json_line(json);
    ASSERT_HAS(text, part);
    free(text);
    json_decref(json);
}

static uint32_t to_transit(void)
{
    return link_between(world.topology, "node12", "transit");
}

START_TEST(the_fabric_is_never_blamed_on_an_edge)
{
    start(_i, NULL);
    for (int seed = 0; seed < 5 * SEEDS; seed++) {
        heal();
        enters_elsewhere = seed % 2;
        for (int faults = 1 + seed % 3; faults > 0; faults--) {
            uint32_t element = rng_below(&world.rng, element_count(world.topology));
            if (!is_egress_link(world.topology, element))
                world.loss[element] = seed % 7 ? draw_log_uniform(&world.rng, 0.001, 1) : 1;
        }
        bad_router = seed % 5 ? NONE : rng_below(&world.rng, world.topology->node_count);
        bad_loss = draw_log_uniform(&world.rng, 0.01, 1);
        judge((uint64_t)draw_log_uniform(&world.rng, 5, 5000));
        ck_assert_msg(!sure_faults(true), "seed %d", seed);
    }
}
END_TEST

START_TEST(an_edge_is_named_and_never_blamed_on_the_fabric)
{
    start(_i, "'node':'node12','probe':true");
    struct places edges = list_edges(world.topology, world.plan.plane);
    ck_assert_uint_eq(edges.count, 5);
    for (uint32_t seed = 0; seed < SEEDS; seed++) {
        struct place edge = edges.items[seed % edges.count];
        heal();
        bad_loss = seed ? draw_log_uniform(&world.rng, 0.04, 0.9) : 1;
        if (edge.target != NONE)
            bad_entry = edge;
        else
            world.loss[seed % 2 ? world.topology->links[edge.element].reverse : edge.element] =
                bad_loss;
        judge(PROBES);
        assert_only(edge);
        const struct fault *fault = verdict.faults.items;
        ck_assert_double_eq_tol(fault->loss.value, bad_loss, 0.04);
        if (edge.target != NONE)
            assert_says("\"entry\":{\"target\":\"borders\"");
        else
            ck_assert(places_have(&fault->alternatives,
                                  whole(world.topology->links[edge.element].reverse)));
    }
    places_free(&edges);
}
END_TEST

START_TEST(healthy_edges_are_healthy)
{
    start(_i, NULL);
    for (int seed = 0; seed < SEEDS; seed++) {
        heal();
        judge(100 + 50 * (uint64_t)seed);
        for (uint32_t e = 0; e < verdict.edge_count; e++)
            ck_assert(verdict.edges[e].is_clearing && !verdict.edges[e].doubt);
    }
    assert_says("\"status\":\"healthy\"");
}
END_TEST

START_TEST(what_cannot_be_told_is_unmonitored)
{
    start(3, NULL);
    world.loss[to_transit()] = 1;
    judge(PROBES);
    assert_says("\"status\":\"unknown\"");
    assert_says("does not route them back");

    world.loss[to_transit()] = 0.3;
    world.loss[link_between(world.topology, "node9", "node5")] = 1;
    judge(PROBES);
    ck_assert_uint_eq(sure_faults(true), 0);
    assert_says("every path over it may cross a fault");
    world.loss[link_between(world.topology, "node9", "node5")] = 0.01;
    judge(UINT64_C(5) * PROBES);
    ck_assert(sure_faults(true) == 1 && sure_faults(false) == 1);

    heal();
    bad_router = named("node9");
    bad_loss = 1;
    judge(PROBES);
    assert_says("\"status\":\"unknown\"");
    assert_says("home by plain IP");

    heal();
    enters_elsewhere = true;
    uint32_t way_in = link_between(world.topology, "backup", "node11");
    world.loss[way_in] = 0.2;
    judge(PROBES);
    ck_assert(places_have(&faults_find(&verdict.faults, whole(to_transit()))->alternatives,
                          whole(way_in)));
}
END_TEST

START_TEST(a_peer_can_be_left_alone)
{
    start(_i, "'node':'node12','probe':false");
    for (uint32_t p = 0; p < plan_size(&world.plan); p++)
        ck_assert(!path_crossings(world.topology, plan_path(&world.plan, p), whole(to_transit())));
    judge(PROBES);
    assert_says("\"status\":\"healthy\"");
    json_t *json = verdict_json(world.topology, &verdict, (struct question){to_transit(), 0.1});
    ck_assert_int_eq(verdict_health(json), HEALTH_UNKNOWN);
    json_decref(json);
}
END_TEST

START_TEST(one_cable_to_a_peer_is_told_from_the_link)
{
    start(0, "'uplinks':[{'node':'node12','link_label':9001},{'node':'node12','link_label':9002}]");
    bad_entry = (struct place){to_transit(), NONE, 2};
    bad_loss = 0.5;
    judge(PROBES);
    assert_only(bad_entry);
    heal();
    world.loss[to_transit()] = 0.5;
    judge(PROBES);
    assert_only(whole(to_transit()));
}
END_TEST

START_TEST(an_inquest_ends_on_an_egress_fault)
{
    start(2 + _i, NULL);
    world.loss[to_transit()] = 0.02;
    struct inquest inquest;
    probe_until_sure(&world, (struct trial){true, 50000}, &inquest, &results);
    ck_assert(inquest.is_sure);
    inquest_free(&inquest);
    isolate(world.topology, &results, &verdict);
    assert_only(whole(to_transit()));
}
END_TEST

/* The element lost that much in the slabs from `first` up to `end`, of a second each. */
static void judge_seconds(uint32_t element, double loss, uint32_t first, uint32_t end)
{
    struct slab slabs[12] = {0};
    const struct slab *list[COUNT_OF(slabs)];
    for (uint32_t s = 0; s < COUNT_OF(slabs); s++) {
        slabs[s] = (struct slab){99000 - 1000 * s, 100000 - 1000 * s};
        world.loss[element] = s >= first && s < end ? loss : 0;
        struct results part = {0};
        probe_evenly(&world, 40, &part);
        slab_add(&slabs[s], &(struct slab){.counts = part.counts, part.paths.count});
        results_free(&part);
        list[s] = &slabs[s];
    }
    verdict_free(&verdict);
    struct results catalog = {world.plan.paths, .index = path_index_new()};
    isolate_over_time(world.topology, (struct timeline){&catalog, list, COUNT_OF(slabs), 10},
                      &verdict);
    path_index_free(catalog.index);
    for (uint32_t s = 0; s < COUNT_OF(slabs); s++)
        slab_free(&slabs[s]);
}

START_TEST(faults_begin_and_end)
{
    start(_i, NULL);
    judge_seconds(to_transit(), 1, 0, 1);
    assert_only(whole(to_transit()));
    ck_assert_double_eq(verdict.faults.items[0].loss.value, 1);
    judge_seconds(to_transit(), 1, 0, 11);
    assert_only(whole(to_transit()));
    judge_seconds(to_transit(), 1, 3, 8);
    ck_assert(!verdict.faults.count && faults_find(&verdict.recovered, whole(to_transit())));
    ck_assert_double_lt(loss_bound(&verdict.clear[to_transit()]), 0.05);
    heal();
    for (uint32_t seed = 0; seed < SEEDS; seed++) {
        judge_seconds(draw_fabric_link(&world), draw_log_uniform(&world.rng, 0.02, 1), seed % 4,
                      seed % 4 + 1 + seed % 5);
        heal();
        ck_assert_uint_eq(sure_faults(true), 0);
        for (uint32_t i = 0; i < verdict.recovered.count; i++)
            ck_assert(!is_edge(world.topology, verdict.recovered.items[i].place));
    }
}
END_TEST

START_TEST(spurs_survive_files_and_leave_the_loops_as_they_were)
{
    start(2 + _i, NULL);
    struct topology *plain = figure1();
    struct plan loops = plan_of(plain, "A", world.request);
    struct id_list all = {0};
    struct buffer text = {0};
    probe_evenly(&world, 10, &results);
    for (uint32_t p = 0; p < plan_size(&world.plan); p++) {
        ck_assert((p < plan_size(&loops)) == !path_spur(world.topology, plan_path(&world.plan, p)));
        json_t *result = result_json(world.topology, &results, p);
        char *line = json_line(result);
        buffer_printf(&text, "%s\n", line);
        free(line);
        json_decref(result);
        id_list_add(&all, p);
    }
    ASSERT_OK(results_parse(world.topology, "f", text.bytes, &results, &failure));
    ck_assert_uint_eq(results.paths.count, plan_size(&world.plan));

    struct assignment assignment;
    json_t *json = assignment_json(world.topology, &world.plan, named("A"), &all);
    assignment_set_spurs_aside(json);
    ck_assert_uint_eq(json_array_size(json_object_get(json, "paths")), plan_size(&loops));
    ASSERT_OK(assignment_from_json(json, &assignment, &failure));
    ck_assert_uint_eq(assignment.path_count, all.count);
    for (uint32_t p = 0; p < all.count; p++)
        ck_assert(assignment.paths[p].spur == path_spur(world.topology, plan_path(&world.plan, p)));
    assignment_free(&assignment);
    json_decref(json);
    buffer_free(&text);
    id_list_free(&all);
    plan_free(&loops);
    topology_free(plain);
}
END_TEST

void add_edge_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, end);
    tcase_add_loop_test(tests, the_fabric_is_never_blamed_on_an_edge, 0, 4);
    tcase_add_loop_test(tests, an_edge_is_named_and_never_blamed_on_the_fabric, 0, 4);
    tcase_add_loop_test(tests, healthy_edges_are_healthy, 0, 4);
    tcase_add_test(tests, what_cannot_be_told_is_unmonitored);
    tcase_add_loop_test(tests, a_peer_can_be_left_alone, 0, 2);
    tcase_add_test(tests, one_cable_to_a_peer_is_told_from_the_link);
    tcase_add_loop_test(tests, an_inquest_ends_on_an_egress_fault, 0, 2);
    tcase_add_loop_test(tests, faults_begin_and_end, 0, 2);
    tcase_add_loop_test(tests, spurs_survive_files_and_leave_the_loops_as_they_were, 0, 2);
}
