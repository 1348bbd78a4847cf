/* BGP-LS from the wire to the collector's topology. */
#include "bgp/attributes.h"
#include "correlate/tracker.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define BORDER 0xc000020c
#define FORGET_MS 1000

static struct view view;
static struct feed *feed;
static struct tracker tracker;
static struct fabric_state state;

static void start_test(void)
{
    struct attribute_view none = {0};
    struct address loopback = address_from_id(BORDER);
    feed = view_add_feed(&view, &(struct feed){.router_id = BORDER, .asn = 12, .is_live = true});
    view_apply(&view, feed,
               &(struct route_change){IPV4_LABELED, {host_prefix(&loopback)}, &none, 12}, false);
    tracker = (struct tracker){.forget_ms = FORGET_MS};
}

static void end_test(void)
{
    fabric_state_free(&state);
    tracker_free(&tracker);
    view_free(&view);
}

static struct peering peering_with(uint32_t asn, uint32_t label)
{
    return (struct peering){
        {12, BORDER}, {asn, asn}, .address = address_from_id(0x0a000000 + asn), .label = label};
}

static void tell(struct peering peering, bool is_there)
{
    struct buffer nlri = {0}, value = {0}, others = {0};
    peering_write_link(&nlri, &value, &peering);
    attribute_write(&others, &(struct attribute){OPTIONAL, LINK_STATE_ATTRIBUTE,
                                                 cursor_over(value.bytes, value.length)});
    struct attribute_view attributes = {.others = cursor_over(others.bytes, others.length)};
    struct route_change change = {LINK_STATE,
                                  {.link_state = cursor_over(nlri.bytes, nlri.length)},
                                  is_there ? &attributes : NULL,
                                  NONE};
    view_apply(&view, feed, &change, false);
    buffer_free(&nlri);
    buffer_free(&value);
    buffer_free(&others);
}

/* Gives the number of peers. What is stored must be readable. */
static uint32_t look(int64_t now_ms)
{
    struct tracker next = {0};
    fabric_state_free(&state);
    tracker_update(&tracker, &view, now_ms, &state);
    char *text = tracker_save(&tracker);
    ASSERT_OK(tracker_load(&next, text, strlen(text), &failure));
    free(text);
    tracker_free(&next);
    return state.known->vertex_count - state.known->node_count;
}

START_TEST(a_withdrawn_peer_is_kept_until_it_is_forgotten)
{
    tell(peering_with(1, 9001), true);
    tell(peering_with(2, 9002), true);
    ck_assert_uint_eq(look(1), 2);
    uint64_t before = state.hosts_id;
    tell(peering_with(1, 9003), true);
    ck_assert_uint_eq(look(2), 2);
    ck_assert(state.known->vertices[1].peer_node.label == 9003 && state.hosts_id != before);

    tell(peering_with(1, 0), false);
    ck_assert_uint_eq(look(3), 2);
    ck_assert_uint_eq(look(2 + FORGET_MS), 2);
    ck_assert_uint_eq(look(3 + FORGET_MS), 1);
    ck_assert_str_eq(vertex_name(state.known, 1), "as2-10.0.0.2");
}
END_TEST

START_TEST(a_label_that_has_moved_to_another_peer_is_not_the_old_ones)
{
    tell(peering_with(1, 9001), true);
    look(1);
    tell(peering_with(1, 0), false);
    tell(peering_with(2, 9001), true);
    for (uint32_t peers = look(2), v = 1; v <= peers; v++)
        ck_assert_uint_eq(state.known->vertices[v].peer_node.label,
                          state.known->vertices[v].asn == 2 ? 9001 : 0);
}
END_TEST

START_TEST(each_adjacency_is_a_cable_and_a_stranger_has_no_peers)
{
    struct peering link = peering_with(1, 0), stranger = peering_with(2, 9002);
    stranger.border.router_id++;
    tell(stranger, true);
    tell(peering_with(1, 9001), true);
    link.is_adjacency = true;
    for (link.link_id = 1; link.link_id <= 2; link.link_id++) {
        link.label = 9100 + link.link_id;
        link.address = address_from_id(0x0b000000 + link.link_id);
        link.sid6 = (struct address){AF_INET6, {0x20, [15] = (uint8_t)link.link_id}};
        tell(link, true);
    }
    ck_assert(look(1) == 1 && state.known->cable_count == 2);
    const struct cable *second = &state.known->cables[1];
    ck_assert(second->at_b.label == 9102 && address_equal(&second->at_b.sid6, &link.sid6) &&
              address_equal(&second->address, &link.address));
    ck_assert_uint_eq(state.known->vertices[1].peer_node.label, 9001);
}
END_TEST

void add_link_state_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start_test, end_test);
    tcase_add_test(tests, a_withdrawn_peer_is_kept_until_it_is_forgotten);
    tcase_add_test(tests, a_label_that_has_moved_to_another_peer_is_not_the_old_ones);
    tcase_add_test(tests, each_adjacency_is_a_cable_and_a_stranger_has_no_peers);
}
