#include <pcap/pcap.h>
#include <stdlib.h>

#include "probe/arrival.h"
#include "probe/reflect_filter.h"
#include "probe/reflection.h"
#include "probe/stamp_wire.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define SENDER4 "198.18.0.1"
#define HOST4 "198.18.0.2"
#define SENDER6 "2001:db8::a"
#define HOST6 "2001:db8::b"
#define ALIAS6 "2001:db8::c"

/* TLVs are written in hexadecimal, with spaces at will. */
#define SENDER_HEX "20010db8 00000000 00000000 0000000a"
#define ALIAS_HEX "20010db8 00000000 00000000 0000000c"
#define SID_HEX "fc000000 00050001 00000000 00000000"
#define COUNTS "8005000c 00000009 00000000 00000000"
#define TRAILER "80f00010 00010203 04050607 08090a0b 0c0d0e0f"
#define TWO_LABELS "0a000c 80030008 03e85003 03e81100"
#define TWO_LABELS_USED "0a000c 00030008 03e85003 03e81100"

#define SOURCE_PORT 62001
#define SRH_OFFSET (ETHERNET_LENGTH + 40)

static const uint8_t OWN_MAC[] = {2, 0, 0, 0, 0, 1}, SWITCH_MAC[] = {2, 0, 0, 0, 0, 2};

enum form { PLAIN4, PLAIN6, INLINE, ENCAPSULATED, FORMS };

static struct reflection reflection;
static struct reply reply;
static int64_t now, wall;

/* The request. */
static uint8_t frame[2 * MAX_PACKET], *payload;
static size_t frame_length, reply_length;

static struct address address_of(const char *text)
{
    struct prefix prefix;
    ASSERT_OK(prefix_parse(text, &prefix, &failure));
    return prefix.address;
}

static struct prefix_set set_of(const char *words)
{
    struct prefix_set set = {0};
    char word[64];
    for (int used; sscanf(words, "%63s%n", word, &used) == 1; words += used) {
        struct prefix prefix;
        ASSERT_OK(prefix_parse(word, &prefix, &failure));
        prefix_set_add(&set, &(struct prefix_list){.items = &prefix, .count = 1});
    }
    return set;
}

static void start(void)
{
    reflection = (struct reflection){STAMP_PORT, 1000000, set_of(HOST4 " " HOST6 " " ALIAS6)};
    reflection_allow(&reflection, set_of("198.18.0.0/24 2001:db8::/64"));
    now = HOUR;
    wall = 1800000000 * SECOND;
}

static void end(void)
{
    reflection_free(&reflection);
}

static size_t unhex(const char *hex, uint8_t *bytes)
{
    size_t length = 0;
    for (; *(hex += strspn(hex, " ")); hex += 2)
        bytes[length++] = (uint8_t)strtoul((char[]){hex[0], hex[1], 0}, NULL, 16);
    return length;
}

static uint64_t number_at(const uint8_t *field, size_t width)
{
    struct cursor in = cursor_over(field, width);
    return cursor_number(&in, width);
}

/* Puts headers on the payload, as they are once any segment is spent. */
static void deliver(enum form form, const char *from, const char *to, const uint8_t *bytes,
                    size_t length)
{
    struct frame_ends ends = {
        .source = address_of(from), .destination = address_of(to), .udp_port = STAMP_PORT};
    memcpy(ends.own_mac, SWITCH_MAC, MAC_LENGTH);
    memcpy(ends.gateway_mac, OWN_MAC, MAC_LENGTH);
    struct steering steering = {PLANE_SRV6, form >= INLINE, .sids = {ends.destination},
                                .encapsulates = form == ENCAPSULATED};
    struct header_layout layout;
    ASSERT_OK(headers_build(&reflection.builder, &ends, &steering, frame, &layout, &failure));
    if (form >= INLINE)
        frame[SRH_OFFSET + 3] = 0;
    payload = memcpy(frame + layout.length, bytes, length);
    frame_length =
        headers_finish(&layout, &(struct datagram){SOURCE_PORT, 0x12345, 46, length}, frame);
    frame[ETHERNET_LENGTH + (form == PLAIN4 ? 8 : 7)] = 250;
}

static void request_between(enum form form, const char *from, const char *to, const char *tlvs)
{
    uint8_t bytes[1024] = {0};
    unhex("00000063 11121314 15161718 8105 0007", bytes);
    deliver(form, from, to, bytes, STAMP_TLVS + unhex(tlvs, bytes + STAMP_TLVS));
}

