#include "bgp/rib.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define PEERS 70

static const struct prefix PREFIX = {{AF_INET, {192, 0, 2, 7}}, 32};
static struct peer_config configs[PEERS];
static struct peer peers[PEERS];
static struct rib rib;

struct offer {
    uint32_t local_pref, length, neighbour, med, origin, clusters, aigp;
    bool is_internal, is_unreachable;
};

static bool is_usable(void *context, enum family family, const struct bgp_route *route)
{
    (void)context, (void)family;
    return route->attributes->fields.next_hop.family != AF_UNSPEC;
}

static void start_test(void)
{
    rib = (struct rib){PEERS, is_usable};
    for (uint32_t p = 0; p < PEERS; p++)
        peers[p] = (struct peer){.config = &configs[p], .open.router_id = 1 + p};
}

static void end_test(void)
{
    rib_free(&rib);
}

static struct rib_change offer(uint32_t peer, struct offer offer)
{
    static const uint8_t zeros[16];
    struct buffer path = {0}, others = {0};
    for (uint32_t i = 0; i <= offer.length; i++)
        buffer_number(&path, UINT64_C(0x0201) << 32 | (1 + offer.neighbour), 6);
    if (offer.clusters)
        attribute_write(&others,
                        &(struct attribute){OPTIONAL, CLUSTER_LIST,
                                            cursor_over(zeros, (size_t)4 * offer.clusters)});
    if (offer.aigp)
        attribute_write(&others, &(struct attribute){
                                     OPTIONAL, AIGP,
                                     cursor_over((uint8_t[]){1, 0, 11, [10] = offer.aigp}, 11)});
    struct attribute_view view = {{.med = offer.med,
                                   .local_pref = offer.local_pref,
                                   .origin = offer.origin,
                                   .next_hop = {offer.is_unreachable ? AF_UNSPEC : AF_INET}},
                                  cursor_over(path.bytes, path.length),
                                  cursor_over(others.bytes, others.length)};
    peers[peer].dialect.is_external = !offer.is_internal;
    struct rib_change change =
        rib_apply(&rib, &peers[peer], &(struct route_change){IPV4_UNICAST, {PREFIX}, &view, NONE});
    buffer_free(&path);
    buffer_free(&others);
    return change;
}

static uint32_t count_chosen(void)
{
    uint32_t count = 0;
    for (const struct bgp_route *route = rib_find(&rib, IPV4_UNICAST, &PREFIX)->routes; route;
         route = route->next)
        count += route->is_chosen;
    return count;
}

/* The second of each pair wins at one step, and would lose at the next. */
static const struct offer STEPS[][2] = {
    {{.local_pref = 200, .is_unreachable = true}, {0}},
    {{.aigp = 1}, {.local_pref = 200, .aigp = 2}},
    {{0}, {.aigp = 9, .length = 1}},
    {{.aigp = 2}, {.aigp = 1, .length = 1}},
    {{.length = 1}, {.origin = 2}},
    {{.origin = 1}, {.med = 5}},
    {{.med = 5}, {.is_internal = true}},
    {{.is_internal = true}, {.med = 5, .neighbour = 1}},
    {{.is_internal = true, .clusters = 2}, {.is_internal = true, .clusters = 1}},
};

START_TEST(each_step_of_the_decision_outranks_the_next_in_any_order)
{
    for (uint32_t i = 0; i < 2; i++)
        offer((i + _i) % 2, STEPS[_i / 2][(i + _i) % 2]);
    ck_assert_ptr_eq(best_route(rib_find(&rib, IPV4_UNICAST, &PREFIX))->source, &peers[1]);
    ck_assert_uint_eq(count_chosen(), 1);
}
END_TEST

