#include "base/json.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

/* together[a * elements + b] is how many paths cross both; with a == b, how many cross it. */
static uint32_t *count_together(const struct topology *topology, const struct plan *plan)
{
    size_t elements = element_count(topology);
    uint32_t *together = xcalloc(elements * elements, sizeof *together);
    for (uint32_t p = 0; p < plan_size(plan); p++) {
        uint32_t list[MAX_PATH_ELEMENTS], count = path_elements(topology, plan_path(plan, p), list);
        for (uint32_t a = 0; a < count; a++)
            for (uint32_t b = 0; b < count; b++)
                if (!ids_contain(list, a, list[a]) && !ids_contain(list, b, list[b]))
                    together[list[a] * elements + list[b]]++;
    }
    return together;
}

static json_t *review_of(const struct topology *topology, const char *agent,
                         struct plan_request request)
{
    struct plan plan = plan_of(topology, agent, request);
    json_t *review = plan_review(topology, &request, &plan);
    plan_free(&plan);
    return review;
}

static const struct clos WHOLE_FABRICS[] = {
    {2, 2, 2, 2, .hosts = 1},
    {4, 4, 3, 2, .hosts = 16},
    {4, 4, 3, 2, .hosts = 1, .shares_as = true},
    {1, 12, 4, 0, .hosts = 2},
    {3, 2, 2, 2, .cores = 2, .hosts = 1},
    {3, 2, 2, 2, .cores = 2, .hosts = 6, .shares_as = true},
};

START_TEST(every_link_and_switch_has_its_own_set_of_loops)
{
    struct topology *topology = make_clos(WHOLE_FABRICS[_i]);
    struct plan plan = plan_of(topology, NULL, (struct plan_request){0});
    for (uint32_t p = 0; p < plan_size(&plan); p++) {
        struct path path = plan_path(&plan, p);
        ck_assert(is_host(topology, path.hops[0]) && path.hops[0] == path.hops[path.length - 1]);
        ck_assert_int_le(__builtin_popcountll(plan_path(&plan, p).pinning.ends),
                         DEFAULT_MAX_SEGMENTS);
    }
    ck_assert_uint_le(plan_size(&plan), 3 * (size_t)topology->link_count);

    size_t elements = element_count(topology);
    uint32_t *together = count_together(topology, &plan);
    for (uint32_t a = 0; a < elements; a++) {
        for (uint32_t b = 0; b < a && !is_access_link(topology, a); b++) {
            uint32_t both = together[a * elements + b];
            ck_assert_msg(is_access_link(topology, b) || both < together[a * elements + a] ||
                              both < together[b * elements + b],
                          "elements %u and %u look alike", a, b);
        }
        ck_assert_uint_gt(together[a * elements + a], 0);
    }
    free(together);
    plan_free(&plan);
    topology_free(topology);
}
END_TEST

START_TEST(load_is_even_over_links_and_agents)
{
    struct topology *topology = make_clos((struct clos){6, 8, 4, 4, .hosts = 48});
    struct plan plan = plan_of(topology, NULL, (struct plan_request){0});
    uint32_t *together = count_together(topology, &plan);
    uint32_t least[2] = {NONE, NONE}, most[2] = {0};
    for (uint32_t l = 0; l < topology->link_count; l++) {
        uint32_t load = together[(size_t)l * element_count(topology) + l];
        bool access = is_access_link(topology, l);
        least[access] = load < least[access] ? load : least[access];
        most[access] = load > most[access] ? load : most[access];
    }
    ck_assert(most[0] <= 3 * least[0] && most[1] <= 2 * least[1]);
    ck_assert_uint_le(plan_size(&plan), topology->link_count);
    free(together);
    plan_free(&plan);
    topology_free(topology);
}
END_TEST

/* Marks the links of every loop that can be pinned, by trying all walks. */
static void mark_coverable(struct segment_compiler *compiler, struct walk *walk, bool *coverable)
{
    const struct topology *topology = compiler->topology;
    uint32_t here = walk->hops[walk->length - 1];

    walk_add(walk, walk->hops[0]);
    bool fits = segments_compile(compiler, walk);
    walk->length--;
    for (uint32_t i = 1; fits && here == walk->hops[1] && i < walk->length; i++)
        coverable[topology_link(topology, walk->hops[i - 1], walk->hops[i])] = true;
    for (uint32_t l = topology->first_link[here]; fits && l < topology->first_link[here + 1]; l++) {
        if (is_fabric_link(topology, l) && walk_add(walk, topology->links[l].to)) {
            mark_coverable(compiler, walk, coverable);
            walk->length--;
        }
    }
}