static void request(enum form form, const char *tlvs)
{
    request_between(form, form == PLAIN4 ? SENDER4 : SENDER6, form == PLAIN4 ? HOST4 : HOST6, tlvs);
}

/* An IPv4 request with no checksum, so that a test may change it. */
static void open_request(void)
{
    request(PLAIN4, COUNTS);
    store_number(payload - 2, 0, 2);
}

static enum reflect_outcome take_after(int64_t wait_ns)
{
    struct captured_frame captured = {frame, frame_length, OWN_MAC, wall - wait_ns};
    enum reflect_outcome outcome = reflection_take(&reflection, &captured, now, wall, &reply);
    if (outcome == REFLECT_READY) {
        reply_length = reply_finish(&reply, wall);
        ck_assert_uint_le(reply_length, frame_length);
    }
    return outcome;
}

static enum reflect_outcome take(void)
{
    return take_after(0);
}

static const uint8_t *answer(void)
{
    ck_assert_int_eq(take(), REFLECT_READY);
    reply_count_sent(&reply);
    return reply.frame + reply.layout.length;
}

static void assert_bytes(const uint8_t *bytes, const char *hex)
{
    uint8_t expected[1024];
    size_t length = unhex(hex, expected);
    ck_assert_mem_eq(bytes, expected, length);
}

static void assert_answers_with(const char *tlvs)
{
    uint8_t expected[1024];
    const uint8_t *got = answer() + STAMP_TLVS;
    ck_assert_uint_eq(reply.frame + reply_length - got, unhex(tlvs, expected));
    assert_bytes(got, tlvs);
}

static void assert_counts(uint32_t received, uint32_t sent)
{
    const uint8_t *got = answer();
    ck_assert_uint_eq(number_at(got + STAMP_SEQUENCE, 4), sent - 1);
    assert_bytes(got + STAMP_TLVS, "0005000c 00000009");
    ck_assert_uint_eq(number_at(got + STAMP_TLVS + 8, 4), received);
    ck_assert_uint_eq(number_at(got + STAMP_TLVS + 12, 4), sent);
}

static void assert_plain_reply(const char *from, const char *to)
{
    struct arrival back;
    ck_assert(arrival_parse(reply.frame, reply_length, &back));
    ck_assert_uint_eq(reply.layout.length, strchr(to, ':') ? 62 : 42);
    struct address_text source = address_format(&back.source);
    struct address_text destination = address_format(&back.destination);
    ck_assert_str_eq(source.text, from);
    ck_assert_str_eq(destination.text, to);
    ck_assert(back.source_port == STAMP_PORT && back.udp_port == SOURCE_PORT);
    ck_assert(back.ttl == 255 && back.dscp == 46);
    ck_assert_uint_eq(back.flow_label, back.source.family == AF_INET6 ? 0x12345 : 0);
}

START_TEST(every_form_of_request_is_reflected)
{
    request(_i, "");
    ck_assert_int_eq(take_after(SECOND / 16), REFLECT_READY);
    assert_bytes(reply.frame, "020000000002 020000000001");
    assert_plain_reply(_i == PLAIN4 ? HOST4 : HOST6, _i == PLAIN4 ? SENDER4 : SENDER6);
    assert_bytes(reply.frame + reply_length - STAMP_TLVS,
                 "00000000 eef45080 00000000 0001 0007 eef4507f f0000000"
                 "00000063 11121314 15161718 8105 0000 fa 000000");
}
END_TEST

START_TEST(only_allowed_strangers_are_answered_and_only_for_own_addresses)
{
    static const struct {
        const char *from, *to;
        enum reflect_outcome outcome;
    } cases[] = {
        {"198.18.0.255", HOST4, REFLECT_READY},   {"198.18.1.0", HOST4, REFLECT_NOT_ALLOWED},
        {SENDER6, ALIAS6, REFLECT_READY},         {"2001:db8:0:1::a", HOST6, REFLECT_NOT_ALLOWED},
        {SENDER4, "198.18.0.3", REFLECT_IGNORED}, {SENDER6, "ff02::1", REFLECT_IGNORED},
        {HOST4, HOST4, REFLECT_IGNORED},          {ALIAS6, HOST6, REFLECT_IGNORED},
        {"224.0.0.1", HOST4, REFLECT_IGNORED},    {"127.0.0.1", HOST4, REFLECT_IGNORED},
        {"::", HOST6, REFLECT_IGNORED},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        request_between(strchr(cases[i].to, ':') ? PLAIN6 : PLAIN4, cases[i].from, cases[i].to, "");
        ck_assert_msg(take() == cases[i].outcome, "%s to %s", cases[i].from, cases[i].to);
    }
}
END_TEST