START_TEST(equal_routes_from_different_ases_share_the_load_up_to_the_limit)
{
    rib.most_paths = 4;
    for (uint32_t p = PEERS; p-- > 0;)
        ck_assert(offer(p, (struct offer){.neighbour = p}).has_new_best);
    const struct bgp_route *best = best_route(rib_find(&rib, IPV4_UNICAST, &PREFIX));
    ck_assert(best->source == &peers[0] && best->is_chosen && best->slot < PATH_SLOTS);
    ck_assert_uint_eq(count_chosen(), 4);
    uint64_t slots = 0;
    for (const struct bgp_route *route = best; route; route = route->next)
        slots += route->slot < PATH_SLOTS ? UINT64_C(1) << route->slot : 0;
    ck_assert_uint_eq(slots, INT64_MAX);
}
END_TEST

START_TEST(a_repeat_changes_nothing_and_the_last_route_takes_all_with_it)
{
    ck_assert_int_eq(offer(0, (struct offer){0}).routes_added, 1);
    ck_assert_ptr_null(offer(0, (struct offer){0}).destination);
    struct rib_change change = offer(1, (struct offer){0});
    ck_assert(!change.has_new_best && rib.pool.table.count == 1);
    change = offer(0, (struct offer){.med = 1});
    ck_assert(change.has_new_best && !change.routes_added);
    for (uint32_t p = 0; p < 2; p++) {
        ck_assert_int_eq(rib_forget(&rib, change.destination, &peers[p]).routes_added, -1);
        rib_prune(&rib, change.destination);
    }
    ck_assert_uint_eq(rib.table.count + rib.pool.table.count, 0);
}
END_TEST

START_TEST(a_table_holds_just_what_was_added_and_not_removed)
{
    struct table table = {0};
    struct rng rng = {1};
    bool is_in[500] = {0};
    for (int step = 0; step < 50000; step++) {
        uint32_t key = rng_below(&rng, COUNT_OF(is_in)),
                 *item = table_find(&table, &key, sizeof key, 0);
        if ((item != NULL) != is_in[key])
            ck_abort_msg("step %d", step);
        if (item) {
            table_remove(&table, item, &key, sizeof key);
            free(item);
        } else {
            table_add(&table, memcpy(xcalloc(1, sizeof key), &key, sizeof key), &key, sizeof key);
        }
        is_in[key] = !is_in[key];
    }
    table_free(&table);
}
END_TEST

START_TEST(the_first_rule_that_matches_decides)
{
    struct filter filter = {0};
    struct prefix prefix;
    for (const char *const *rule =
             KEYS("deny 10.1.0.0/16", "PERMIT 10.0.0.0/8 ge 16 le 24", "permit ::/0 le 64");
         *rule; rule++)
        ASSERT_OK(filter_add(&filter, *rule, &failure));
    const char *const cases[] = {"-10.1.0.0/16", "+10.1.0.0/17", "-10.0.0.0/8", "-10.2.0.0/25",
                                 "-11.0.0.0/16", "+::/0",        "-::1"};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ASSERT_OK(prefix_parse(cases[i] + 1, &prefix, &failure));
        ck_assert_msg(filter_permits(&filter, &prefix) == (*cases[i] == '+'), "%s", cases[i]);
    }
    for (const char *const *rule = KEYS("", "permit", "allow any", "deny 10.0.0.1/8",
                                        "deny 10.0.0.0/8 le 7", "deny any x");
         *rule; rule++)
        ck_assert(!filter_add(&filter, *rule, &failure));
    free(filter.rules);
}
END_TEST

void add_bgp_rib_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start_test, end_test);
    tcase_add_loop_test(tests, each_step_of_the_decision_outranks_the_next_in_any_order, 0,
                        2 * COUNT_OF(STEPS));
    tcase_add_test(tests, equal_routes_from_different_ases_share_the_load_up_to_the_limit);
    tcase_add_test(tests, a_repeat_changes_nothing_and_the_last_route_takes_all_with_it);
    tcase_add_test(tests, a_table_holds_just_what_was_added_and_not_removed);
    tcase_add_test(tests, the_first_rule_that_matches_decides);
}
