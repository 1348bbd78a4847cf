/* What the system tests of the path service cannot stage. */
#include "base/json.h"
#include "correlate/path_observations.h"
#include "correlate/path_offer.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

static const struct policies NO_POLICIES;

/* Which of A's paths to Z are usable beside that fault, plain ECMP first. */
static void assert_usable(const char *fault_text, const char *expected)
{
    struct topology *topology = figure1();
    struct conditions conditions;
    json_t *fault = json_loads(fault_text, 0, NULL), *to = json_pack("[s]", "Z");
    conditions_start(&conditions, topology, STANDS_HEALTHY);
    conditions_add_fault(&conditions, fault);
    json_t *answer =
        offer_paths(&conditions, (struct path_query){"A", to, PLANE_MPLS, &NO_POLICIES}, &failure);
    const json_t *paths =
        json_object_get(json_array_get(json_object_get(answer, "destinations"), 0), "paths");
    char usable[8] = "";
    for (size_t i = 0; i < json_array_size(paths) && i < 7; i++)
        usable[i] = get_flag(json_array_get(paths, i), "usable") ? 'y' : 'n';
    ck_assert_str_eq(usable, expected);
    json_decref(answer);
    json_decref(fault);
    json_decref(to);
    conditions_free(&conditions);
    topology_free(topology);
}

START_TEST(a_bad_entry_touches_only_the_paths_that_use_it)
{
    assert_usable("{\"node\": \"node3\", \"entry\": {\"target\": \"node11\"}}", "nyyyy");
    assert_usable("{\"node\": \"node3\", \"entry\": {\"target\": \"node6\"}}", "yynyy");
    assert_usable("{\"node\": \"node9\", \"entry\": {\"target\": \"node11\"}}", "nnnyy");
    assert_usable("{\"node\": \"node9\", \"entry\": {\"target\": \"node12\"}}", "yyyyy");
}
END_TEST

START_TEST(alternatives_are_avoided_unless_the_fault_is_firm)
{
    assert_usable(
        "{\"node\": \"node5\", \"confidence\": 0.6, \"alternatives\": [{\"node\": \"node7\"}]}",
        "nnyny");
    assert_usable(
        "{\"node\": \"node5\", \"confidence\": 1, \"alternatives\": [{\"node\": \"node7\"}]}",
        "nnyyy");
}
END_TEST

START_TEST(an_observation_convicts_only_what_probes_all_but_have)
{
    static const struct {
        const char *via;
        double confidence;
        int lost;
        bool is_convicted;
    } cases[] = {{"node5", 0.9995, 10, true},
                 {"node5", 0.99, 10, false},
                 {"node6", 0.9995, 10, false},
                 {"node5", 0.9995, 2, false}};
    struct topology *topology = figure1();
    struct verdict verdict = {0};
    json_t *seen = json_pack("{s{sssssssisi}}", "key", "from", "A", "to", "Z", "via", cases[_i].via,
                             "sent", 1000, "lost", cases[_i].lost);
    faults_add(&verdict.faults,
               (struct fault){whole(link_between(topology, "node5", "node9")),
                              .loss = {0.01, 0.005, 0.02}, .confidence = cases[_i].confidence});
    weigh_observations(topology, &NO_POLICIES, seen, &verdict);
    ck_assert_uint_eq(verdict.faults.count, 1);
    ck_assert(verdict.faults.items->is_sure == cases[_i].is_convicted);
    json_decref(seen);
    verdict_free(&verdict);
    topology_free(topology);
}
END_TEST

void add_paths_tests(TCase *tests)
{
    tcase_add_test(tests, a_bad_entry_touches_only_the_paths_that_use_it);
    tcase_add_test(tests, alternatives_are_avoided_unless_the_fault_is_firm);
    tcase_add_loop_test(tests, an_observation_convicts_only_what_probes_all_but_have, 0, 4);
}
