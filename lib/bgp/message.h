/* The frame of a BGP message, and the small messages: RFC 4271 section 4, RFC 2918. */
#ifndef BGP_MESSAGE_H
#define BGP_MESSAGE_H

#include "base/buffer.h"
#include "base/cursor.h"
#include "base/error.h"
#include "bgp/protocol.h"

#define HEADER_LENGTH 19
#define MAX_MESSAGE 4096

enum message_type {
    MESSAGE_OPEN = 1,
    MESSAGE_UPDATE,
    MESSAGE_NOTIFICATION,
    MESSAGE_KEEPALIVE,
    MESSAGE_REFRESH,
};

/* A NOTIFICATION's code, times 256, and subcode. */
enum notice_code {
    BAD_MARKER = 0x101,
    BAD_LENGTH,
    BAD_TYPE,
    BAD_OPEN = 0x200,
    BAD_VERSION,
    BAD_PEER_AS,
    BAD_IDENTIFIER,
    BAD_PARAMETER,
    BAD_HOLD_TIME = 0x206,
    BAD_CAPABILITY,
    BAD_ATTRIBUTE_LIST = 0x301,
    UNKNOWN_WELL_KNOWN,
    BAD_OPTIONAL_ATTRIBUTE = 0x309,
    BAD_NETWORK,
    HOLD_TIMER_EXPIRED = 0x400,
    UNEXPECTED_IN_OPEN_SENT = 0x501,
    UNEXPECTED_IN_OPEN_CONFIRM,
    UNEXPECTED_IN_ESTABLISHED,
    TOO_MANY_PREFIXES = 0x601,
    SHUTTING_DOWN,
    CONNECTION_COLLISION = 0x607,
};

/* Why a session must end. */
struct notice {
    enum notice_code code;
    const char *cause; /* for the log; a literal */
    struct cursor data;
};

/* False, for `return refuse(...)`. */
static inline bool refuse(struct notice *notice, enum notice_code code, const char *cause)
{
    *notice = (struct notice){.code = code, .cause = cause};
    return false;
}

struct header {
    enum message_type type;
    size_t length; /* of the whole message */
};

/* `bytes` has at least HEADER_LENGTH. A notice borrows from them. */
bool header_read(const uint8_t *bytes, size_t most_length, struct header *header,
                 struct notice *notice);

/* Returns where the message starts, for message_end. */
size_t message_begin(struct buffer *out, enum message_type type);
void message_end(struct buffer *out, size_t start);

void keepalive_write(struct buffer *out);
void notification_write(struct buffer *out, const struct notice *notice);

/* Words a NOTIFICATION's body, with any shutdown message in it (RFC 9003). */
void notification_describe(struct cursor body, struct error *text);

/* FAMILY_COUNT if it asks for nothing that we speak. */
enum family refresh_read(struct cursor body);

#endif
