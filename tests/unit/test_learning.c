#include "base/json.h"
#include "correlate/audit.h"
#include "correlate/overlay.h"
#include "fabric/topology_merge.h"
#include "tests/unit/bgp_model.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

static struct topology *truth, *result;
static struct bgp_model model;
static struct learned learned;

static void end_test(void)
{
    topology_free(truth);
    topology_free(result);
    learned_free(&learned);
    view_free(&model.view);
    model = (struct bgp_model){0};
    truth = result = NULL;
}

/* `style` picks unique or shared AS numbers or iBGP, each with and without origin marks. */
static void build_clos(int style, uint32_t missing_percent, uint64_t seed)
{
    truth = make_clos((struct clos){3, 3, 2, 3, .hosts = 9, .missing_percent = missing_percent,
                                    .shares_as = style % 3 == 1, .seed = seed});
    for (uint32_t n = 0; n < truth->node_count; n++)
        truth->vertices[n].loopback = address_from_id(0xc0000201 + n);
    for (uint32_t c = 0; c < truth->cable_count; c++)
        if (is_host(truth, truth->cables[c].a))
            truth->cables[c].address = address_from_id(0xc6120001 + c);
    model = (struct bgp_model){truth, .marks_origins = style >= 3, .is_internal = style % 3 == 2};
}

static void use_figure1(void)
{
    model.truth = truth = figure1();
}

static void peer_with_tier_2(void)
{
    for (uint32_t n = 0; n < truth->node_count; n++)
        if (!strcmp(truth->vertices[n].role, "leaf"))
            model_peer(&model, n);
}

static void learn(const struct learn_hints *hints)
{
    learned_free(&learned);
    topology_free(result);
    learn_topology(&model.view, hints ? hints : &(struct learn_hints){0}, &learned);
    result = overlay_file(&learned, learned.topology, NULL, false);
}

static size_t count_of(const char *list)
{
    return json_array_size(json_object_get(result->learning, list));
}

/* Fails on any invented node or link, and gives how many true links are missing. */
static uint32_t links_missed(void)
{
    uint32_t *twins = match_nodes(result, truth), links = 0;
    for (uint32_t n = 0; n < result->node_count; n++) {
        ck_assert_msg(twins[n] != NONE, "invented %s", vertex_name(result, n));
        ck_assert_uint_eq(result->vertices[n].index, truth->vertices[twins[n]].index);
    }
    for (uint32_t l = 0; l < result->link_count; l++)
        ck_assert_uint_ne(
            topology_link(truth, twins[result->links[l].from], twins[result->links[l].to]), NONE);
    for (uint32_t l = 0; l < truth->link_count; l++)
        links += is_fabric_link(truth, l);
    free(twins);
    return links - result->link_count;
}

START_TEST(tier_2_shows_every_node_link_label_and_role)
{
    build_clos(_i, 0, 1);
    peer_with_tier_2();
    learn(NULL);
    ck_assert_uint_eq(links_missed() + count_of("missing"), 0);
    for (uint32_t n = 0; n < truth->node_count; n++) {
        ck_assert_str_eq(result->vertices[n].role, truth->vertices[n].role);
        ck_assert_uint_eq(segment_label(result, 0, n), segment_label(truth, 0, n));
        ck_assert(!result->vertices[n].sid6.family ||
                  address_equal(&result->vertices[n].sid6, &truth->vertices[n].sid6));
    }
}
END_TEST

START_TEST(no_choice_of_peers_invents_a_link_and_unique_numbers_hide_no_gap)
{
    for (uint64_t seed = 0; seed < 60; seed++) {
        struct rng rng = {seed};
        build_clos(_i, seed % 2 * 10, seed);
        for (uint32_t n = 0; n < truth->node_count; n++)
            if (rng_below(&rng, 100) < 10 + seed)
                model_peer(&model, n);
        learn(NULL);
        if (links_missed() && model.view.feed_count && _i % 3 != 1)
            ck_assert_msg(count_of("missing") && count_of("peer_with"), "seed %d", (int)seed);
        end_test();
    }
}
END_TEST

