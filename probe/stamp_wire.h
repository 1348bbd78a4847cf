/* STAMP's unauthenticated packets and their TLVs: RFC 8762 section 4, RFC 8972 and RFC 9503. */
#ifndef PROBE_STAMP_WIRE_H
#define PROBE_STAMP_WIRE_H

#include "base/buffer.h"
#include "base/clock.h"
#include "base/cursor.h"

#define STAMP_PORT 862

enum stamp_offset {
    STAMP_SEQUENCE = 0,
    STAMP_TIMESTAMP = 4,
    STAMP_ERROR_ESTIMATE = 12,
    STAMP_SESSION_ID = 14,
    /* A sender leaves these zero, and a reflector fills them. */
    STAMP_RECEIVE_TIMESTAMP = 16,
    STAMP_SENDER_SEQUENCE = 24, /* and its timestamp and error estimate after it */
    STAMP_SENDER_TTL = 40,
    STAMP_TLVS = 44,
};

#define UNSYNCHRONISED_NTP 0x0001 /* S and Z clear; a multiplier of 0 is not allowed */

/* Flags, type, and two bytes of length. */
#define TLV_HEADER 4
#define TLV_UNRECOGNISED 0x80 /* a sender sets it, and a reflector that knows the TLV clears it */
#define TLV_MALFORMED 0x40

enum stamp_tlv {
    TLV_EXTRA_PADDING = 1,
    TLV_DIRECT_MEASUREMENT = 5,
    TLV_DESTINATION_NODE = 9,
    TLV_RETURN_PATH = 10,
    TLV_EXPERIMENTAL = 240,
};

enum return_path_sub_tlv {
    RETURN_CONTROL_CODE = 1,
    RETURN_ADDRESS = 2,
    RETURN_LABEL_STACK = 3,
    RETURN_SEGMENT_LIST = 4,
};

/* Three counts: sent by the sender, received by the reflector, and sent by it. */
#define DIRECT_MEASUREMENT_LENGTH 12

#define NTP_UNIX_OFFSET UINT32_C(2208988800)

/* As a sender writes it. The length is that of the whole TLV. */
static inline void store_tlv_header(uint8_t header[static TLV_HEADER], uint8_t type, size_t length)
{
    header[0] = TLV_UNRECOGNISED;
    header[1] = type;
    store_number(header + 2, length - TLV_HEADER, 2);
}

static inline void store_ntp_time(uint8_t field[static 8], int64_t wall_ns)
{
    /* Rounded up, so that reading it back gives the same nanosecond. */
    store_number(field, (uint64_t)(wall_ns / SECOND) + NTP_UNIX_OFFSET, 4);
    store_number(field + 4, (((uint64_t)(wall_ns % SECOND) << 32) + SECOND - 1) / SECOND, 4);
}

static inline int64_t cursor_ntp_time(struct cursor *in)
{
    uint32_t seconds = cursor_u32(in) - NTP_UNIX_OFFSET; /* wraps rightly when NTP's era ends */
    return seconds * SECOND + (int64_t)((uint64_t)cursor_u32(in) * SECOND >> 32);
}

#endif