START_TEST(other_frames_are_ignored_and_not_counted)
{
    static const struct {
        size_t offset;
        const char *hex;
    } changes[] = {
        {5, "07"},    /* for another MAC address */
        {6, "03"},    /* from a group */
        {20, "20"},   /* a fragment */
        {34, "0000"}, /* from port 0 */
        {36, "035f"}, /* to another port */
        {38, "0033"}, /* 43 bytes */
        {38, "0045"}, /* more than the frame holds */
        {40, "1234"}, /* a wrong checksum */
    };
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        open_request();
        unhex(changes[i].hex, frame + changes[i].offset);
        ck_assert_msg(take() == REFLECT_IGNORED, "change %zu", i);
    }
    open_request();
    assert_counts(1, 1);
}
END_TEST

START_TEST(a_checksum_left_to_offload_passes_but_none_over_ipv6_does_not)
{
    request(PLAIN6, "");
    store_number(payload - 2, 2 * (0x2001 + 0x0db8) + 0xa + 0xb + IPPROTO_UDP + 52, 2);
    ck_assert_int_eq(take(), REFLECT_READY);
    store_number(payload - 2, 0, 2);
    ck_assert_int_eq(take(), REFLECT_IGNORED);
}
END_TEST

START_TEST(a_vlan_is_left_to_its_own_interface)
{
    request(PLAIN4, "");
    memmove(frame + 16, frame + 12, frame_length - 12);
    frame_length += 4;
    unhex("8100 a005", frame + 12);
    ck_assert_int_eq(take(), REFLECT_IGNORED);
    unhex("8100 a000", frame + 12); /* just a priority */
    ck_assert_int_eq(take(), REFLECT_READY);
}
END_TEST

START_TEST(a_reflection_is_not_reflected)
{
    request(PLAIN6, COUNTS);
    const uint8_t *reflected = answer();
    deliver(PLAIN6, SENDER6, HOST6, reflected, reply.datagram.payload_length);
    ck_assert_int_eq(take(), REFLECT_IGNORED);
}
END_TEST

START_TEST(the_largest_request_is_answered_and_no_larger)
{
    static const uint8_t zeros[MAX_PACKET + 1];
    deliver(PLAIN6, SENDER6, HOST6, zeros, MAX_PACKET);
    ck_assert_int_eq(take(), REFLECT_READY);
    deliver(PLAIN6, SENDER6, HOST6, zeros, MAX_PACKET + 1);
    ck_assert_int_eq(take(), REFLECT_IGNORED);
}
END_TEST

START_TEST(a_session_is_two_addresses_and_an_id)
{
    open_request();
    assert_counts(1, 1);
    payload[-7]++; /* the source port */
    assert_counts(2, 2);
    payload[STAMP_SESSION_ID]++;
    assert_counts(1, 1);
    request_between(PLAIN4, "198.18.0.9", HOST4, COUNTS);
    assert_counts(1, 1);
    request(PLAIN6, COUNTS);
    assert_counts(1, 1);
    request_between(PLAIN6, SENDER6, ALIAS6, COUNTS);
    assert_counts(1, 1);
    open_request();
    ck_assert_int_eq(take(), REFLECT_READY); /* but it fails to go out */
    assert_counts(4, 3);
}
END_TEST

START_TEST(sessions_end_when_idle_or_no_longer_allowed)
{
    open_request();
    assert_counts(1, 1);
    for (uint32_t count = 2; count <= 3; count++) {
        now += SESSION_LIFETIME;
        assert_counts(count, count);
    }
    now += SESSION_LIFETIME + 1;
    assert_counts(1, 1);
    reflection_allow(&reflection, set_of(SENDER4));
    assert_counts(2, 2);
    reflection_allow(&reflection, set_of(""));
    ck_assert_int_eq(take(), REFLECT_NOT_ALLOWED);
    reflection_allow(&reflection, set_of(SENDER4));
    assert_counts(1, 1);
}
END_TEST

static struct reflected_session *session_number(uint32_t number)
{
    return sessions_use(&reflection.sessions, &(struct session_key){address_from_id(number)}, now);
}

