#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define VIA_NODE5 "A node1 node3 node5 node9 node11 Z"

/* `expected` is NULL where the walk must not compile. */
static void assert_segments(const struct topology *topology, enum plane plane, uint32_t depth,
                            const char *names, const char *expected)
{
    struct segment_compiler compiler;
    struct walk walk = walk_of(topology, names);

    segment_compiler_init(&compiler, topology, plane, depth);
    ck_assert_int_eq(segments_compile(&compiler, &walk), expected != NULL);
    segment_compiler_free(&compiler);
    if (!expected)
        return;
    struct plan plan = {.plane = plane};
    plan_add(&plan, walk_path(&walk));
    json_t *line = plan_path_json(topology, &plan, 0);
    assert_json(json_object_get(line, plane == PLANE_MPLS ? "labels" : "sids"), expected);
    json_decref(line);
    plan_free(&plan);
}

START_TEST(gives_the_stacks_of_rfc_8670)
{
    struct topology *topology = figure1();
    assert_segments(topology, PLANE_MPLS, 6, VIA_NODE5, "[16005,16011]");
    assert_segments(topology, PLANE_SRV6, 6, VIA_NODE5, "['2001:db8::5','2001:db8::11']");
    assert_segments(topology, PLANE_MPLS, 1, VIA_NODE5, NULL);
    assert_segments(topology, PLANE_MPLS, 6, "A node1 A", "[]");
    assert_segments(topology, PLANE_SRV6, 6, "A node1 A", "['2001:db8::1']");

    /* Section 8: the SRGB of node K starts at K * 1000. */
    for (uint32_t n = 0; n < topology->node_count; n++)
        topology->vertices[n].srgb = (struct srgb){1, {{(n + 1) * 1000, (n + 1) * 1000 + 999}}};
    assert_segments(topology, PLANE_MPLS, 6, VIA_NODE5, "[1005,5011]");
    assert_segments(topology, PLANE_MPLS, 6, "B node2 node4 node8 node10 node11 Z", "[2008,8011]");
    topology_free(topology);
}
END_TEST

START_TEST(works_round_a_sid_that_is_missing_or_out_of_range)
{
    struct topology *topology = figure1();
    topology->vertices[4].srgb = (struct srgb){1, {{500, 509}}}; /* node5 has no label for 11 */
    assert_segments(topology, PLANE_MPLS, 6, VIA_NODE5, "[16005,509,16011]");
    topology->vertices[4].index = NONE;
    assert_segments(topology, PLANE_MPLS, 6, VIA_NODE5, NULL);
    topology_free(topology);
}
END_TEST

static const char VALLEY[] = "srgb: [100, 199]\n"
                             "nodes: [{name: t, role: tor, index: 0, asn: 1},"
                             " {name: l, index: 1, asn: 2}, {name: s1, index: 2, asn: 3},"
                             " {name: s2, index: 3, asn: 4}]\n"
                             "links: [{a: t, b: l}, {a: l, b: s1}, {a: l, b: s2}]\n"
                             "hosts: [{name: A, node: t}]";

START_TEST(a_segment_goes_down_and_up_only_between_distinct_ases)
{
    const char *const walk = "A t l s1 l s2 l t A";
    struct topology *topology = topology_from_text(VALLEY);
    assert_segments(topology, PLANE_MPLS, 6, walk, "[102,103,100]");
    topology->vertices[3].asn = 3;
    assert_segments(topology, PLANE_MPLS, 6, walk, "[102,101,103,100]");
    for (uint32_t asn = 0; asn < 2; asn++) { /* unknown, then iBGP */
        for (uint32_t n = 0; n < topology->node_count; n++)
            topology->vertices[n].asn = asn;
        assert_segments(topology, PLANE_MPLS, 6, walk, "[102,101,103,100]");
    }
    topology_free(topology);
}
END_TEST

/* Two ways from t1 to t2; the one by `b` re-enters t1's AS once the two share it. */
START_TEST(a_shared_as_can_make_a_path_the_only_one)
{
    struct topology *topology = topology_from_text(
        "srgb: [100, 199]\n"
        "nodes: [{name: t1, index: 0, asn: 1}, {name: t2, index: 1, asn: 2},"
        " {name: a1, index: 2, asn: 3}, {name: a2, index: 3, asn: 4},"
        " {name: b1, index: 4, asn: 5}, {name: b, index: 5, asn: 6}]\n"
        "links: [{a: t1, b: a1}, {a: a1, b: a2}, {a: a2, b: t2}, {a: t1, b: b1}, {a: b1, b: b},"
        " {a: b, b: t2}]\n"
        "hosts: [{name: A, node: t1}, {name: Z, node: t2}]");
    assert_segments(topology, PLANE_MPLS, 6, "A t1 a1 a2 t2 Z", "[102,101]");
    topology->vertices[5].asn = 1;
    assert_segments(topology, PLANE_MPLS, 6, "A t1 a1 a2 t2 Z", "[101]");
    topology_free(topology);
}
END_TEST

