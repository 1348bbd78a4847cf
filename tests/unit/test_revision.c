#include "base/json.h"
#include "collector/fleet.h"
#include "fabric/topology_file.h"
#include "fabric/topology_merge.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

static struct jobs jobs;
static struct fleet fleet;

static void enlist_first(uint32_t count)
{
    fleet.agents.count = 0;
    for (uint32_t v = fleet.topology->node_count; fleet.agents.count < count; v++)
        if (!is_egress_peer(fleet.topology, v))
            id_list_add(&fleet.agents, v);
    ASSERT_OK(fleet_follow_roll(&fleet, &failure));
}

static void start(const struct topology *topology, const char *config, uint32_t agents)
{
    ASSERT_OK(jobs_from_text(config, topology, &jobs));
    fleet = (struct fleet){jobs.items, 1000};
    fleet_change_topology(&fleet, topology, 0, NULL);
    enlist_first(agents);
}

static void stop(struct topology *topology)
{
    fleet_free(&fleet);
    jobs_free(&jobs);
    topology_free(topology);
}

static struct topology *without(const struct topology *topology, uint32_t link)
{
    bool *is_down = xcalloc(topology->link_count, sizeof *is_down);
    is_down[link] = is_down[topology->links[link].reverse] = true;
    struct topology *less = topology_without(topology, is_down, NULL);
    free(is_down);
    return less;
}

static size_t flaws_of(const struct plan *plan)
{
    json_t *review = plan_review(fleet.topology, &fleet.request, plan);
    /* Where some pairs cannot be planned, a loop may join one of them by chance. */
    size_t flaws = json_array_size(json_object_get(review, "uncovered")) +
                   json_array_size(json_object_get(review, "indistinguishable")) +
                   (get_count(review, "tor_pair_paths_missing") > 0);
    json_decref(review);
    return flaws;
}

/* Each share says what the plan has, each path is pinned, and a fresh plan would do no better. */
static void assert_sound(void)
{
    struct segment_compiler compiler;
    segment_compiler_init(&compiler, fleet.topology, fleet.plan.plane, MAX_SEGMENTS);
    uint32_t sound = 0;
    for (uint32_t i = 0; i < fleet.agents.count; i++) {
        const struct share *share = &fleet.shares[fleet.agents.ids[i]];
        json_t *json = json_loads(share->text, 0, NULL);
        for (uint32_t p = 0, place = 0; p < share->paths.count; p++) {
            struct path path = plan_path(&fleet.plan, share->paths.ids[p]);
            json_t *line = plan_path_json(fleet.topology, &fleet.plan, share->paths.ids[p]);
            const json_t *given = path.pinning.is_spur
                                      ? line
                                      : json_array_get(json_object_get(json, "paths"), place++);
            sound += (path.pinning.is_spur || segments_hold(&compiler, path)) &&
                     json_equal(json_object_get(line, "hops"), json_object_get(given, "hops")) &&
                     json_equal(json_object_get(line, "labels"), json_object_get(given, "labels"));
            json_decref(line);
        }
        json_decref(json);
    }
    ck_assert_uint_eq(sound, plan_size(&fleet.plan));
    struct plan fresh;
    ASSERT_OK(plan_fabric(fleet.topology, &fleet.request, &fresh, &failure));
    ck_assert_uint_le(flaws_of(&fleet.plan), flaws_of(&fresh));
    plan_free(&fresh);
    segment_compiler_free(&compiler);
}

