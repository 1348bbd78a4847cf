#include "base/json.h"
#include "fabric/topology_file.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

static const char EVERY_FIELD[] =
    "SRGB: ['16000', 23999]\n"
    "nodes:\n"
    "- {name: 1, Role: ' ToR ', asn: 1.10, index: 1, loopback: 192.0.2.1, sid6: '2001:DB8::1'}\n"
    "- {name: s, srgb: [[1000000, 1004999], [800000, 804095]], index: 5000}\n"
    "links:\n"
    "- {a: 1, b: s, a_port: et1, b_port: et7}\n"
    "- {a: s, b: 1, a_port: et8, b_port: et2}\n"
    "hosts:\n"
    "- {name: A, node: 1, address: 198.51.100.1, node_port: et9}\n"
    "- name: B\n"
    "  uplinks: [{node: 1, address6: '2001:db8:b::1'}, {node: s, port: eth1}]\n";

START_TEST(every_field_survives_a_round_trip)
{
    struct topology *topology = topology_from_text(EVERY_FIELD);
    for (int pass = 0; pass < 2; pass++) {
        ASSERT_OK(topology);
        json_t *json = topology_json(topology);
        assert_json(json,
                    "{'version':1,'srgb':[16000,23999],'nodes':["
                    "{'name':'1','role':'tor','asn':65546,'index':1,'loopback':'192.0.2.1',"
                    "'sid6':'2001:db8::1'},"
                    "{'name':'s','index':5000,'srgb':[[1000000,1004999],[800000,804095]]}],"
                    "'links':[{'a':'1','b':'s','a_port':'et1','b_port':'et7'},"
                    "{'a':'s','b':'1','a_port':'et8','b_port':'et2'}],"
                    "'hosts':[{'name':'A','node':'1','address':'198.51.100.1','node_port':'et9'},"
                    "{'name':'B','uplinks':[{'node':'1','address6':'2001:db8:b::1'},"
                    "{'node':'s','port':'eth1'}]}]}");
        char *text = json_line(json);
        topology_free(topology);
        topology = topology_from_text(text);
        free(text);
        json_decref(json);
    }
    topology_free(topology);
}
END_TEST

START_TEST(parallel_cables_share_a_link_and_name_their_ports)
{
    struct topology *topology = topology_from_text(EVERY_FIELD);
    json_t *link = element_json(topology, link_between(topology, "s", "1"));
    assert_json(link, "{'kind':'link','from':'s','to':'1','from_ports':['et7','et8'],"
                      "'to_ports':['et1','et2'],'cables':2}");
    ck_assert_uint_eq(segment_label(topology, 1, 1), 800000);
    json_decref(link);
    topology_free(topology);
}
END_TEST

START_TEST(tiers_count_up_from_the_tors)
{
    struct topology *topology = figure1();
    const uint8_t tiers[] = {0, 0, 1, 1, 2, 2, 2, 2, 1, 1, 0, 0};
    ck_assert_uint_eq(topology->node_count, COUNT_OF(tiers));
    ck_assert_uint_eq(topology->link_count, 2 * 16 + 2 * 3);
    for (uint32_t n = 0; n < COUNT_OF(tiers); n++) {
        ck_assert_uint_eq(topology->vertices[n].tier, tiers[n]);
        ck_assert_int_eq(topology_is_spine(topology, n), tiers[n] == 2);
    }
    topology_free(topology);
}
END_TEST

#define ONE_NODE "srgb: [100, 199]\nnodes:\n- {name: a, index: 1, loopback: 192.0.2.1}\n"

