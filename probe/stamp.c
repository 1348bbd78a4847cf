#include "probe/stamp.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>

#include "base/intern.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/rng.h"
#include "probe/port.h"

/* In our own TLV, from its header. */
enum own_offset { PATH = 4, CHECK = 8, TAG = 16, OWN_LENGTH = 20 };

#define BLOCK 16
#define SESSION_IDS 0xffff /* 0 is none */

static uint8_t *padding_bytes(const struct stamp_session *session, enum padding padding)
{
    return session->paddings + (size_t)padding * MAX_PACKET;
}

static void make_paddings(struct stamp_session *session)
{
    struct rng rng = {0};
    session->paddings = xcalloc(PADDINGS, MAX_PACKET);
    memset(padding_bytes(session, PADDING_ONES), 0xff, MAX_PACKET);
    memset(padding_bytes(session, PADDING_ALTERNATING), 0x55, MAX_PACKET);
    for (size_t i = 0; i < MAX_PACKET; i++)
        padding_bytes(session, PADDING_RANDOM)[i] = (uint8_t)rng_next(&rng);
}

bool stamp_session_start(struct stamp_session *session, struct error *error)
{
    struct {
        uint8_t key[BLOCK];
        uint32_t tag;
    } random;
    if (getrandom(&random, sizeof random, 0) != sizeof random)
        return FAIL(error, "cannot get random bytes: %s", strerror(errno));
    session->tag = random.tag | 1; /* its low half is the loops' session identifier */
    make_paddings(session);
    session->cipher = EVP_CIPHER_CTX_new();
    bool ok = session->cipher &&
              EVP_EncryptInit_ex(session->cipher, EVP_aes_128_ecb(), NULL, random.key, NULL) &&
              EVP_CIPHER_CTX_set_padding(session->cipher, 0);
    OPENSSL_cleanse(&random, sizeof random);
    return ok || FAIL(error, "OpenSSL offers no AES-128");
}

void stamp_session_end(struct stamp_session *session)
{
    EVP_CIPHER_CTX_free(session->cipher);
    free(session->paddings);
    *session = (struct stamp_session){0};
}

struct filter_text stamp_filter(const struct stamp_session *session)
{
    struct filter_text filter;
    snprintf(filter.text, sizeof filter.text, "inbound and ether[len - 4 : 4] = 0x%x",
             session->tag);
    return filter;
}

/*
 * The sequence number, time and path fill exactly one block, and a block cipher on a single block
 * is a pseudorandom function: a sound MAC for a fraction of what HMAC costs.
 */
static void make_check(const struct stamp_session *session, const uint8_t *sequence_and_time,
                       const uint8_t *own_tlv, uint8_t check[static BLOCK])
{
    uint8_t fields[BLOCK];
    memcpy(fields, sequence_and_time, STAMP_ERROR_ESTIMATE);
    memcpy(fields + STAMP_ERROR_ESTIMATE, own_tlv + PATH, CHECK - PATH);
    int length;
    if (!EVP_EncryptUpdate(session->cipher, check, &length, fields, BLOCK))
        log_fatal("AES failed");
}

static void write_fixed_fields(uint32_t session_id, uint8_t payload[static STAMP_TLVS])
{
    memset(payload, 0, STAMP_TLVS);
    store_number(payload + STAMP_ERROR_ESTIMATE, UNSYNCHRONISED_NTP, 2);
    store_number(payload + STAMP_SESSION_ID, session_id, 2);
}

size_t stamp_write(const struct stamp_session *session, const struct stamp *stamp,
                   const struct filling *filling, uint8_t *payload)
{
    /* A reflector counts by session, so each path to one has its own. */
    write_fixed_fields(filling->request_length
                           ? 1 + (session->tag % SESSION_IDS + stamp->path) % SESSION_IDS
                           : session->tag,
                       payload);
    store_number(payload + STAMP_SEQUENCE, stamp->sequence, 4);
    store_ntp_time(payload + STAMP_TIMESTAMP, stamp->wall_ns);
    uint8_t *next = payload + STAMP_TLVS, check[BLOCK];
    if (filling->request_length) {
        memcpy(next, filling->request_tlvs, filling->request_length);
        store_number(next + TLV_HEADER, filling->sent_count, 4);
        next += filling->request_length;
    }
    if (filling->padding_length) {
        store_tlv_header(next, TLV_EXTRA_PADDING, filling->padding_length);
        memcpy(next + TLV_HEADER, padding_bytes(session, filling->padding),
               filling->padding_length - TLV_HEADER);
        next += filling->padding_length;
    }
    store_tlv_header(next, TLV_EXPERIMENTAL, OWN_LENGTH);
    store_number(next + PATH, stamp->path, 4);
    make_check(session, payload, next, check);
    memcpy(next + CHECK, check, TAG - CHECK);
    store_number(next + TAG, session->tag, 4);
    return (size_t)(next + OWN_LENGTH - payload);
}