START_TEST(distances_by_twins_are_those_of_a_plain_search)
{
    struct topology *topology = make_clos(
        (struct clos){4, 5, 3, 4, .cores = _i % 2, .missing_percent = 12 * _i, .seed = 1});
    struct distances *distances = distances_new(topology);
    uint8_t plain[UINT8_MAX];
    uint32_t wrong = 0;
    for (uint32_t to = 0; to < topology->node_count; to++) {
        struct bearing bearing = take_bearing(distances, to);
        memset(plain, UNREACHABLE, sizeof plain);
        plain[to] = 0;
        topology_spread_distance(topology, plain);
        for (uint32_t n = 0; n < topology->node_count; n++)
            wrong += (distance_from(&bearing, n) != plain[n]) +
                     (find_link(distances, n, to) != topology_link(topology, n, to));
        for (uint32_t l = 0; l < topology->link_count; l++) {
            if (plain[topology->links[l].to] >= plain[topology->links[l].from])
                continue;
            struct link_range range = links_onward(&bearing, topology->links[l].from);
            wrong += l < range.first || l >= range.end;
        }
    }
    ck_assert_uint_eq(wrong, 0);
    distances_free(distances);
    topology_free(topology);
}
END_TEST

START_TEST(a_link_that_goes_down_changes_only_the_agents_that_used_it)
{
    struct topology *whole = make_clos((struct clos){6, 8, 4, 4, .hosts = 48});
    uint32_t link = whole->first_link[_i ? 50 : 3], reverse = whole->links[link].reverse;
    struct topology *less = without(whole, link);
    uint64_t *ids = xcalloc(whole->vertex_count, sizeof *ids);
    start(whole, NULL, 48);
    for (uint32_t v = 0; v < whole->vertex_count; v++)
        ids[v] = fleet.shares[v].id;
    for (uint32_t p = 0; p < plan_size(&fleet.plan); p++) {
        uint32_t elements[MAX_PATH_ELEMENTS];
        uint32_t count = path_elements(whole, plan_path(&fleet.plan, p), elements);
        if (ids_contain(elements, count, link) || ids_contain(elements, count, reverse))
            ids[plan_path(&fleet.plan, p).hops[0]] = 0;
    }
    fleet_change_topology(&fleet, less, 1, NULL);
    for (uint32_t v = 0; v < whole->vertex_count; v++)
        ck_assert(!ids[v] || ids[v] == fleet.shares[v].id);
    assert_sound();
    stop(whole);
    topology_free(less);
    free(ids);
}
END_TEST

/* A plan made without a link has segments to which that link gives a rival. */
START_TEST(any_link_may_come_and_go)
{
    static const char *const configs[] = {NULL, "jobs: [{name: a, coverage: paths}]",
                                          "jobs: [{name: a, coverage: hosts}]", NULL};
    struct topology *whole =
        _i == 3 ? topology_read(SOURCE_FOLDER "/examples/borders.yaml", &failure)
                : make_clos((struct clos){2, 2, 2, 2, .hosts = 3, .shares_as = _i});
    for (uint32_t l = 0; l < whole->link_count; l++) {
        if (!is_fabric_link(whole, l) || l > whole->links[l].reverse)
            continue;
        struct topology *less = without(whole, l);
        start(less, configs[_i], topology_host_count(whole));
        fleet_change_topology(&fleet, whole, 1, NULL);
        assert_sound();
        fleet_change_topology(&fleet, less, 0, NULL);
        assert_sound();
        stop(less);
    }
    topology_free(whole);
}
END_TEST

START_TEST(a_switch_with_a_new_label_loses_its_old_paths)
{
    struct topology *old = figure1(), *topology = figure1();
    topology->vertices[topology_find(topology, "node5")].index = 77;
    start(old, NULL, topology_host_count(old));
    fleet_change_topology(&fleet, topology, 1, NULL);
    topology_free(old);
    assert_sound();
    stop(topology);
}
END_TEST