static const char *const REFUSALS[][2] = {
    {"[1]", "f:1: the topology must be a mapping"},
    {"links: []", "f:1: the topology has no \"nodes\""},
    {"nodes: []", "no nodes"},
    {"version: 2\nnodes: [{name: a}]", "f:1: format version 2 is unknown"},
    {ONE_NODE "- {index: 2}", "f:4: a node has no \"name\""},
    {ONE_NODE "- {name: a}", "f:4: duplicate name \"a\""},
    {ONE_NODE "- {name: \"b\\e\"}", "f:4: name: expected 1 to 255 bytes"},
    {ONE_NODE "- {name: b, index: 1}", "f:4: duplicate index 1: a already has it"},
    {ONE_NODE "- {name: b, index: 100}", "f:4: index 100 of b is outside the SRGB"},
    {ONE_NODE "- {name: b, index: 10, srgb: [20, 29]}", "f:4: index 10 of b is outside the SRGB"},
    {ONE_NODE "- {name: b, index: -1}", "f:4: index: \"-1\" is not a whole number"},
    {ONE_NODE "- {name: b, srgb: [3, 99]}", "f:4: srgb: \"3\" is not a whole number from 16"},
    {ONE_NODE "- {name: b, srgb: [99, 20]}", "f:4: srgb: the first label is above"},
    {ONE_NODE "- {name: b, srgb: [[20, 30], [30, 40]]}", "f:4: srgb: its ranges overlap"},
    {ONE_NODE "- {name: b, asn: 4294967296}", "f:4: asn:"},
    {ONE_NODE "- {name: b, loopback: 192.0.2.256}",
     "f:4: loopback: \"192.0.2.256\" is not an IPv4"},
    {ONE_NODE "- {name: b, sid6: 192.0.2.2}", "f:4: sid6: \"192.0.2.2\" is not an IPv6"},
    {ONE_NODE "- {name: b, loopback: 192.0.2.1}", "f:4: duplicate address 192.0.2.1"},
    {ONE_NODE "links:\n- {a: a, b: A}", "f:5: unknown node \"A\"; did you mean \"a\"?"},
    {ONE_NODE "links:\n- {a: a, b: a}", "f:5: this link joins a to itself"},
    {ONE_NODE "links:\n- {a: a}", "f:5: a link has no \"b\""},
    {ONE_NODE "links: 3", "f:4: links: expected a list"},
    {ONE_NODE "- {name: b}\nlinks:\n- {a: a, b: b, a_port: p}\n- {a: b, b: a, b_port: p}",
     "f:7: duplicate port \"p\" on a"},
    {ONE_NODE "hosts:\n- {name: a, node: a}", "f:5: duplicate name \"a\""},
    {ONE_NODE "hosts:\n- {name: h}", "f:5: a host has no \"node\""},
    {ONE_NODE "hosts:\n- {name: h, node: h}", "f:5: \"h\" is a host, not a node"},
    {ONE_NODE "hosts:\n- {name: h, node: a, uplinks: [{node: a}]}", "f:5: a host with \"uplinks\""},
    {"{\"nodes\": [{\"name\": \"a\"}],\n\"links\": [{\"a\": \"a\",\n\"b\": \"z\"}]}",
     "f:3: unknown node \"z\""},
};

START_TEST(bad_input_is_refused_with_line_and_cause)
{
    ck_assert_ptr_null(topology_from_text(REFUSALS[_i][0]));
    ASSERT_HAS(failure.message, REFUSALS[_i][1]);
}
END_TEST

START_TEST(damaged_text_is_read_or_refused_with_a_place)
{
    struct rng rng = {1};
    ck_assert_ptr_nonnull(freopen("/dev/null", "w", stderr)); /* unknown keys warn */
    for (int trial = 0; trial < 2000; trial++) {
        char text[sizeof EVERY_FIELD];
        memcpy(text, EVERY_FIELD, sizeof text);
        for (int edit = 0; edit < 2; edit++)
            text[rng_below(&rng, sizeof text - 1)] = "[]{}:,'-1s\n &*\0"[rng_below(&rng, 15)];
        struct topology *topology = topology_from_text(text);
        ck_assert_msg(topology || strncmp(failure.message, "f:", 2) == 0, "%s", failure.message);
        topology_free(topology);
    }
}
END_TEST

void add_topology_tests(TCase *tests)
{
    tcase_add_test(tests, every_field_survives_a_round_trip);
    tcase_add_test(tests, parallel_cables_share_a_link_and_name_their_ports);
    tcase_add_test(tests, tiers_count_up_from_the_tors);
    tcase_add_loop_test(tests, bad_input_is_refused_with_line_and_cause, 0, COUNT_OF(REFUSALS));
    tcase_add_test(tests, damaged_text_is_read_or_refused_with_a_place);
}
