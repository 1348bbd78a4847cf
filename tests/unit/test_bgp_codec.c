#include <stdlib.h>

#include "bgp/as_path.h"
#include "bgp/open.h"
#include "bgp/tunnel.h"
#include "bgp/update_read.h"
#include "bgp/update_write.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define BASICS "40010100 40020602010000fde8 "
#define REACH "800e11 000104 04c6336401 00 38 03e871 c0000207 "

static struct buffer bytes;
static struct update update;
static struct notice notice;
static struct dialect dialect = {ALL_FAMILIES, .has_four_byte_as = true};

static void end_test(void)
{
    buffer_free(&bytes);
    update_free(&update);
}

static struct cursor from_hex(const char *hex)
{
    bytes.length = 0;
    for (; *(hex += strspn(hex, " ")); hex += 2)
        buffer_number(&bytes, strtoul((char[]){hex[0], hex[1], 0}, NULL, 16), 1);
    return cursor_over(bytes.bytes, bytes.length);
}

static bool read_attributes(const char *hex)
{
    char *body = xasprintf("0000 0000 %s", hex);
    struct cursor in = from_hex(body);
    store_number((uint8_t *)bytes.bytes + 2, bytes.length - 4, 2);
    free(body);
    return update_read(&update, in, &dialect, &notice);
}

static const struct {
    const char *attributes;
    enum damage damage;
    enum notice_code reset;
} ERRORS[] = {
    {REACH BASICS, UNDAMAGED},
    {REACH BASICS "40010107", UNDAMAGED}, /* a repeat is passed over */
    {REACH BASICS "400300", UNDAMAGED},   /* and so is a NEXT_HOP that no route needs */
    {REACH "40010103 400200", ROUTES_WITHDRAWN},
    {REACH "c0010100 400200", ROUTES_WITHDRAWN},
    {REACH "40010100", ROUTES_WITHDRAWN},
    {REACH "40010100 400206020200000001", ROUTES_WITHDRAWN},
    {REACH "40010100 400206020100000000", ROUTES_WITHDRAWN},
    {REACH "40010100 4002020200", ROUTES_WITHDRAWN},
    {REACH BASICS "800403000000", ROUTES_WITHDRAWN},
    {REACH BASICS "40050100", ROUTES_WITHDRAWN},
    {REACH BASICS "c00800", ROUTES_WITHDRAWN},
    {REACH BASICS "800a03000000", ROUTES_WITHDRAWN},
    {REACH BASICS "c0100400000000", ROUTES_WITHDRAWN},
    {REACH BASICS "c0c80900", ROUTES_WITHDRAWN},
    {REACH BASICS "40060100", ATTRIBUTE_DISCARDED},
    {REACH BASICS "c00706000100000001", ATTRIBUTE_DISCARDED},
    {REACH BASICS "c01a0b01000b0000000000000001", ATTRIBUTE_DISCARDED},
    {REACH BASICS "801a0b01000bffffffffffffffff", ATTRIBUTE_DISCARDED},
    {REACH BASICS "c02809 010006 000000000007", ATTRIBUTE_DISCARDED},
    {REACH BASICS "c0280b 030008 0000003e80001f40", ATTRIBUTE_DISCARDED}, /* it has no index */
    {REACH BASICS "40c800", .reset = UNKNOWN_WELL_KNOWN},
    {REACH REACH BASICS, .reset = BAD_ATTRIBUTE_LIST},
    {BASICS "800e11 000104", .reset = BAD_ATTRIBUTE_LIST},
    {"40010103 400200", .reset = BAD_ATTRIBUTE_LIST},
    {BASICS "800e10 000104 03c63364 00 38 03e871 c0000207", .reset = BAD_OPTIONAL_ATTRIBUTE},
    {BASICS "800e12 000104 04c6336401 00 39 03e871 c000020700", .reset = BAD_NETWORK},
};

START_TEST(errors_are_graded_as_rfc_7606_has_it)
{
    struct route_change change;
    ck_assert_int_eq(read_attributes(ERRORS[_i].attributes), !ERRORS[_i].reset);
    ck_assert_int_eq(update_next(&update, &change), !ERRORS[_i].reset);
    ck_assert_int_eq(notice.code, ERRORS[_i].reset);
    if (ERRORS[_i].reset)
        return;
    ck_assert_int_eq(update.attributes.damage, ERRORS[_i].damage);
    ck_assert_str_eq(prefix_format(&change.nlri.prefix).text, "192.0.2.7/32");
    ck_assert_int_eq(!change.attributes, ERRORS[_i].damage == ROUTES_WITHDRAWN);
    ck_assert(!change.attributes || !change.attributes->others.left);
}
END_TEST

static const struct {
    const char *bytes, *prefix;
    bool has_stacks, is_withdrawal;
    uint32_t depth;
} LABELED[] = {
    {"30 000100 0a0001", "10.0.1.0/24", false, false, 1}, /* the S bit is ignored */
    {"30 000100 0a0001", "0.0.0.0/0", true, false, 2},
    {"50 000100 000111 c0000207", "192.0.2.7/32", false, false, 2},
    {"30 800000 0a0001", "10.0.1.0/24", true, true, 0},
    {"30 000000 0a0001", "10.0.1.0/24", true, true, 0},
    {"38 000100 000111 0a", "10.0.0.0/8", true, true, 0},
    {"1f 000101 ff", "254.0.0.0/7", false, false, 1},
};

