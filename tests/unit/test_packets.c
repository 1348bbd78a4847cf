#include <fcntl.h>

#include "base/clock.h"
#include "probe/arrival.h"
#include "probe/frame.h"
#include "probe/hop_check.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

static const struct stamp STAMP = {.sequence = 7, .wall_ns = 1800000000 * SECOND + 123456789};
static const struct filling SMALL;
static struct stamp_session session;
static struct frame_order order = {.flow = {62003, 4}};
static struct prefix usid_block;
static bool encapsulates;

static void start_session(void)
{
    ASSERT_OK(stamp_session_start(&session, &failure));
}

static void end_session(void)
{
    stamp_session_end(&session);
}

static struct frame_ends ends_of(const char *source, const char *destination)
{
    struct frame_ends ends = {{2, 0, 0, 0, 0, 1}, {2, 0, 0, 0, 0, 2}, .udp_port = STAMP_PORT};
    ASSERT_OK(address_parse(source, AF_UNSPEC, &ends.source, &failure));
    ASSERT_OK(address_parse(destination, AF_UNSPEC, &ends.destination, &failure));
    return ends;
}

/* Segment i has label 100 + i and SID 2001:db8::i+1, and spans two links. */
static size_t build(const struct frame_ends *ends, enum plane plane, uint32_t count, bool tight,
                    uint8_t frame[static MAX_SMALL_FRAME])
{
    struct segment segments[MAX_SEGMENTS];
    for (uint32_t i = 0; i < count; i++)
        segments[i] = (struct segment){100 + i, {AF_INET6, {0x20, 1, 0xd, 0xb8}}, 2};
    for (uint32_t i = 0; i < count; i++)
        segments[i].sid.bytes[usid_block.length ? 5 : 15] = i + 1;
    struct assignment assignment = {plane,
                                    .paths = &(struct assigned_path){.out.segment_count = count},
                                    .segments = segments, .usid_block = usid_block};
    struct frame_set set = {&assignment, encapsulates};
    ASSERT_OK(frame_set_add(&set, ends, &failure));
    if (tight)
        frame_tighten(&set, 0);
    memset(frame, 0xa5, MAX_SMALL_FRAME);
    size_t length = frame_write(&set, &session, &order, frame);
    frame_set_free(&set);
    return length;
}

static uint32_t sum_of(const uint8_t *bytes, size_t length, uint32_t sum)
{
    for (size_t i = 0; i < length; i++)
        sum += bytes[i] << (i % 2 ? 0 : 8);
    return sum % 0xffff;
}

static void assert_udp_checksum(const struct frame_ends *ends, const uint8_t *frame, size_t length,
                                size_t udp_length)
{
    uint32_t sum =
        sum_of(ends->source.bytes, 16, sum_of(ends->destination.bytes, 16, 17 + udp_length));
    ck_assert_uint_eq(sum_of(frame + length - udp_length, udp_length, sum), 0);
}

START_TEST(the_payload_is_stamp)
{
    uint8_t payload[STAMP_LENGTH];
    struct stamp read;
    stamp_write(&session, &STAMP, &SMALL, payload);
    ck_assert_mem_eq(payload, "\0\0\0\7\xee\xf4\x50\x80\x1f\x9a\xdd\x38\0\1", 14);
    ck_assert_mem_eq(payload + 16, (const uint8_t[28]){0}, 28);
    ck_assert_mem_eq(payload + 44, "\x80\xf0\0\x10", 4);
    ck_assert(stamp_read(&session, payload, sizeof payload, false, &read));
    ck_assert_mem_eq(&read, &STAMP, sizeof read);

    struct stamp next_era = {.wall_ns = 2100000000 * SECOND + 999999999};
    stamp_write(&session, &next_era, &SMALL, payload);
    ck_assert(stamp_read(&session, payload, sizeof payload, false, &read));
    ck_assert_int_eq(read.wall_ns, next_era.wall_ns);
}
END_TEST

START_TEST(any_changed_bit_or_other_key_shows)
{
    uint8_t payload[STAMP_LENGTH + 21];
    struct stamp read;
    const struct filling large = {.padding_length = 21, .padding = PADDING_RANDOM};
    ck_assert_uint_eq(stamp_write(&session, &STAMP, &large, payload), sizeof payload);
    ck_assert(stamp_is_intact(&session, payload, sizeof payload, PADDING_RANDOM));
    /* A changed tag would not have passed the capture filter. */
    for (size_t bit = 0; bit < 8 * (sizeof payload - 4); bit++) {
        stamp_write(&session, &STAMP, &large, payload);
        payload[bit / 8] ^= 1 << bit % 8;
        bool names_probe = bit / 8 < 12 || bit / 8 >= sizeof payload - 16;
        ck_assert_msg(stamp_read(&session, payload, sizeof payload, false, &read) != names_probe,
                      "bit %zu", bit);
        ck_assert_msg(names_probe ||
                          !stamp_is_intact(&session, payload, sizeof payload, PADDING_RANDOM),
                      "bit %zu", bit);
    }
    struct stamp_session forger;
    ASSERT_OK(stamp_session_start(&forger, &failure));
    forger.tag = session.tag;
    stamp_write(&forger, &STAMP, &large, payload);
    ck_assert(!stamp_read(&session, payload, sizeof payload, false, &read));
    stamp_session_end(&forger);
}
END_TEST