START_TEST(a_full_table_drops_the_longest_idle)
{
    for (uint32_t number = 0; number < MOST_SESSIONS; number++)
        session_number(number)->received = 1;
    session_number(0);
    session_number(MOST_SESSIONS);
    ck_assert_uint_eq(reflection.sessions.by_key.count, MOST_SESSIONS);
    ck_assert(session_number(0)->received && session_number(2)->received);
    ck_assert(!session_number(1)->received);
}
END_TEST

static uint32_t answered_of(uint32_t requests, int64_t spacing_ns)
{
    uint32_t answered = 0;
    for (uint32_t i = 0; i < requests; i++, now += spacing_ns) {
        if (take() == REFLECT_READY) {
            reply_count_sent(&reply);
            answered++;
        }
    }
    return answered;
}

START_TEST(the_rate_limit_is_shared_and_what_it_drops_was_received)
{
    reflection.rate = 100;
    request(PLAIN6, COUNTS);
    ck_assert_uint_eq(answered_of(50, 0), 11);
    request(PLAIN4, COUNTS);
    ck_assert_int_eq(take(), REFLECT_OVER_RATE);
    ck_assert_uint_eq(answered_of(1001, MILLISECOND), 100);
    now += MINUTE;
    assert_counts(1003, 101);
    ck_assert_uint_eq(answered_of(50, 0), 10);
}
END_TEST

START_TEST(a_stall_restarts_all_counts_once)
{
    request(PLAIN6, COUNTS);
    assert_counts(1, 1);
    request(PLAIN4, COUNTS);
    ck_assert_int_eq(take_after(LONGEST_WAIT), REFLECT_READY);
    for (int stall = 0; stall < 2; stall++) {
        wall += SECOND;
        for (int i = 0; i < 3; i++, wall += MICROSECOND)
            ck_assert_int_eq(take_after(LONGEST_WAIT + 1), REFLECT_TOO_LATE);
        assert_counts(4, 1);
    }
    request(PLAIN6, COUNTS);
    assert_counts(1, 1);
}
END_TEST

START_TEST(no_two_replies_span_a_gap_in_capture)
{
    request(PLAIN4, COUNTS);
    assert_counts(1, 1);
    reflection_note_gap(&reflection, wall);
    wall += MILLISECOND;
    ck_assert_int_eq(take_after(2 * MILLISECOND), REFLECT_WITHHELD);
    assert_counts(2, 1);
    wall -= HOUR;
    assert_counts(3, 2);
}
END_TEST

/* Each is answered by plain IP. */
static const struct {
    const char *asked, *answered;
} TLV_CASES[] = {
    {"3f630001 aa ff010002 bbcc" TRAILER, "80630001 aa 00010002 bbcc" TRAILER},
    /* Malformed: what follows stays as it came. */
    {"80050004 00000009 80010000", "40050004 00000009 80010000"},
    {"80010000 80010009 aabb", "00010000 40010009 aabb"},
    {"80630009 aabb", "c0630009 aabb"},
    {"80010000 8063", "00010000 c063"},
    {"80090003 aabbcc", "40090003 aabbcc"},
    {"800a0000 80010000", "c00a0000 80010000"},
    {"800a0004 80030000", "c00a0004 c0030000"},
    {"800a0006 80030002 aabb", "c00a0006 c0030002 aabb"},
    {"800a0008 80040004 aabbccdd", "c00a0008 c0040004 aabbccdd"},
    {"800a0005 80010001 00", "c00a0005 c0010001 00"},
    {"800a0005 80020001 00", "c00a0005 c0020001 00"},
    {"800a0008 80030008 03e85003 80010000", "c00a0008 c0030008 03e85003 80010000"},
    /* Another node is meant; or this one, by an address of the other family. */
    {"80090010" SID_HEX, "80090010" SID_HEX},
    {"80090004 c6120002", "00090004 c6120002"},
    /* The same link, whatever else is asked. */
    {"800a0010 80030004 03e85003 80010004 00000001 80010004 00000000",
     "000a0010 80030004 03e85003 00010004 00000001 00010004 00000000"},
    /* Only the first return path counts. */
    {"800a0004 80630000 800a0008 80010004 00000000",
     "800a0004 80630000 800a0008 80010004 00000000"},
    {"800a0014 80020010" SENDER_HEX, "000a0014 00020010" SENDER_HEX},
    {"800a001c 80020010" ALIAS_HEX "80030004 03e85003 80010004 00000000",
     "800a001c 80020010" ALIAS_HEX "80030004 03e85003 00010004 00000000"},
    {"800a0014 80040010" SENDER_HEX, "000a0014 00040010" SENDER_HEX},
    /* Too little padding, or none that is read. */
    {"80" TWO_LABELS "80010007 01020304050607", "80" TWO_LABELS_USED "00010007 01020304050607"},
    {"80" TWO_LABELS "80050000 80010008 0102030405060708",
     "80" TWO_LABELS_USED "40050000 80010008 0102030405060708"},
};