START_TEST(peers_on_both_sides_leave_room_for_links_of_equal_cost)
{
    use_figure1();
    const uint32_t peers[] = {2, 3, 8, 6, 7, 10};
    for (size_t i = 0; i < COUNT_OF(peers); i++)
        model_peer(&model, peers[i]);
    learn(NULL);
    ck_assert_uint_eq(links_missed(), 2);
    assert_json(json_object_get(result->learning, "peer_with"), "['192.0.2.10']");
}
END_TEST

START_TEST(an_unlabeled_link_inside_an_as_invents_none)
{
    use_figure1();
    struct feed *feed = model_peer(&model, 2);
    model_peer(&model, 3);
    for (size_t i = 0; i < feed->sightings.count; i++) {
        struct sighting *sighting = &feed->sightings.items[i];
        if (sighting->origin_as == 4 || sighting->origin_as == 7) /* by way of node4 */
            sighting->hops = sighting->origin_as == 7;
        sighting->label = NONE;
    }
    learn(NULL);
    ck_assert(links_missed() && count_of("missing"));
}
END_TEST

START_TEST(aggregates_and_a_spines_own_subnet_make_no_tor_and_place_no_host)
{
    use_figure1();
    const uint32_t leaves[] = {2, 3, 8, 9};
    for (size_t i = 0; i < COUNT_OF(leaves); i++) {
        struct feed *feed = model_peer(&model, leaves[i]);
        model_announce(&model, feed, leaves[i], 4, "10.5.0.0/24", NONE);
        model_announce(&model, feed, leaves[i], 11, "198.18.0.0/16", NONE);
    }
    learn(NULL);
    for (uint32_t n = 0; n < truth->node_count; n++)
        ck_assert_str_eq(result->vertices[n].role, truth->vertices[n].role);
    ck_assert_uint_eq(node_serving(&learned, &(struct address){AF_INET, {198, 18, 128, 6}}), 0);
    ck_assert_uint_eq(node_serving(&learned, &(struct address){AF_INET, {198, 18, 128, 7}}), NONE);
}
END_TEST

START_TEST(a_guess_between_two_loopbacks_stays_a_gap_until_a_file_settles_it)
{
    use_figure1();
    const uint32_t leaves[] = {2, 3, 8, 9};
    for (size_t i = 0; i < COUNT_OF(leaves); i++)
        model_announce(&model, model_peer(&model, leaves[i]), leaves[i], 10, "10.0.0.1", 100);
    learn(NULL);
    ck_assert(!links_missed() && count_of("missing"));
    ck_assert_uint_eq(node_serving(&learned, &(struct address){AF_INET, {198, 18, 128, 14}}), NONE);
    struct learned previous = learned;
    learned = (struct learned){0};
    learn(&(struct learn_hints){.known = {NULL, previous.topology}, .previous = &previous});
    ck_assert(!links_missed() && count_of("missing"));
    learn(&(struct learn_hints){.known = {truth}, .previous = &previous});
    ck_assert(!links_missed() && !count_of("missing"));
    learned_free(&previous);
}
END_TEST

START_TEST(following_the_advice_completes_the_picture)
{
    build_clos(_i ? 2 : 0, 0, 1);
    model_peer(&model, topology_find(truth, vertex_name(truth, truth->links[0].to)));
    learn(NULL);
    const json_t *advice = json_object_get(result->learning, "peer_with");
    ck_assert_uint_eq(json_array_size(advice), 5);
    for (size_t i = 0; i < json_array_size(advice); i++)
        model_peer(&model, topology_find(result, json_string_value(json_array_get(advice, i))));
    learn(NULL);
    ck_assert_uint_eq(links_missed() + count_of("missing"), 0);
}
END_TEST

/* Node11 and Node12 share 192.0.2.20. Both of their leaves may pick the same one's route. */
START_TEST(anycast_is_no_node)
{
    use_figure1();
    model.marks_origins = _i == 2;
    const uint32_t leaves[] = {2, 3, 8, 9};
    for (size_t i = 0; i < COUNT_OF(leaves); i++)
        model_announce(&model, model_peer(&model, leaves[i]), leaves[i], _i ? 10 : 10 + i % 2,
                       "192.0.2.20", 20);
    learn(NULL);
    ck_assert_uint_eq(links_missed(), 0);
    assert_json(json_object_get(result->learning, "anycast"),
                "[{'prefix':'192.0.2.20/32','index':20}]");
}
END_TEST

