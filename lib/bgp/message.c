#include "bgp/message.h"

#include <string.h>

#include "base/memory.h"

#define MARKER_LENGTH 16
#define MARKER "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"
#define RESETTING 0x604

bool header_read(const uint8_t *bytes, size_t most_length, struct header *header,
                 struct notice *notice)
{
    static const size_t least_lengths[] = {0, 29, 23, 21, HEADER_LENGTH, 23};
    if (memcmp(bytes, MARKER, MARKER_LENGTH) != 0)
        return refuse(notice, BAD_MARKER, "a message does not start with BGP's marker");
    struct cursor in = cursor_over(bytes + MARKER_LENGTH, 3);
    header->length = cursor_u16(&in);
    uint8_t type = cursor_u8(&in);
    if (!type || type >= COUNT_OF(least_lengths)) {
        *notice = (struct notice){BAD_TYPE, "a message is of an unknown type",
                                  cursor_over(bytes + MARKER_LENGTH + 2, 1)};
        return false;
    }
    header->type = type;
    if (header->length < least_lengths[type] ||
        header->length > (type == MESSAGE_KEEPALIVE ? HEADER_LENGTH : most_length)) {
        *notice = (struct notice){BAD_LENGTH, "a message has an impossible length",
                                  cursor_over(bytes + MARKER_LENGTH, 2)};
        return false;
    }
    return true;
}

size_t message_begin(struct buffer *out, enum message_type type)
{
    size_t start = out->length;
    buffer_append(out, MARKER, MARKER_LENGTH);
    buffer_number(out, type, 3);
    return start;
}

void message_end(struct buffer *out, size_t start)
{
    store_number((uint8_t *)out->bytes + start + MARKER_LENGTH, out->length - start, 2);
}

void keepalive_write(struct buffer *out)
{
    message_end(out, message_begin(out, MESSAGE_KEEPALIVE));
}

void notification_write(struct buffer *out, const struct notice *notice)
{
    size_t start = message_begin(out, MESSAGE_NOTIFICATION), room = MAX_MESSAGE - HEADER_LENGTH - 2;
    buffer_number(out, notice->code, 2);
    buffer_append(out, notice->data.next, notice->data.left < room ? notice->data.left : room);
    message_end(out, start);
}

static const char *meaning_of(unsigned code)
{
    static const struct {
        unsigned code;
        const char *meaning;
    } meanings[] = {
        {BAD_VERSION, "it does not speak BGP version 4"},
        {BAD_PEER_AS, "it expects another AS number of us"},
        {BAD_IDENTIFIER, "it refuses our router ID"},
        {BAD_HOLD_TIME, "it refuses our hold time"},
        {BAD_CAPABILITY, "it needs a capability or address family that we do not offer"},
        {TOO_MANY_PREFIXES, "we sent it too many prefixes"},
        {SHUTTING_DOWN, "it is shutting the session down"},
        {0x603, "it no longer has us as a neighbour"},
        {RESETTING, "it is resetting the session"},
        {0x605, "it rejects the connection"},
        {0x606, "its configuration has changed"},
        {CONNECTION_COLLISION, "another connection takes over"},
        {0x100, "it found an error in a message header"},
        {BAD_OPEN, "it refuses our OPEN"},
        {0x300, "it found an error in an UPDATE"},
        {HOLD_TIMER_EXPIRED, "its hold timer expired"},
        {0x500, "it did not expect our message"},
    };
    for (size_t i = 0; i < COUNT_OF(meanings); i++)
        if (meanings[i].code == code || meanings[i].code == (code & 0xff00))
            return meanings[i].meaning;
    return "it ends the session";
}

void notification_describe(struct cursor body, struct error *text)
{
    unsigned code = cursor_u16(&body);
    struct cursor message = cursor_part(&body, cursor_u8(&body));
    char words[UINT8_MAX + 1] = "";
    for (size_t i = 0; (code == SHUTTING_DOWN || code == RESETTING) && i < message.left; i++)
        words[i] = (char)(message.next[i] >= ' ' && message.next[i] <= '~' ? message.next[i] : '?');
    error_set(text, "%s (notification %u/%u)%s%s", meaning_of(code), code >> 8, code & 0xff,
              *words ? ": " : "", words);
}

enum family refresh_read(struct cursor body)
{
    unsigned afi = cursor_u16(&body), subtype = cursor_u8(&body);
    return subtype ? FAMILY_COUNT : family_from_wire(afi, cursor_u8(&body));
}
