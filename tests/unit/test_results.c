/* The forms that results and plans travel in: files, reports and assignments. */
#include "fabric/assignment.h"
#include "fabric/report.h"
#include "fabric/results_file.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define HOPS "\"hops\":[\"A\",\"node1\",\"A\"]"

START_TEST(lines_of_one_path_add_up)
{
    struct topology *topology = figure1();
    struct results results = {0};
    ASSERT_OK(results_parse(topology, "f",
                            "{" HOPS ",\"sent\":10,\"received\":9,\"rtt_us\":40,\"tool\":1}\n \n"
                            "{" HOPS
                            ",\"Sent\":\"5\",\"received\":3.0,\"detoured\":1,\"rtt_us\":80}",
                            &results, &failure));
    ck_assert_uint_eq(results.paths.count, 1);
    json_t *line = result_json(topology, &results, 0);
    assert_json(line, "{'agent':'A','hops':['A','node1','A'],'sent':15,'received':12,"
                      "'detoured':1,'rtt_us':50.0,'version':1}");
    json_decref(line);
    results_free(&results);
    topology_free(topology);
}
END_TEST

static const char *const REFUSALS[][2] = {
    {"{" HOPS ",\"sent\":1,\"received\":2}", "received (2) is above sent (1)"},
    {"{" HOPS ",\"sent\":2,\"received\":2,\"detoured\":1}", "received plus detoured (3) is above"},
    {"{" HOPS ",\"sent\":-1,\"received\":0}", "sent: \"-1\" is not a whole number"},
    {"{" HOPS ",\"sent\":1.5,\"received\":0}", "sent: \"1.5\" is not a whole number"},
    {"{" HOPS ",\"sent\":1}", "has no \"received\""},
    {"{" HOPS ",\"sent\":1,\"received\":1,\"rtt_us\":\"4,5\"}", "rtt_us"},
    {"{" HOPS ",\"sent\":1,\"received\":1,\"agent\":\"Q\"}", "agent: unknown node \"Q\""},
    {"{" HOPS ",\"sent\":1,\"received\":1,\"version\":2}", "format version 2"},
    {"{" HOPS ",\"sent\":1,\"rec", "truncated"},
    {"{\"hops\":[\"A\"],\"sent\":1,\"received\":1}", "hops are no path"},
    {"{\"hops\":[\"A\",\"node3\"],\"sent\":1,\"received\":1}", "no link joins A and node3"},
    {"{\"hops\":[\"A\",\"x\"],\"sent\":1,\"received\":1}", "hop 2: unknown node \"x\""},
    {"[", "expected one JSON object a line"},
};

START_TEST(bad_lines_are_refused_with_line_and_cause)
{
    struct topology *topology = figure1();
    struct results results = {0};
    char *text = xasprintf("{" HOPS ",\"sent\":1,\"received\":1}\n\n%s", REFUSALS[_i][0]);
    ck_assert(!results_parse(topology, "f", text, &results, &failure));
    ASSERT_HAS(failure.message, "f:3: ");
    ASSERT_HAS(failure.message, REFUSALS[_i][1]);
    free(text);
    results_free(&results);
    topology_free(topology);
}
END_TEST

/* Redis holds these bytes, so every later release must read them. */
static const char VERSION_1_REPORT[] = "SWR\x01"
                                       "\x01\x02\x03\x04\x05\x06\x07\x08"
                                       "\x00\x00\x00\x00\x03\xe8"
                                       "\x01Z"
                                       "\x06\x01\x02\x03\x04\x05\x06"
                                       "\x02"
                                       "\xac\x02\x03\x01\x9f\x03"
                                       "\x00\x00\x00\x00";

static const char VERSION_2_REPORT[] = "SWR\x02"
                                       "\x01\x02\x03\x04\x05\x06\x07\x08"
                                       "\x00\x00\x00\x00\x03\xe8"
                                       "\x01Z"
                                       "\x07\x01\x02\x03\x04\x05\x06\x07"
                                       "\x02"
                                       "\xac\x02\x03\x01\x9f\x03\x19"
                                       "\x01\x2e\x02\x14\x03"
                                       "\x01\x02\x00\x01\x01\x00\x00"
                                       "\x03\xe8\x03\xe9"
                                       "\x01\xf2\x30\x01\x02\x03"
                                       "\x01\x00\x00\x00\x00\x04\x00"
                                       "\x00\x00\x00\x00\x00";