START_TEST(anycast_on_spines_that_share_an_as_is_no_node)
{
    use_figure1();
    for (uint32_t spine = 4; spine < 8; spine++)
        truth->vertices[spine].asn = 5;
    const uint32_t leaves[] = {2, 3, 8, 9};
    for (size_t i = 0; i < COUNT_OF(leaves); i++)
        model_announce(&model, model_peer(&model, leaves[i]), leaves[i], i % 2 ? 6 : 4,
                       "192.0.2.20", 20);
    learn(NULL);
    ck_assert_uint_eq(links_missed(), 0);
    ck_assert_uint_eq(result->node_count, 12);
}
END_TEST

START_TEST(a_node_without_prefix_sid_has_only_the_labels_that_were_seen)
{
    use_figure1();
    truth->vertices[6].index = NONE;
    truth->vertices[6].lacks_prefix_sid = true;
    peer_with_tier_2();
    learn(NULL);
    ck_assert_uint_eq(links_missed(), 0);
    ck_assert_uint_eq(segment_label(result, 3, 6), 500042);
    ck_assert_uint_eq(segment_label(result, 6, 10), NONE);
    model_peer(&model, 6);
    learn(NULL);
    ck_assert_uint_eq(segment_label(result, 6, 10), 500070);
}
END_TEST

START_TEST(srgbs_that_differ_are_not_guessed_for_other_nodes)
{
    use_figure1();
    ASSERT_OK(srgb_add(&truth->vertices[2].srgb, 3000, 3999, &failure));
    peer_with_tier_2();
    learn(NULL);
    ck_assert_uint_eq(segment_label(result, 2, 10), 3011);
    ck_assert_uint_eq(segment_label(result, 3, 10), 16011);
    ck_assert_uint_eq(segment_label(result, 0, 10), NONE);
    struct topology *with_file = overlay_file(&learned, learned.topology, truth, false);
    ck_assert_uint_eq(segment_label(with_file, 0, 10), 16011);
    topology_free(with_file);
}
END_TEST

START_TEST(without_indexes_servers_make_it_ask_for_the_loopback_range)
{
    use_figure1();
    for (uint32_t n = 0; n < truth->node_count; n++)
        truth->vertices[n].index = NONE;
    peer_with_tier_2();
    learn(NULL);
    ck_assert_uint_gt(links_missed(), 0);
    ASSERT_HAS(json_string_value(json_array_get(json_object_get(result->learning, "missing"), 0)),
               "--loopbacks");
    struct prefix range = {{AF_INET, {192, 0, 2}}, 24};
    learn(&(struct learn_hints){&(struct prefix_list){&range, 1}});
    ck_assert_uint_eq(links_missed() + count_of("missing"), 0);
}
END_TEST

START_TEST(an_ibgp_fabric_seen_by_ebgp_gives_no_links)
{
    use_figure1();
    model.marks_origins = _i;
    struct feed *feed = model_peer(&model, 2);
    for (size_t i = 0; i < feed->sightings.count; i++) {
        struct sighting *sighting = &feed->sightings.items[i];
        if (sighting->origin_as != 11) {
            sighting->hops = 0;
            sighting->origin_as = 3;
        } else {
            sighting->hops = 1; /* as a border's neighbour would seem */
        }
    }
    learn(NULL);
    ck_assert_uint_eq(result->link_count, 0);
    ASSERT_HAS(json_string_value(json_array_get(json_object_get(result->learning, "missing"), 0)),
               "peer with it by iBGP");
}
END_TEST

START_TEST(a_fabric_is_checked_against_its_own_pattern)
{
    use_figure1();
    bool *is_cut = xcalloc(truth->link_count, sizeof *is_cut);
    is_cut[link_between(truth, "node2", "node4")] = true;
    ASSERT_OK(srgb_add(&truth->vertices[7].srgb, 17000, 24999, &failure));
    result = topology_without(truth, is_cut, NULL);
    json_t *problems = json_array();
    audit_pattern(result, problems);
    ck_assert_uint_eq(json_array_size(problems), 2);
    ASSERT_HAS(get_text(json_array_get(problems, 0), "text"), "node8 has the SRGB 17000-24999");
    ASSERT_HAS(get_text(json_array_get(problems, 1), "text"), "node2 has no link to node4");
    json_decref(problems);
    free(is_cut);
}
END_TEST