START_TEST(covers_all_that_the_depth_limit_allows_and_lists_the_rest)
{
    struct topology *topology = make_clos((struct clos){
        3, 2, 2, 2, .hosts = 1, .missing_percent = 15, .shares_as = _i % 2, .seed = _i});
    struct plan_request request = {.max_segments = 2 + _i % 3};
    struct segment_compiler compiler;
    segment_compiler_init(&compiler, topology, PLANE_MPLS, request.max_segments);
    uint32_t host = topology->node_count, covered = 0;
    struct walk walk = {.hops = {host, topology->links[topology->first_link[host]].to},
                        .length = 2};
    bool *coverable = xcalloc(topology->link_count, sizeof *coverable);
    mark_coverable(&compiler, &walk, coverable);
    for (uint32_t l = 0; l < topology->link_count; l++)
        covered += coverable[l] && is_fabric_link(topology, l);

    json_t *review = review_of(topology, NULL, request);
    ck_assert_uint_eq(get_count(review, "links_covered"), covered);
    ck_assert_uint_le(get_count(review, "most_segments"), request.max_segments);
    ck_assert_uint_ge(json_array_size(json_object_get(review, "uncovered")),
                      get_count(review, "links") - covered);
    json_decref(review);
    free(coverable);
    segment_compiler_free(&compiler);
    topology_free(topology);
}
END_TEST

START_TEST(says_why_it_cannot_cover_or_tell_apart)
{
    struct topology *topology =
        topology_from_text("srgb: [100, 199]\n"
                           "nodes: [{name: t, index: 0}, {name: stub, index: 1}, {name: bare}, "
                           "{name: far, index: 3}]\n"
                           "links: [{a: t, b: stub}, {a: t, b: stub}, {a: t, b: bare}]\n"
                           "hosts: [{name: A, node: t}, {name: B, node: t}]");
    json_t *review = review_of(topology, NULL, (struct plan_request){.max_segments = 6});
    char *text = json_line(review);
    ASSERT_HAS(text, "\"to\":\"bare\",\"reason\":\"bare has no \\\"index\\\"\"");
    ASSERT_HAS(text, "\"node\":\"far\",\"reason\":\"no agent is connected to it\"");
    ASSERT_HAS(text, "\"node\":\"stub\"}],\"cause\":\"same loops\"");
    ASSERT_HAS(text, "\"cause\":\"parallel cables\"");
    ASSERT_HAS(text, "\"cause\":\"access link\"");

    struct plan plan;
    ck_assert(!plan_fabric(topology, &(struct plan_request){PLANE_SRV6}, &plan, &failure));
    ASSERT_HAS(failure.message, "the srv6 plane needs a \"sid6\"");
    free(text);
    json_decref(review);
    topology_free(topology);
}
END_TEST

START_TEST(paths_coverage_joins_each_tor_pair_over_each_spine)
{
    struct topology *topology = figure1();
    struct plan_request request = {.coverage = COVERAGE_PATHS};
    struct plan plan = plan_of(topology, _i ? "A" : NULL, request);
    struct intern seen = {0};
    for (uint32_t p = 0; p < plan_size(&plan); p++) {
        struct path path = plan_path(&plan, p);
        for (uint32_t i = 1, id; i + 5 < path.length; i++) {
            const uint32_t key[] = {path.hops[i], path.hops[i + 2], path.hops[i + 4]};
            if (topology->vertices[key[0]].tier == 0 && topology->vertices[key[1]].tier == 2 &&
                topology->vertices[key[2]].tier == 0 && key[0] != key[2])
                intern_add(&seen, key, sizeof key, &id);
        }
    }
    ck_assert_uint_eq(seen.count, 48); /* 4 ToRs, 3 others, 4 spines */
    json_t *review = plan_review(topology, &request, &plan);
    assert_json(json_object_get(review, "tor_pair_paths_missing"), "0");
    json_decref(review);
    intern_free(&seen);
    plan_free(&plan);
    topology_free(topology);
}
END_TEST

START_TEST(a_focused_plan_still_tells_its_link_from_all_others)
{
    struct topology *topology = make_clos((struct clos){6, 8, 4, 4, .hosts = 1});
    struct plan plan = plan_of(topology, NULL, (struct plan_request){0});
    uint32_t whole = plan_size(&plan), link = topology->first_link[40];
    plan_focus(topology, link, &plan);
    ck_assert_uint_lt(plan_size(&plan), whole / 4);
    size_t elements = element_count(topology);
    uint32_t *together = count_together(topology, &plan);
    for (uint32_t other = 0; other < elements; other++) {
        uint32_t both = together[link * elements + other];
        ck_assert(other == link || !both || both < together[other * elements + other]);
    }
    ck_assert_uint_ge(together[link * elements + link], 5);
    free(together);
    plan_free(&plan);
    topology_free(topology);
}
END_TEST

void add_planner_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_link_and_switch_has_its_own_set_of_loops, 0,
                        COUNT_OF(WHOLE_FABRICS));
    tcase_add_test(tests, load_is_even_over_links_and_agents);
    tcase_add_loop_test(tests, covers_all_that_the_depth_limit_allows_and_lists_the_rest, 0, 24);
    tcase_add_test(tests, says_why_it_cannot_cover_or_tell_apart);
    tcase_add_loop_test(tests, paths_coverage_joins_each_tor_pair_over_each_spine, 0, 2);
    tcase_add_test(tests, a_focused_plan_still_tells_its_link_from_all_others);
}