static const struct {
    const char *bytes;
    size_t length;
} REPORTS[] = {{VERSION_1_REPORT, sizeof VERSION_1_REPORT - 1},
               {VERSION_2_REPORT, sizeof VERSION_2_REPORT - 1}};

#define LOSSES                                                                                     \
    "{'shapes':[{'dscp':46,'padding':'ones','sent':20,'lost':3}],'corrupted':1,'runs':2,'repeats'" \
    ":1,"                                                                                          \
    "'repeats_lost':1,'largest_passed':1000,'smallest_failed':1001,"                               \
    "'flows':[{'source_port':62000,'flow_label':66051}],'moments_ms':[1024]}"

START_TEST(reports_keep_their_packed_form)
{
    struct report report;
    ASSERT_OK(report_unpack(REPORTS[_i].bytes, REPORTS[_i].length, &report, &failure));
    ck_assert_str_eq(report.agent, "Z");
    ck_assert_uint_eq(report.plan_id, 0x0102030405060708);
    ck_assert_int_eq(report.window_ms, 1000);
    ck_assert_uint_eq(report.prober.of[PROBER_CAPTURE_DROPS], 2);
    ck_assert_uint_eq(report.path_count, 2);
    const struct path_counts *first = report.counts;
    ck_assert(first->sent == 300 && first->received == 297 && first->detoured == 1);
    ck_assert(first->rtt_us == 41.5 && first->jitter_us == (_i ? 2.5 : 0));
    if (_i) {
        json_t *losses = loss_detail_json(report.counts->losses);
        assert_json(losses, LOSSES);
        json_decref(losses);
    }

    struct buffer packed = {0};
    report_pack(&report, _i + 1, &packed);
    ck_assert_uint_eq(packed.length, REPORTS[_i].length);
    ck_assert_mem_eq(packed.bytes, REPORTS[_i].bytes, packed.length);
    buffer_free(&packed);
    report_free(&report);
}
END_TEST

START_TEST(damaged_reports_never_give_impossible_counts)
{
    struct report report;
    for (size_t length = 0; length <= REPORTS[_i].length + 1; length++) {
        ck_assert_int_eq(report_unpack(REPORTS[_i].bytes, length, &report, &failure),
                         length == REPORTS[_i].length);
        report_free(&report);
    }
    for (size_t change = 0; change < 256 * REPORTS[_i].length; change++) {
        uint8_t bytes[sizeof VERSION_2_REPORT];
        memcpy(bytes, REPORTS[_i].bytes, REPORTS[_i].length);
        bytes[change / 256] = change % 256;
        bool ok = report_unpack(bytes, REPORTS[_i].length, &report, &failure);
        for (uint32_t p = 0; ok && p < report.path_count; p++)
            if (report.counts[p].received + report.counts[p].detoured > report.counts[p].sent)
                ck_abort_msg("change %zu", change);
        report_free(&report);
    }
}
END_TEST

#define DETAILED_LINE(links, losses)                                                               \
    "{'agent':'A','hops':['A','node1','node3','node2','B','node2','node4','node1','A'],'sent':"    \
    "300,"                                                                                         \
    "'received':297,'rtt_us':41.5,'jitter_us':2.5,'plane':'srv6','segment_links':" links           \
    ",'losses':" losses ",'version':1}"

static const struct {
    const char *line, *refusal;
} DETAILED[] = {
    {DETAILED_LINE("[1,1,1,1]", LOSSES)},
    {DETAILED_LINE("[1,2,1]", LOSSES), "f:1: segment_links: expected counts that add up"},
    {DETAILED_LINE("[1,1,1]", LOSSES), "f:1: segment_links"},
    {DETAILED_LINE("[2,2]", "{'shapes':[],'forward':2,'return':2}"),
     "f:1: losses: a count is above"},
    {DETAILED_LINE("[2,2]", "{'shapes':[],'runs':-1}"), "f:1: losses: runs: "},
    {DETAILED_LINE("[2,2]", "{'shapes':[{'padding':'twos'}]}"), "f:1: losses: padding: "},
    {"{'hops':['A','node1','node3'],'cable':{'link':2,'number':2},'sent':1,'received':1,"
     "'version':1,'segment_links':[]}",
     "f:1: cable: "},
};