START_TEST(tlvs_go_back_with_the_right_flags)
{
    request(PLAIN6, TLV_CASES[_i].asked);
    assert_answers_with(TLV_CASES[_i].answered);
    assert_plain_reply(HOST6, SENDER6);
}
END_TEST

START_TEST(an_own_destination_node_becomes_the_source)
{
    request(PLAIN6, "80090010" ALIAS_HEX);
    assert_answers_with("00090010" ALIAS_HEX);
    assert_plain_reply(ALIAS6, SENDER6);
}
END_TEST

START_TEST(a_request_for_no_reply_is_only_counted)
{
    request(PLAIN4, "800a0008 80010004 fffffffe");
    ck_assert_int_eq(take(), REFLECT_WITHHELD);
    request(PLAIN4, COUNTS);
    assert_counts(2, 1);
}
END_TEST

START_TEST(return_labels_are_paid_for_from_the_end_of_the_padding)
{
    request(_i, "80" TWO_LABELS "8001000b 0102030405060708090a0b" TRAILER);
    assert_answers_with("00" TWO_LABELS_USED "00010003 010203" TRAILER);
    ck_assert_uint_eq(reply_length, frame_length);
    assert_bytes(reply.frame + 12, "8847 03e85a03 03e81bff");

    request(_i, "80010003 010203 80" TWO_LABELS "80010005 0102030405" TRAILER);
    assert_answers_with("00010000 00" TWO_LABELS_USED "00010000" TRAILER);
}
END_TEST

START_TEST(return_sids_end_with_the_sender_once_and_in_the_form_of_the_request)
{
    enum form form = _i % 2 ? ENCAPSULATED : INLINE;
    request(form, _i / 2 ? "800a0034 80040030" SID_HEX ALIAS_HEX SENDER_HEX "80010010" SID_HEX
                         : "800a0024 80040020" SID_HEX ALIAS_HEX "80010010" SID_HEX);
    assert_bytes(answer() + STAMP_TLVS, "000a");
    ck_assert_uint_eq(reply_length, frame_length);
    assert_bytes(reply.frame + SRH_OFFSET - 16, SID_HEX);
    ck_assert_uint_eq(reply.frame[SRH_OFFSET], form == INLINE ? IPPROTO_UDP : IPPROTO_IPV6);
    assert_bytes(reply.frame + SRH_OFFSET + 1, "06 04 02 02 000000" SENDER_HEX ALIAS_HEX SID_HEX);
    assert_bytes(reply.frame + reply_length - 4, "00010000");
}
END_TEST

static bool follows(enum form form, unsigned sub_type, const char *entry, size_t count)
{
    uint8_t bytes[16];
    size_t length = count * unhex(entry, bytes);
    struct buffer tlvs = {0};
    buffer_printf(&tlvs, "800a%04zx 80%02x%04zx", TLV_HEADER + length, sub_type, length);
    for (size_t i = 0; i < count; i++)
        buffer_printf(&tlvs, "%s", entry);
    buffer_printf(&tlvs, "80010200 %01024d", 0);
    request(form, tlvs.bytes);
    buffer_free(&tlvs);
    bool says_so = answer()[STAMP_TLVS] == 0;
    ck_assert(says_so == (reply.layout.length > payload - frame));
    return says_so;
}

START_TEST(a_return_path_must_be_short_enough_and_possible)
{
    ck_assert(follows(PLAIN4, RETURN_LABEL_STACK, "03e85003", MAX_SEGMENTS));
    ck_assert(!follows(PLAIN4, RETURN_LABEL_STACK, "03e85003", MAX_SEGMENTS + 1));
    ck_assert(follows(ENCAPSULATED, RETURN_SEGMENT_LIST, SID_HEX, MAX_SEGMENTS));
    ck_assert(!follows(PLAIN6, RETURN_SEGMENT_LIST, SID_HEX, MAX_SEGMENTS + 1));
    ck_assert(!follows(PLAIN4, RETURN_SEGMENT_LIST, SID_HEX, 1));
    ck_assert(!follows(PLAIN6, RETURN_SEGMENT_LIST, "ff020000 00000000 00000000 00000001", 1));
}
END_TEST

