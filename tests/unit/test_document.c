#include "base/document.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

static bool parse(struct document *document, const char *text)
{
    struct buffer bytes = {0};
    buffer_append(&bytes, text, strlen(text));
    return document_parse(document, "f", &bytes, &failure);
}

static const char *const SAME_LINES[] = {
    "{\"a\": \"x\\\":[{\", \"t\": true,\n\"list\": [null,\n{\"k\":\n\n7}]}",
    "a: &x [1, {b: 2}]\nlist:\n- *x\n- k:\n    7\n",
};

START_TEST(values_know_their_lines)
{
    struct document document;
    ASSERT_OK(parse(&document, SAME_LINES[_i]));
    const json_t *entry = json_array_get(document_member(document.root, "LIST"), 1);
    ck_assert_uint_eq(document_line(&document, entry, "k"), 5);
    ck_assert_uint_eq(document_line(&document, entry, "absent"), 3 + _i);
    uint64_t number;
    ck_assert(!document_whole(&document, entry, "k", 6, &number, &failure));
    ck_assert_str_eq(failure.message, "f:5: k: \"7\" is not a whole number from 0 to 6");
    document_free(&document);
}
END_TEST

static const char *const REFUSALS[][2] = {
    {" \n", "f:1: the file is empty"},
    {"# nothing\n", "only comments"},
    {"{\"a\": 1,\n\"b\": [", "f:2: the JSON ends early"},
    {"{\"a\": 1,\n\"a\": 2}", "f:2: invalid JSON: duplicate"},
    {"a: 1\na: 2\n", "f:2: duplicate key \"a\""},
    {"a: 1\nb: [1, 2\n", "f:3: invalid YAML"},
    {"a: 1\nb: \x01\n", "f:2: invalid YAML"},
    {"a: 1\n---\nb: 2\n", "f:2: a second YAML document"},
    {"a: *b\n", "no anchor"},
    {"a: &a [*a]\n", "no anchor"},
    {"a: \"x\\0y\"\n", "not valid text"},
    {"a: [[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[", "nested too deeply"},
    {"a: &a [1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1]\nb: &b [*a,*a,*a,*a,*a,*a,*a,*a,*a,*a,*a,*a,*a,*a]\n"
     "c: &c [*b,*b,*b,*b,*b,*b,*b,*b,*b,*b,*b,*b]\nd: &d [*c,*c,*c,*c,*c,*c,*c,*c,*c,*c,*c,*c]\n"
     "e: &e [*d,*d,*d,*d,*d,*d,*d,*d,*d,*d,*d,*d]\nf: [*e,*e,*e,*e,*e,*e,*e,*e]\n",
     "f:6: YAML aliases expand to too much"},
};

START_TEST(bad_text_is_refused_with_its_line)
{
    struct document document;
    ck_assert(!parse(&document, REFUSALS[_i][0]));
    ASSERT_HAS(failure.message, REFUSALS[_i][1]);
    document_free(&document);
}
END_TEST

void add_document_tests(TCase *tests)
{
    tcase_add_loop_test(tests, values_know_their_lines, 0, COUNT_OF(SAME_LINES));
    tcase_add_loop_test(tests, bad_text_is_refused_with_its_line, 0, COUNT_OF(REFUSALS));
}
