/*
 * The probe's payload: an unauthenticated STAMP test packet (RFC 8762 section 4.2.1) with a
 * session identifier, and last of its TLVs (RFC 8972) our own. docs/probes.md has the layout.
 */
#ifndef PROBE_STAMP_H
#define PROBE_STAMP_H

#include <openssl/types.h>

#include "fabric/loss_detail.h"
#include "probe/probe.h"
#include "probe/stamp_wire.h"

/* With no TLV but our own. */
#define STAMP_LENGTH 64

struct stamp_session {
    EVP_CIPHER_CTX *cipher; /* holds a random key that never leaves the process */
    uint32_t tag;           /* public; ends every probe, for the capture filter */
    uint8_t *paddings;      /* the longest of each kind */
};

struct stamp {
    uint32_t sequence;
    uint32_t path;
    int64_t wall_ns;
};

/* What goes between the fixed fields and our own TLV. */
struct filling {
    const uint8_t *request_tlvs; /* for a reflector; they start with Direct Measurement */
    size_t request_length;
    uint32_t sent_count;   /* for that TLV */
    size_t padding_length; /* of the Extra Padding TLV with its header; 0 for none */
    enum padding padding;
};

bool stamp_session_start(struct stamp_session *session, struct error *error);
void stamp_session_end(struct stamp_session *session);

struct filter_text {
    char text[64];
};

/* For pcap. It matches a frame's last bytes, which works behind any tags, labels and headers. */
struct filter_text stamp_filter(const struct stamp_session *session);

/* Returns the length. */
size_t stamp_write(const struct stamp_session *session, const struct stamp *stamp,
                   const struct filling *filling, uint8_t *payload);

/* The path that a payload claims, unchecked; NONE if it is too short for one. */
uint32_t stamp_claimed_path(const uint8_t *payload, size_t length);

/* False unless this session wrote these three fields. Other bytes may have changed. */
bool stamp_read(const struct stamp_session *session, const uint8_t *payload, size_t length,
                bool is_reflected, struct stamp *stamp);

/* Whether a loop's payload, once read, is all as it was written. */
bool stamp_is_intact(const struct stamp_session *session, const uint8_t *payload, size_t length,
                     enum padding padding);

struct reflection {
    struct reflector_counts counts;
    int64_t held_ns; /* by the reflector */
    uint8_t ttl;     /* with which the probe reached it */
    bool is_intact;  /* its padding */
};

/* False unless the reflector kept counts, and sent its reply the way that it was asked to. */
bool stamp_read_reflection(const struct stamp_session *session, const uint8_t *payload,
                           size_t length, enum padding padding, struct reflection *reflection);

#endif
