/*
 * The probe's payload: an unauthenticated STAMP test packet (RFC 8762 section 4.2.1) with a
 * session identifier and one experimental TLV (RFC 8972). docs/probes.md has the layout.
 */
#ifndef PROBE_STAMP_H
#define PROBE_STAMP_H

#include <openssl/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"
#include "probe/stamp_wire.h"

#define STAMP_LENGTH 64

struct stamp_session {
    EVP_CIPHER_CTX *cipher; /* holds a random key that never leaves the process */
    uint32_t tag;           /* public; ends every probe, for the capture filter */
};

struct stamp {
    uint32_t sequence;
    uint32_t path;
    int64_t wall_ns;
};

bool stamp_session_start(struct stamp_session *session, struct error *error);
void stamp_session_end(struct stamp_session *session);

struct filter_text {
    char text[64];
};

/* For pcap. It matches a frame's last bytes, which works behind any tags, labels and headers. */
struct filter_text stamp_filter(const struct stamp_session *session);

void stamp_write(const struct stamp_session *session, const struct stamp *stamp,
                 uint8_t payload[static STAMP_LENGTH]);

/* False unless this session wrote exactly these bytes. */
bool stamp_read(const struct stamp_session *session, const uint8_t *payload, size_t length,
                struct stamp *stamp);

#endif