uint32_t stamp_claimed_path(const uint8_t *payload, size_t length)
{
    if (length < STAMP_LENGTH)
        return NONE;
    struct cursor in = cursor_over(payload + length - OWN_LENGTH + PATH, 4);
    return cursor_u32(&in);
}

bool stamp_read(const struct stamp_session *session, const uint8_t *payload, size_t length,
                bool is_reflected, struct stamp *stamp)
{
    if (length < STAMP_LENGTH || length > MAX_PACKET)
        return false;
    const uint8_t *fields = payload + (is_reflected ? STAMP_SENDER_SEQUENCE : STAMP_SEQUENCE);
    const uint8_t *own_tlv = payload + length - OWN_LENGTH;
    struct cursor in = cursor_over(fields, STAMP_ERROR_ESTIMATE);
    stamp->sequence = cursor_u32(&in);
    stamp->wall_ns = cursor_ntp_time(&in);
    stamp->path = stamp_claimed_path(payload, length);
    uint8_t check[BLOCK];
    make_check(session, fields, own_tlv, check);
    /* As whole words, so that the time taken says nothing of how much matched. */
    uint64_t expected, found;
    memcpy(&expected, check, sizeof expected);
    memcpy(&found, own_tlv + CHECK, sizeof found);
    return found == expected;
}

static bool has_tlv_header(const uint8_t *tlv, enum stamp_tlv type, size_t length)
{
    uint8_t expected[TLV_HEADER];
    store_tlv_header(expected, type, length);
    return length >= TLV_HEADER && memcmp(tlv, expected, TLV_HEADER) == 0;
}

bool stamp_is_intact(const struct stamp_session *session, const uint8_t *payload, size_t length,
                     enum padding padding)
{
    uint8_t expected[STAMP_TLVS];
    write_fixed_fields(session->tag, expected);
    const uint8_t *tlvs = payload + STAMP_TLVS;
    size_t padded = length - STAMP_LENGTH;
    return !memcmp(expected + STAMP_ERROR_ESTIMATE, payload + STAMP_ERROR_ESTIMATE,
                   STAMP_TLVS - STAMP_ERROR_ESTIMATE) &&
           has_tlv_header(tlvs + padded, TLV_EXPERIMENTAL, OWN_LENGTH) &&
           (!padded ||
            (has_tlv_header(tlvs, TLV_EXTRA_PADDING, padded) &&
             !memcmp(tlvs + TLV_HEADER, padding_bytes(session, padding), padded - TLV_HEADER)));
}

bool stamp_read_reflection(const struct stamp_session *session, const uint8_t *payload,
                           size_t length, enum padding padding, struct reflection *reflection)
{
    struct cursor in = cursor_over(payload + STAMP_TIMESTAMP, 8);
    int64_t left_ns = cursor_ntp_time(&in);
    in = cursor_over(payload + STAMP_RECEIVE_TIMESTAMP, 8);
    *reflection = (struct reflection){.held_ns = left_ns - cursor_ntp_time(&in),
                                      .ttl = payload[STAMP_SENDER_TTL],
                                      .is_intact = true};
    bool has_counts = false, is_steered = true;
    for (in = cursor_over(payload + STAMP_TLVS, length - STAMP_LENGTH); in.left && !in.failed;) {
        bool is_honoured = !(cursor_u8(&in) & (TLV_UNRECOGNISED | TLV_MALFORMED));
        uint8_t type = cursor_u8(&in);
        struct cursor value = cursor_part(&in, cursor_u16(&in));
        if (type == TLV_DIRECT_MEASUREMENT) {
            cursor_u32(&value);
            reflection->counts.received = cursor_u32(&value);
            reflection->counts.sent = cursor_u32(&value);
            has_counts = is_honoured && !value.failed;
        } else if (type == TLV_RETURN_PATH) {
            is_steered = is_honoured;
        } else if (type == TLV_EXTRA_PADDING && value.left) {
            reflection->is_intact =
                !memcmp(value.next, padding_bytes(session, padding), value.left);
        }
    }
    return has_counts && is_steered && !in.failed;
}
