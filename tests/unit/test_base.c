#include "base/address.h"
#include "base/clock.h"
#include "base/cursor.h"
#include "base/text.h"
#include "base/units.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

START_TEST(cursor_stays_failed_after_a_short_read)
{
    struct cursor in = cursor_over("\x01\x02\x03", 3);
    ck_assert_uint_eq(cursor_u16(&in), 0x0102);
    ck_assert_uint_eq(cursor_u16(&in), 0);
    ck_assert_uint_eq(cursor_u8(&in), 0);
    ck_assert(in.failed);
}
END_TEST

START_TEST(varints_round_trip_and_refuse_overflow)
{
    const uint64_t values[] = {0, 127, 128, 300, UINT32_MAX, UINT64_MAX};
    struct buffer bytes = {0};
    for (size_t i = 0; i < COUNT_OF(values); i++)
        buffer_varint(&bytes, values[i]);
    buffer_append(&bytes, "\xff\xff\xff\xff\xff\xff\xff\xff\xff\x02", 10);
    struct cursor in = cursor_over(bytes.bytes, bytes.length);
    for (size_t i = 0; i < COUNT_OF(values); i++)
        ck_assert_uint_eq(cursor_varint(&in), values[i]);
    ck_assert(!in.failed);
    cursor_varint(&in);
    ck_assert(in.failed);
    buffer_free(&bytes);
}
END_TEST

START_TEST(intern_numbers_keys_in_order)
{
    struct intern set = {0};
    uint32_t id, absent = 5000;
    for (uint32_t pass = 0; pass < 2; pass++) {
        for (uint32_t key = 0; key < 1000; key++) {
            ck_assert_int_eq(intern_add(&set, &key, sizeof key, &id), pass == 0);
            ck_assert_uint_eq(id, key);
        }
    }
    ck_assert_uint_eq(intern_find(&set, &absent, sizeof absent), NONE);
    intern_free(&set);
}
END_TEST

START_TEST(durations_take_each_unit_and_nothing_else)
{
    const struct {
        const char *text;
        int64_t ns;
    } cases[] = {{"5", 5 * SECOND},
                 {"250ms", 250 * MILLISECOND},
                 {"1.5s", 1500 * MILLISECOND},
                 {"2m", 2 * MINUTE},
                 {"", -1},
                 {"-1", -1},
                 {"5x", -1},
                 {"inf", -1},
                 {"0x5", -1},
                 {"1e3", -1},
                 {"2h", -1},
                 {"0", -1}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        int64_t ns = -1;
        parse_duration(cases[i].text, MILLISECOND, HOUR, &ns, &failure);
        ck_assert_msg(ns == cases[i].ns, "%s", cases[i].text);
    }
}
END_TEST

START_TEST(numbers_are_checked_whole)
{
    uint64_t number;
    double share;
    ck_assert(!parse_whole("18446744073709551616", 0, UINT64_MAX, &number, &failure));
    ck_assert(!parse_whole("-1", 0, UINT64_MAX, &number, &failure));
    ck_assert(!parse_whole("7 ", 0, 9, &number, &failure));
    ck_assert(!parse_share("10", &share, &failure));
    ASSERT_OK(parse_share("2.5%", &share, &failure));
    ck_assert_double_eq_tol(share, 0.025, 1e-12);
}
END_TEST

START_TEST(figures_read_well)
{
    const struct short_text texts[] = {format_count(1234567),        format_percent(0.00052),
                                       format_percent(0.99999),      format_percent(1),
                                       format_duration(90 * SECOND), format_duration(2 * MINUTE)};
    const char *const expected[] = {"1,234,567", "0.052%", "99.9%", "100%", "90s", "2m"};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        ck_assert_str_eq(texts[i].text, expected[i]);
}
END_TEST

START_TEST(addresses_must_be_unicast_and_of_the_family)
{
    struct address address;
    ASSERT_OK(address_parse("2001:DB8:0::5", AF_INET6, &address, &failure));
    struct address_text formatted = address_format(&address);
    ck_assert_str_eq(formatted.text, "2001:db8::5");
    const char *const bad[] = {"192.0.2", "192.0.2.1/32", "224.0.0.1",
                               "0.0.0.0", "::1",          "010.0.0.1"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        ck_assert_msg(!address_parse(bad[i], AF_INET, &address, &failure), "%s", bad[i]);
}
END_TEST

START_TEST(endpoints_take_brackets_and_a_default_port)
{
    struct endpoint endpoint = {.port = 80};
    ASSERT_OK(endpoint_parse("localhost", &endpoint, &failure));
    ck_assert_uint_eq(endpoint.port, 80);
    ASSERT_OK(endpoint_parse("[::1]:8670", &endpoint, &failure));
    ck_assert_str_eq(endpoint.host, "::1");
    ck_assert_uint_eq(endpoint.port, 8670);
    const char *const bad[] = {"::1", "[::1", "a:70000", ":1", "a:"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        ck_assert_msg(!endpoint_parse(bad[i], &endpoint, &failure), "%s", bad[i]);
}
END_TEST

#define BYTES(literal) literal, sizeof(literal) - 1

static const struct {
    const char *bytes;
    size_t length;
    const char *refusal;
} ENCODINGS[] = {
    {BYTES("a\n\xc3\xa9\n")},
    {BYTES("\xef\xbb\xbf"
           "a\r\n\xc3\xa9\r\n")},
    {BYTES("a\r\xef\xbb\xbf\xc3\xa9\r")},
    {BYTES("\xff\xfe"
           "a\0\n\0\xe9\0\n\0")},
    {BYTES("\xfe\xff\0a\0\n\0\xe9\0\n")},
    {BYTES("a\0\n\0\xe9\0\n\0")},
    {BYTES("a\n\x81\n"), "f:2: not valid UTF-8 or Windows-1252"},
    {BYTES("\xc3\xa9\n\xe9\n"), "f:2: not valid UTF-8"},
    {BYTES("ab\n\0"), "f:2: a NUL byte"},
};

START_TEST(text_is_decoded_or_refused_with_its_line)
{
    struct buffer text = {0};
    buffer_append(&text, ENCODINGS[_i].bytes, ENCODINGS[_i].length);
    ck_assert_int_eq(text_decode("f", &text, &failure), !ENCODINGS[_i].refusal);
    if (ENCODINGS[_i].refusal)
        ASSERT_HAS(failure.message, ENCODINGS[_i].refusal);
    else
        ck_assert_str_eq(text.bytes, "a\n\xc3\xa9\n");
    buffer_free(&text);
}
END_TEST

START_TEST(control_characters_are_masked)
{
    char text[] = "a\033[2J\xc2\x9b\xc3\xa9";
    text_mask_controls(text);
    ck_assert_str_eq(text, "a?[2J??\xc3\xa9");
}
END_TEST

void add_base_tests(TCase *tests)
{
    tcase_add_test(tests, cursor_stays_failed_after_a_short_read);
    tcase_add_test(tests, varints_round_trip_and_refuse_overflow);
    tcase_add_test(tests, intern_numbers_keys_in_order);
    tcase_add_test(tests, durations_take_each_unit_and_nothing_else);
    tcase_add_test(tests, numbers_are_checked_whole);
    tcase_add_test(tests, figures_read_well);
    tcase_add_test(tests, addresses_must_be_unicast_and_of_the_family);
    tcase_add_test(tests, endpoints_take_brackets_and_a_default_port);
    tcase_add_loop_test(tests, text_is_decoded_or_refused_with_its_line, 0, COUNT_OF(ENCODINGS));
    tcase_add_test(tests, control_characters_are_masked);
}