START_TEST(a_line_keeps_its_details_or_says_what_is_wrong_with_them)
{
    struct topology *topology = figure1();
    struct results results = {0};
    char *text = xstrdup(DETAILED[_i].line);
    for (char *quote = text; (quote = strchr(quote, '\''));)
        *quote = '"';
    ck_assert_int_eq(results_parse(topology, "f", text, &results, &failure), !DETAILED[_i].refusal);
    if (DETAILED[_i].refusal) {
        ASSERT_HAS(failure.message, DETAILED[_i].refusal);
    } else {
        json_t *line = result_json(topology, &results, 0);
        assert_json(line, DETAILED[_i].line);
        json_decref(line);
    }
    free(text);
    results_free(&results);
    topology_free(topology);
}
END_TEST

START_TEST(another_tools_use_of_our_newer_keys_is_passed_over)
{
    struct topology *topology = figure1();
    struct results results = {0};
    ASSERT_OK(
        results_parse(topology, "f",
                      "{\"hops\":[\"A\",\"node1\"],\"sent\":9,\"received\":8,\"version\":1,"
                      "\"cable\":{\"id\":\"x\"},\"jitter_us\":{\"p50\":1},\"losses\":{\"runs\":3}}",
                      &results, &failure));
    ck_assert(results.counts[0].received == 8 && !results.counts[0].losses);
    results_free(&results);
    topology_free(topology);
}
END_TEST

START_TEST(an_assignment_tells_the_agent_each_segment_and_its_length)
{
    struct topology *topology = figure1();
    struct walk walk = walk_of(topology, "A node1 node3 node5 node9 node6 node3 node1 A");
    struct plan plan = {.plane = PLANE_MPLS};
    walk.pinning.ends = 1 << 3 | 1 << 4 | 1 << 5 | 1 << 7;
    plan_add(&plan, walk_path(&walk));
    json_t *json = assignment_json(topology, &plan, walk.hops[0],
                                   &(struct id_list){.ids = (uint32_t[]){0}, .count = 1});
    struct assignment assignment;
    ASSERT_OK(assignment_from_json(json, &assignment, &failure));
    ck_assert_str_eq(assignment.uplinks[0].node, "node1");
    ck_assert_uint_eq(assignment.paths[0].out.switches, 7);
    ck_assert_uint_eq(assignment.paths[0].out.segment_count, 4);
    const uint32_t expected[][2] = {{16005, 2}, {16009, 1}, {16006, 1}, {16001, 2}};
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        ck_assert_uint_eq(assignment.segments[i].label, expected[i][0]);
        ck_assert_uint_eq(assignment.segments[i].links, expected[i][1]);
    }
    assignment_free(&assignment);

    json_t *labels = json_object_get(json_array_get(json_object_get(json, "paths"), 0), "labels");
    json_array_set_new(labels, 0, json_integer(1 << 20));
    ck_assert(!assignment_from_json(json, &assignment, &failure));
    ASSERT_HAS(failure.message, "path 1 of the plan: a label is out of range");
    assignment_free(&assignment);
    json_decref(json);
    plan_free(&plan);
    topology_free(topology);
}
END_TEST

void add_results_tests(TCase *tests)
{
    tcase_add_test(tests, lines_of_one_path_add_up);
    tcase_add_loop_test(tests, bad_lines_are_refused_with_line_and_cause, 0, COUNT_OF(REFUSALS));
    tcase_add_loop_test(tests, reports_keep_their_packed_form, 0, COUNT_OF(REPORTS));
    tcase_add_loop_test(tests, a_line_keeps_its_details_or_says_what_is_wrong_with_them, 0,
                        COUNT_OF(DETAILED));
    tcase_add_loop_test(tests, damaged_reports_never_give_impossible_counts, 0, COUNT_OF(REPORTS));
    tcase_add_test(tests, another_tools_use_of_our_newer_keys_is_passed_over);
    tcase_add_test(tests, an_assignment_tells_the_agent_each_segment_and_its_length);
}