/* Counts the paths to `target` of at most `links` links that enter no AS twice, by brute force. */
static uint32_t count_routes(const struct topology *topology, struct walk *route, uint32_t target,
                             uint32_t links)
{
    uint32_t here = route->hops[route->length - 1], count = 0;
    for (uint32_t i = 0; i + 1 < route->length; i++)
        if (topology->vertices[route->hops[i]].asn == topology->vertices[here].asn)
            return 0;
    if (here == target || !links)
        return here == target;
    for (uint32_t l = topology->first_link[here]; l < topology->first_link[here + 1]; l++) {
        if (is_access_link(topology, l))
            continue;
        walk_add(route, topology->links[l].to);
        count += count_routes(topology, route, target, links - 1);
        route->length--;
    }
    return count;
}

static bool is_pinned(const struct topology *topology, const uint32_t *hops, uint32_t links)
{
    for (uint32_t i = 0; i < links; i++) {
        for (uint32_t j = i + 1; j <= links; j++)
            if (topology->vertices[hops[i]].asn == topology->vertices[hops[j]].asn)
                return false;
        struct walk route = {.hops = {hops[i]}, .length = 1};
        if (count_routes(topology, &route, hops[links], links - i) != 1)
            return false;
    }
    return true;
}

static uint32_t fewest_segments(const struct topology *topology, const uint32_t *hops,
                                uint32_t links)
{
    uint32_t fewest = links;
    for (uint32_t first = 1; first <= links; first++) {
        uint32_t count = is_pinned(topology, hops, first)
                             ? 1 + fewest_segments(topology, hops + first, links - first)
                             : fewest;
        fewest = count < fewest ? count : fewest;
    }
    return fewest;
}

static struct walk random_walk(const struct topology *topology, struct rng *rng)
{
    uint32_t host = topology->node_count;
    struct walk walk = {.hops = {host, topology->links[topology->first_link[host]].to},
                        .length = 2};
    for (int step = 0; step < 8; step++) {
        uint32_t here = walk.hops[walk.length - 1], first = topology->first_link[here];
        uint32_t link = first + rng_below(rng, topology->first_link[here + 1] - first);
        if (!is_access_link(topology, link))
            walk_add(&walk, topology->links[link].to);
    }
    walk_add(&walk, host); /* the compiler reads only the switches */
    return walk;
}

START_TEST(random_walks_get_the_fewest_segments_that_pin_them)
{
    struct topology *topology =
        make_clos((struct clos){3, 2, 2, 2, .cores = _i % 3, .hosts = 1, .missing_percent = 20,
                                .shares_as = _i % 2, .seed = _i});
    struct segment_compiler compiler;
    struct rng rng = {_i};
    segment_compiler_init(&compiler, topology, PLANE_MPLS, MAX_SEGMENTS);
    for (int trial = 0; trial < 100; trial++) {
        struct walk walk = random_walk(topology, &rng);

        ck_assert(segments_compile(&compiler, &walk));
        uint32_t start = 1;
        for (uint32_t end = 2; end < walk.length; end++) {
            if (walk.pinning.ends >> end & 1) {
                ck_assert(is_pinned(topology, walk.hops + start, end - start));
                start = end;
            }
        }
        ck_assert_uint_eq(start, walk.length - 2);
        ck_assert_uint_eq(__builtin_popcountll(walk.pinning.ends),
                          fewest_segments(topology, walk.hops + 1, walk.length - 3));
    }
    segment_compiler_free(&compiler);
    topology_free(topology);
}
END_TEST

void add_segments_tests(TCase *tests)
{
    tcase_add_test(tests, gives_the_stacks_of_rfc_8670);
    tcase_add_test(tests, works_round_a_sid_that_is_missing_or_out_of_range);
    tcase_add_test(tests, a_segment_goes_down_and_up_only_between_distinct_ases);
    tcase_add_test(tests, a_shared_as_can_make_a_path_the_only_one);
    tcase_add_loop_test(tests, random_walks_get_the_fewest_segments_that_pin_them, 0, 12);
}
