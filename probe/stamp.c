#include "probe/stamp.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/cursor.h"
#include "base/log.h"

enum offset {
    SEQUENCE = 0,
    TIMESTAMP = 4,
    ERROR_ESTIMATE = 12,
    SESSION_ID = 14,
    TLV = 44,
    PATH = 48,
    CHECK = 52,
    TAG = 60,
};

#define BLOCK 16

bool stamp_session_start(struct stamp_session *session, struct error *error)
{
    struct {
        uint8_t key[BLOCK];
        uint32_t tag;
    } random;
    if (getrandom(&random, sizeof random, 0) != sizeof random)
        return FAIL(error, "cannot get random bytes: %s", strerror(errno));
    session->tag = random.tag | 1; /* its low half is the session identifier, which is not 0 */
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
    session->cipher = NULL;
}

struct filter_text stamp_filter(const struct stamp_session *session)
{
    struct filter_text filter;
    snprintf(filter.text, sizeof filter.text, "inbound and ether[len - 4 : 4] = 0x%x",
             session->tag);
    return filter;
}

/*
 * The fields that vary fill exactly one block, and a block cipher on a single block is a
 * pseudorandom function: a sound MAC for a fraction of what HMAC costs.
 */
static void write_check(const struct stamp_session *session, uint8_t payload[static STAMP_LENGTH])
{
    uint8_t fields[BLOCK], check[BLOCK];
    memcpy(fields, payload + SEQUENCE, ERROR_ESTIMATE - SEQUENCE);
    memcpy(fields + ERROR_ESTIMATE, payload + PATH, CHECK - PATH);
    int length;
    if (!EVP_EncryptUpdate(session->cipher, check, &length, fields, BLOCK))
        log_fatal("AES failed");
    memcpy(payload + CHECK, check, TAG - CHECK);
}

void stamp_write(const struct stamp_session *session, const struct stamp *stamp,
                 uint8_t payload[static STAMP_LENGTH])
{
    memset(payload, 0, STAMP_LENGTH);
    store_number(payload + SEQUENCE, stamp->sequence, 4);
    store_ntp_time(payload + TIMESTAMP, stamp->wall_ns);
    store_number(payload + ERROR_ESTIMATE, UNSYNCHRONISED_NTP, 2);
    store_number(payload + SESSION_ID, session->tag, 2);
    payload[TLV] = TLV_UNRECOGNISED;
    payload[TLV + 1] = TLV_EXPERIMENTAL;
    store_number(payload + TLV + 2, STAMP_LENGTH - PATH, 2);
    store_number(payload + PATH, stamp->path, 4);
    store_number(payload + TAG, session->tag, 4);
    write_check(session, payload);
}

bool stamp_read(const struct stamp_session *session, const uint8_t *payload, size_t length,
                struct stamp *stamp)
{
    if (length != STAMP_LENGTH)
        return false;
    struct cursor in = cursor_over(payload, length);
    stamp->sequence = cursor_u32(&in);
    stamp->wall_ns = cursor_ntp_time(&in);
    cursor_take(&in, PATH - ERROR_ESTIMATE);
    stamp->path = cursor_u32(&in);

    uint8_t expected[STAMP_LENGTH];
    stamp_write(session, stamp, expected);
    return memcmp(expected, payload, CHECK) == 0 &&
           CRYPTO_memcmp(expected + CHECK, payload + CHECK, STAMP_LENGTH - CHECK) == 0;
}