START_TEST(an_srh_lists_the_segments_last_first)
{
    struct frame_ends ends = ends_of("2001:db8:f::1", "2001:db8:a::2");
    uint8_t frame[MAX_SMALL_FRAME], count = _i;
    size_t length = build(&ends, PLANE_SRV6, count, false, frame);
    const uint8_t *ip = frame + 14, *srh = ip + 40;
    ck_assert_uint_eq(length, 14 + 40 + 8 + 16 * (count + 1) + 72);
    ck_assert_mem_eq(frame, "\2\0\0\0\0\2\2\0\0\0\0\1\x86\xdd\x60\0\0\4", 18);
    ck_assert_uint_eq(ip[4] << 8 | ip[5], length - 54);
    ck_assert_uint_eq(ip[39], 1);
    ck_assert_mem_eq(srh, ((const uint8_t[8]){17, 2 * (count + 1), 4, count, count}), 8);
    ck_assert_mem_eq(srh + 8, ends.destination.bytes, 16);
    for (int i = 1; i <= count; i++)
        ck_assert_uint_eq(srh[8 + 16 * i + 15], count + 1 - i);
    assert_udp_checksum(&ends, frame, length, 72);
}
END_TEST

START_TEST(a_label_stack_goes_over_either_family)
{
    struct frame_ends ends =
        _i ? ends_of("2001:db8:f::1", "2001:db8:a::2") : ends_of("192.0.2.9", "198.51.100.2");
    uint8_t frame[MAX_SMALL_FRAME];
    size_t length = build(&ends, PLANE_MPLS, 2, false, frame);
    ck_assert_uint_eq(length, 14 + 8 + (_i ? 40 : 20) + 72);
    ck_assert_mem_eq(frame + 12, "\x88\x47\0\x06\x40\x60\0\x06\x51\xc0", 10);
    ck_assert(_i || sum_of(frame + 22, 20, 0) == 0);
    assert_udp_checksum(&ends, frame, length, 72);
    build(&ends, PLANE_MPLS, 2, true, frame);
    ck_assert_mem_eq(frame + 14, "\0\x06\x40\3\0\x06\x51\4", 8);
    ck_assert_int_ne(fcntl(0, F_GETFD), -1); /* libnet would close it */
}
END_TEST

START_TEST(a_large_probe_has_the_size_and_class_asked_for)
{
    struct frame_ends ends = ends_of("192.0.2.9", "198.51.100.2");
    uint8_t frame[MAX_SMALL_FRAME];
    order.size = 300 + _i;
    order.shape = (struct shape){46, PADDING_ALTERNATING};
    size_t length = build(&ends, PLANE_MPLS, 2, false, frame);
    ck_assert_uint_eq(length, 14 + order.size);
    ck_assert_mem_eq(frame + 14, "\0\x06\x4a\x60\0\x06\x5b\xc0\x45\xb8", 10);
    ck_assert_uint_eq(frame[24] << 8 | frame[25], order.size - 8);
    ck_assert_uint_eq(sum_of(frame + 22, 20, 0), 0);
    ck_assert_uint_eq(frame[length - 21], 0x55);
    assert_udp_checksum(&ends, frame, length, order.size - 28);
}
END_TEST

START_TEST(compressed_sids_go_six_to_a_container)
{
    struct frame_ends ends = ends_of("2001:db8:f::1", "2001:db8:a::2");
    uint8_t frame[MAX_SMALL_FRAME];
    ASSERT_OK(parse_usid_block("2001:db8::/32", &usid_block, &failure));
    ck_assert_uint_eq(build(&ends, PLANE_SRV6, 7, false, frame), 14 + 40 + 8 + 16 * 3 + 72);
    const uint8_t *srh = frame + 54;
    ck_assert_mem_eq(frame + 38, "\x20\1\x0d\xb8\0\1\0\2\0\3\0\4\0\5\0\6", 16);
    ck_assert_mem_eq(srh + 24, "\x20\1\x0d\xb8\0\7\0\0\0\0\0\0\0\0\0\0", 16);
    ck_assert_uint_eq(srh[3], 2);

    struct steering steering = {PLANE_SRV6, 4, .adjacencies = 1 << 1};
    for (int i = 0; i < 4; i++)
        steering.sids[i] = (struct address){AF_INET6, {0x20, 1, 0xd, 0xb8, 0, i + 1}};
    steering_compress(&steering, &usid_block);
    ck_assert_uint_eq(steering.count, 3);
    ck_assert_str_eq(address_format(&steering.sids[2]).text, "2001:db8:3:4::");
}
END_TEST