START_TEST(the_load_follows_agents_as_they_come_and_go)
{
    struct topology *topology = make_clos((struct clos){12, 16, 8, 8, .hosts = 192});
    start(topology, NULL, 32);
    for (uint32_t agents = 64; agents <= 192; agents += 32)
        enlist_first(agents);
    uint32_t mean = plan_size(&fleet.plan) / 192, kept = 0;
    uint64_t ids[192];
    for (uint32_t i = 0; i < 192; i++) {
        const struct share *share = &fleet.shares[fleet.agents.ids[i]];
        ck_assert(share->path_count >= mean / 3 && share->path_count <= 2 * mean);
        ids[i] = share->id;
    }
    enlist_first(191);
    for (uint32_t i = 0; i < 191; i++)
        kept += ids[i] == fleet.shares[fleet.agents.ids[i]].id;
    ck_assert_uint_ge(kept, 170);
    ck_assert_ptr_null(fleet.shares[topology->vertex_count - 1].text);
    assert_sound();
    stop(topology);
}
END_TEST

START_TEST(slices_add_up_to_every_pair_over_every_spine)
{
    struct topology *topology = make_clos((struct clos){3, 2 + _i, 2, 2, .hosts = 4});
    struct plan_request request = {.coverage = COVERAGE_PATHS, .max_segments = 6};
    struct plan all = {0};
    for (uint64_t first = 0; first < 150; first += 25) {
        request.slice = (struct slice){first, 25};
        struct plan plan = plan_of(topology, NULL, request);
        ck_assert_uint_le(plan_size(&plan) - plan.loop_count, 50);
        for (uint32_t p = 0; p < plan_size(&plan); p++)
            plan_add(&all, plan_path(&plan, p));
        plan_free(&plan);
    }
    request.slice = (struct slice){0};
    json_t *review = plan_review(topology, &request, &all);
    ck_assert_uint_eq(get_count(review, "tor_pair_paths"), _i ? 288 : 120);
    ck_assert_uint_eq(get_count(review, "tor_pair_paths_missing"), 0);
    json_decref(review);
    plan_free(&all);
    topology_free(topology);
}
END_TEST

START_TEST(a_job_takes_the_next_slice_when_each_path_has_had_its_probes)
{
    struct topology *topology = make_clos((struct clos){8, 16, 4, 4, .hosts = 128});
    start(topology, "jobs: [{name: a, coverage: paths, rate: 2}]", 128);
    ASSERT_OK(fleet_sweep(&fleet, 1000000, &failure));
    struct slice first = fleet.request.slice;
    int64_t due_ms = 1000000 + (int64_t)fleet.sweep.slice_s * 1000;
    ck_assert_uint_ge(fleet.sweep.slices * first.count, UINT64_C(128) * 127 / 2 * 16);
    for (uint32_t i = 0; i < 128; i++)
        ck_assert_uint_ge(fleet.sweep.slice_s * 2 / fleet.shares[fleet.agents.ids[i]].path_count,
                          20);
    ASSERT_OK(fleet_sweep(&fleet, due_ms - 1, &failure));
    ck_assert_uint_eq(fleet.request.slice.first, first.first);
    ASSERT_OK(fleet_sweep(&fleet, due_ms, &failure));
    ck_assert_uint_eq(fleet.request.slice.first, first.first + first.count);
    ck_assert_uint_le(plan_size(&fleet.plan), fleet.plan.loop_count + first.count);
    assert_sound();
    stop(topology);
}
END_TEST

void add_revision_tests(TCase *tests)
{
    tcase_add_loop_test(tests, distances_by_twins_are_those_of_a_plain_search, 0, 6);
    tcase_add_loop_test(tests, a_link_that_goes_down_changes_only_the_agents_that_used_it, 0, 2);
    tcase_add_loop_test(tests, any_link_may_come_and_go, 0, 4);
    tcase_add_test(tests, a_switch_with_a_new_label_loses_its_old_paths);
    tcase_add_test(tests, the_load_follows_agents_as_they_come_and_go);
    tcase_add_loop_test(tests, slices_add_up_to_every_pair_over_every_spine, 0, 2);
    tcase_add_test(tests, a_job_takes_the_next_slice_when_each_path_has_had_its_probes);
}