START_TEST(a_prefix_set_agrees_with_a_plain_search)
{
    struct rng rng = {1};
    struct prefix_list list = {0};
    for (int i = 0; i < 40; i++) {
        struct address address = address_from_id(rng_below(&rng, 1024));
        struct prefix prefix = prefix_of(&address, 26 + rng_below(&rng, 7));
        prefix_list_add(&list, &prefix);
    }
    struct prefix_set set = set_of("::/0");
    prefix_set_add(&set, &list);
    for (uint32_t id = 0; id < 1100; id++) {
        struct address address = address_from_id(id);
        struct prefix host = host_prefix(&address);
        ck_assert(prefix_set_has(&set, &address) == prefix_list_covers(&list, &host));
    }
    prefix_set_free(&set);
    free(list.items);
}
END_TEST

static bool passes_filter(void)
{
    char *text = reflect_filter(OWN_MAC, STAMP_PORT, &reflection.own_addresses);
    pcap_t *pcap = pcap_open_dead(DLT_EN10MB, MAX_PACKET);
    struct bpf_program program;
    ck_assert_msg(pcap_compile(pcap, &program, text, 1, 0) == 0, "%s", pcap_geterr(pcap));
    struct pcap_pkthdr header = {.caplen = frame_length, .len = frame_length};
    bool passes = pcap_offline_filter(&program, &header, frame);
    pcap_freecode(&program);
    pcap_close(pcap);
    free(text);
    return passes;
}

START_TEST(the_capture_filter_passes_only_requests)
{
    request(_i, "");
    ck_assert(passes_filter());
    payload[-5]++; /* the destination port */
    ck_assert(!passes_filter());
    request(_i, "");
    frame[5]++;
    ck_assert(!passes_filter());

    const char *other = _i == PLAIN4 ? SENDER4 : SENDER6;
    request_between(_i, other, other, "");
    ck_assert(!passes_filter());
    request_between(_i, _i == PLAIN4 ? HOST4 : ALIAS6, other, "");
    ck_assert(!passes_filter());
    if (_i >= INLINE) {
        request(_i, "");
        frame[SRH_OFFSET + 3] = 1; /* Segments Left */
        ck_assert(!passes_filter() && take() == REFLECT_IGNORED);
    }
}
END_TEST

void add_reflector_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start, end);
    tcase_add_loop_test(tests, every_form_of_request_is_reflected, 0, FORMS);
    tcase_add_test(tests, only_allowed_strangers_are_answered_and_only_for_own_addresses);
    tcase_add_test(tests, other_frames_are_ignored_and_not_counted);
    tcase_add_test(tests, a_checksum_left_to_offload_passes_but_none_over_ipv6_does_not);
    tcase_add_test(tests, a_vlan_is_left_to_its_own_interface);
    tcase_add_test(tests, a_reflection_is_not_reflected);
    tcase_add_test(tests, the_largest_request_is_answered_and_no_larger);
    tcase_add_test(tests, a_session_is_two_addresses_and_an_id);
    tcase_add_test(tests, sessions_end_when_idle_or_no_longer_allowed);
    tcase_add_test(tests, a_full_table_drops_the_longest_idle);
    tcase_add_test(tests, the_rate_limit_is_shared_and_what_it_drops_was_received);
    tcase_add_test(tests, a_stall_restarts_all_counts_once);
    tcase_add_test(tests, no_two_replies_span_a_gap_in_capture);
    tcase_add_loop_test(tests, tlvs_go_back_with_the_right_flags, 0, COUNT_OF(TLV_CASES));
    tcase_add_test(tests, an_own_destination_node_becomes_the_source);
    tcase_add_test(tests, a_request_for_no_reply_is_only_counted);
    tcase_add_loop_test(tests, return_labels_are_paid_for_from_the_end_of_the_padding, 0, INLINE);
    tcase_add_loop_test(tests, return_sids_end_with_the_sender_once_and_in_the_form_of_the_request,
                        0, 4);
    tcase_add_test(tests, a_return_path_must_be_short_enough_and_possible);
    tcase_add_test(tests, a_prefix_set_agrees_with_a_plain_search);
    tcase_add_loop_test(tests, the_capture_filter_passes_only_requests, 0, FORMS);
}