START_TEST(an_encapsulated_probe_has_a_whole_packet_inside)
{
    struct frame_ends ends = ends_of("2001:db8:f::1", "2001:db8:a::2");
    uint8_t frame[MAX_SMALL_FRAME];
    struct arrival arrival;
    encapsulates = true;
    size_t length = build(&ends, PLANE_SRV6, 1, false, frame);
    const uint8_t *inner = frame + 54 + 40;
    ck_assert_uint_eq(frame[54], 41);
    ck_assert_mem_eq(inner, "\x60\0\0\4\0\x48\x11\xff", 8);
    ck_assert_mem_eq(inner + 24, ends.destination.bytes, 16);
    assert_udp_checksum(&ends, frame, length, 72);
    frame[54 + 3] = 0;
    frame[14 + 7] = 250;
    ck_assert(arrival_parse(frame, length, &arrival));
    ck_assert(arrival.is_encapsulated && arrival.ttl == 250 &&
              address_equal(&arrival.destination, &ends.destination));
}
END_TEST

START_TEST(replies_are_found_behind_tags_labels_and_a_spent_srh)
{
    struct frame_ends ends =
        _i % 2 ? ends_of("2001:db8:f::1", "2001:db8:a::2") : ends_of("192.0.2.9", "198.51.100.2");
    uint8_t frame[MAX_SMALL_FRAME];
    struct arrival reply;
    size_t length = build(&ends, _i == 5 ? PLANE_SRV6 : PLANE_MPLS, _i / 2, false, frame);
    if (_i == 5) {
        ck_assert(!arrival_parse(frame, length, &reply));
        frame[14 + 40 + 3] = 0;
        memcpy(frame + 14 + 24, ends.destination.bytes, 16);
    }
    for (int tags = 0; tags < 3; tags++) {
        for (size_t cut = 0; cut < length; cut++)
            ck_assert(!arrival_parse(frame, cut, &reply));
        ck_assert(arrival_parse(frame, length, &reply));
        ck_assert(address_equal(&reply.destination, &ends.destination));
        ck_assert(reply.udp_port == STAMP_PORT && reply.ttl == IP_TTL_SENT);
        ck_assert_ptr_eq(reply.payload, frame + length - STAMP_LENGTH);
        memmove(frame + 16, frame + 12, length - 12);
        store_number(frame + 12, tags ? 0x88a80005 : 0x81000005, 4);
        length += 4;
    }
}
END_TEST

START_TEST(the_ttl_shows_a_detour_or_that_labels_count_apart)
{
    ck_assert_int_eq(judge_hops(false, 5, IP_TTL_SENT - 5), HOPS_AS_PLANNED);
    ck_assert_int_eq(judge_hops(false, 5, IP_TTL_SENT - 7), HOPS_DETOURED);
    ck_assert_int_eq(judge_hops(true, 5, TOP_LABEL_TTL - 5), HOPS_AS_PLANNED);
    ck_assert_int_eq(judge_hops(true, 5, TOP_LABEL_TTL - 6), HOPS_DETOURED);
    ck_assert_int_eq(judge_hops(true, 62, INNER_LABEL_TTL - 62), HOPS_COUNTED_BY_LABEL);
    ck_assert_int_eq(judge_hops(true, 5, IP_TTL_SENT - 1), HOPS_COUNTED_BY_LABEL);
}
END_TEST

void add_packets_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start_session, end_session);
    tcase_add_test(tests, the_payload_is_stamp);
    tcase_add_test(tests, any_changed_bit_or_other_key_shows);
    tcase_add_loop_test(tests, an_srh_lists_the_segments_last_first, 1, MAX_SEGMENTS + 1);
    tcase_add_loop_test(tests, a_label_stack_goes_over_either_family, 0, 2);
    tcase_add_loop_test(tests, a_large_probe_has_the_size_and_class_asked_for, 0, 8);
    tcase_add_test(tests, compressed_sids_go_six_to_a_container);
    tcase_add_test(tests, an_encapsulated_probe_has_a_whole_packet_inside);
    tcase_add_loop_test(tests, replies_are_found_behind_tags_labels_and_a_spent_srh, 0, 6);
    tcase_add_test(tests, the_ttl_shows_a_detour_or_that_labels_count_apart);
}