/* Each of two feeds has or lacks each of 40 prefixes by each of 3 paths, before and after policy.
 */
START_TEST(routes_come_and_go_and_only_a_difference_is_a_change)
{
    enum { PREFIXES = 40, PATHS = 3, KEYS = PREFIXES * PATHS * 2 };
    static const struct attribute_view attributes;
    struct view *view = &model.view;
    struct feed *feeds[] = {view_add_feed(view, &(struct feed){.is_live = true}),
                            view_add_feed(view, &(struct feed){.is_live = true})};
    uint32_t indexes[2][KEYS] = {0}; /* 0 for no route */
    struct rng rng = {1};
    for (int step = 0; step < 5000; step++) {
        uint32_t f = (uint32_t)rng_below(&rng, 2), key = (uint32_t)rng_below(&rng, KEYS);
        bool is_ebbing = step / 1000 % 2;
        uint32_t index = is_ebbing ? 0 : (uint32_t)rng_below(&rng, 3);
        struct address address = address_from_id(1 + key % PREFIXES);
        struct route_change change = {
            .nlri = {.prefix = host_prefix(&address), .path_id = key / PREFIXES % PATHS},
            .attributes = index ? &attributes : NULL,
            .index = KEYS * index + key};
        uint64_t changes = view->changes + (indexes[f][key] != index);
        view_apply(view, feeds[f], &change, key >= KEYS / 2);
        indexes[f][key] = index;

        uint32_t held[KEYS] = {0};
        bool is_sound = view->changes == changes;
        const struct sighting *seen;
        for (size_t at = 0; (seen = next_sighting(feeds[f], &at));) {
            held[seen->index % KEYS] += seen->index / KEYS;
            is_sound &=
                address_id(&sighted_prefix(view, seen)->address) == 1 + seen->index % PREFIXES;
        }
        ck_assert_msg(is_sound && !memcmp(held, indexes[f], sizeof held), "step %d", step);
    }
    view_remove_feed(view, feeds[0]);
    view_remove_feed(view, feeds[1]);
    ck_assert_uint_eq(view->prefixes.table.count, 0);
    ck_assert_uint_le(view->prefixes.count, PREFIXES);
}
END_TEST

void add_learning_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, end_test);
    tcase_add_loop_test(tests, tier_2_shows_every_node_link_label_and_role, 0, 6);
    tcase_add_loop_test(tests, no_choice_of_peers_invents_a_link_and_unique_numbers_hide_no_gap, 0,
                        6);
    tcase_add_test(tests, peers_on_both_sides_leave_room_for_links_of_equal_cost);
    tcase_add_test(tests, an_unlabeled_link_inside_an_as_invents_none);
    tcase_add_test(tests, aggregates_and_a_spines_own_subnet_make_no_tor_and_place_no_host);
    tcase_add_test(tests, a_guess_between_two_loopbacks_stays_a_gap_until_a_file_settles_it);
    tcase_add_loop_test(tests, following_the_advice_completes_the_picture, 0, 2);
    tcase_add_loop_test(tests, anycast_is_no_node, 0, 3);
    tcase_add_test(tests, anycast_on_spines_that_share_an_as_is_no_node);
    tcase_add_test(tests, a_node_without_prefix_sid_has_only_the_labels_that_were_seen);
    tcase_add_test(tests, srgbs_that_differ_are_not_guessed_for_other_nodes);
    tcase_add_test(tests, without_indexes_servers_make_it_ask_for_the_loopback_range);
    tcase_add_loop_test(tests, an_ibgp_fabric_seen_by_ebgp_gives_no_links, 0, 2);
    tcase_add_test(tests, routes_come_and_go_and_only_a_difference_is_a_change);
    tcase_add_test(tests, a_fabric_is_checked_against_its_own_pattern);
}