START_TEST(label_stacks_end_where_the_dialect_says)
{
    struct nlri nlri;
    struct cursor in = from_hex(LABELED[_i].bytes);
    dialect.most_labels[IPV4_LABELED] = LABELED[_i].has_stacks ? 4 : 0;
    ck_assert(nlri_read(&in, IPV4_LABELED, &dialect, LABELED[_i].is_withdrawal, &nlri) && !in.left);
    ck_assert_str_eq(prefix_format(&nlri.prefix).text, LABELED[_i].prefix);
    ck_assert_uint_eq(nlri.stack.depth, LABELED[_i].depth);
}
END_TEST

START_TEST(a_tunnel_endpoint_is_found_behind_a_long_unknown_sub_tlv)
{
    struct tunnel tunnel;
    struct cursor value = from_hex("000d 0012 c80003616263 060a 00000000 0001 c0000209");
    ck_assert(tunnel_read(&value, &tunnel) && tunnel.is_valid && !value.left);
    ck_assert_str_eq(address_format(&tunnel.endpoint).text, "192.0.2.9");
    ck_assert_uint_eq(tunnel.bytes.left, bytes.length);
}
END_TEST

static struct nlri numbered_route(enum family family, uint32_t number)
{
    struct address address = {family_is_ipv6(family) ? AF_INET6 : AF_INET,
                              {10, (uint8_t)(number >> 8), (uint8_t)number, 255, 9}};
    return (struct nlri){prefix_of(&address, 24 + number % 9),
                         number,
                         {family_is_labeled(family) * (1 + number % 2), {number, 77}}};
}

START_TEST(routes_are_packed_into_full_messages_and_read_back)
{
    enum family family = _i % LINK_STATE;
    dialect =
        (struct dialect){ALL_FAMILIES, ALL_FAMILIES, ALL_FAMILIES, .most_labels = {0, 0, 2, 2}};
    struct attribute_view view = {
        .fields = {.local_pref = 7, .next_hop = {_i == 0 ? AF_INET : AF_INET6, {32, 1}}}};
    struct update_writer writer = {&dialect, &bytes};
    update_begin(&writer, family, _i > LINK_STATE ? NULL : &view, NONE,
                 &(struct rewrite){.prepended_as = 70000});
    for (uint32_t n = 0; n < 2000; n++) {
        struct nlri nlri = numbered_route(family, n);
        nlri.stack.depth *= _i <= LINK_STATE;
        ck_assert(update_add(&writer, &nlri));
    }
    update_flush(&writer);
    update_writer_free(&writer);

    uint32_t count = 0;
    struct header header;
    for (struct cursor in = cursor_over(bytes.bytes, bytes.length); in.left;) {
        ck_assert(header_read(cursor_take(&in, HEADER_LENGTH), MAX_MESSAGE, &header, &notice));
        ck_assert(update_read(&update, cursor_part(&in, header.length - HEADER_LENGTH), &dialect,
                              &notice));
        ck_assert(!in.left || header.length > MAX_MESSAGE - 32);
        for (struct route_change change; update_next(&update, &change); count++) {
            struct nlri sent = numbered_route(family, count);
            ck_assert(change.family == family && change.nlri.path_id == count &&
                      !prefix_compare(&change.nlri.prefix, &sent.prefix));
            ck_assert_int_eq(!change.attributes, _i > LINK_STATE);
            ck_assert(!change.attributes ||
                      (change.nlri.stack.depth == sent.stack.depth &&
                       as_path_first(change.attributes->as_path) == 70000 &&
                       address_equal(&change.attributes->fields.next_hop, &view.fields.next_hop)));
        }
    }
    ck_assert_uint_eq(count, 2000);
}
END_TEST

START_TEST(each_direction_of_add_path_needs_both_ends)
{
    struct open own = {4200000000,
                       1,
                       90,
                       ALL_FAMILIES,
                       .receives_path_ids = ALL_FAMILIES,
                       .has_four_byte_as = true},
                back;
    struct open other = {2,
                         2,
                         90,
                         family_bit(IPV4_LABELED),
                         ALL_FAMILIES,
                         family_bit(IPV4_LABELED),
                         .most_labels = {0, 0, 3}};
    open_write(&bytes, &own);
    ck_assert(open_read(cursor_over(bytes.bytes + HEADER_LENGTH, bytes.length - HEADER_LENGTH),
                        &back, &notice));
    ck_assert_uint_eq(back.asn, own.asn);
    dialect = negotiate(&back, &other);
    ck_assert(dialect.families == other.families && dialect.receives_path_ids == other.families);
    ck_assert(!dialect.sends_path_ids && !dialect.has_four_byte_as &&
              !dialect.most_labels[IPV4_LABELED]);
    ck_assert(open_read(from_hex("04 0002 005a 00000002 00"), &back, &notice));
    ck_assert_uint_eq(back.families, family_bit(IPV4_UNICAST));
}
END_TEST

void add_bgp_codec_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, end_test);
    tcase_add_loop_test(tests, errors_are_graded_as_rfc_7606_has_it, 0, COUNT_OF(ERRORS));
    tcase_add_loop_test(tests, label_stacks_end_where_the_dialect_says, 0, COUNT_OF(LABELED));
    tcase_add_test(tests, a_tunnel_endpoint_is_found_behind_a_long_unknown_sub_tlv);
    tcase_add_loop_test(tests, routes_are_packed_into_full_messages_and_read_back, 0, 9);
    tcase_add_test(tests, each_direction_of_add_path_needs_both_ends);
}
