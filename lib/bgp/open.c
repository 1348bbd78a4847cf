#include "bgp/open.h"

#define BGP_VERSION 4
#define CAPABILITIES_PARAMETER 2
#define EXTENDED_PARAMETERS 255
#define AFI_IPV6 2
#define PATH_IDS_RECEIVE 1U
#define PATH_IDS_SEND 2U

enum capability {
    MULTIPROTOCOL = 1,
    ROUTE_REFRESH = 2,
    EXTENDED_NEXT_HOP = 5,
    MULTIPLE_LABELS = 8,
    GRACEFUL_RESTART = 64,
    FOUR_BYTE_AS = 65,
    ADD_PATH = 69,
};

/* Each of these capabilities is a list of a family and a number. */
static void read_family_entry(enum capability code, struct cursor *value, struct open *open)
{
    size_t width = code == EXTENDED_NEXT_HOP ? 2 : 1;
    unsigned afi = cursor_u16(value);
    enum family family = family_from_wire(afi, (unsigned)cursor_number(value, width));
    uint64_t number = cursor_number(value, width);
    if (family == FAMILY_COUNT || value->failed)
        return;
    if (code == EXTENDED_NEXT_HOP && number == AFI_IPV6)
        open->takes_ipv6_next_hop |= family_bit(family);
    if (code == MULTIPLE_LABELS && number > 1 && !open->most_labels[family])
        open->most_labels[family] = (uint8_t)number;
    if (code == ADD_PATH && number <= (PATH_IDS_RECEIVE | PATH_IDS_SEND)) {
        open->receives_path_ids |= number & PATH_IDS_RECEIVE ? family_bit(family) : 0;
        open->sends_path_ids |= number & PATH_IDS_SEND ? family_bit(family) : 0;
    }
}

static bool read_capabilities(struct cursor in, struct open *open, bool *names_families)
{
    while (in.left && !in.failed) {
        enum capability code = cursor_u8(&in);
        struct cursor value = cursor_part(&in, cursor_u8(&in));
        if (code == MULTIPROTOCOL) {
            uint32_t word = cursor_u32(&value);
            open->families |= family_bit(family_from_wire(word >> 16, word & 0xff)) & ALL_FAMILIES;
            *names_families = true;
        } else if (code == FOUR_BYTE_AS) {
            open->asn = cursor_u32(&value);
            open->has_four_byte_as = true;
        } else if (code == EXTENDED_NEXT_HOP || code == MULTIPLE_LABELS || code == ADD_PATH) {
            while (value.left && !value.failed)
                read_family_entry(code, &value, open);
        }
        in.failed |= value.failed;
    }
    return !in.failed;
}

static bool read_parameters(struct cursor body, struct open *open, struct notice *notice)
{
    size_t length = cursor_u8(&body), width = 1;
    if (length && body.left && *body.next == EXTENDED_PARAMETERS) {
        cursor_u8(&body);
        length = cursor_u16(&body);
        width = 2;
    }
    if (body.failed || length != body.left)
        return refuse(notice, BAD_OPEN, "its OPEN's parameters do not fill the message");
    bool names_families = false;
    while (body.left) {
        uint8_t type = cursor_u8(&body);
        struct cursor value = cursor_part(&body, cursor_number(&body, width));
        if (!body.failed && type != CAPABILITIES_PARAMETER)
            return refuse(notice, BAD_PARAMETER, "its OPEN has an unknown parameter");
        if (!read_capabilities(value, open, &names_families))
            return refuse(notice, BAD_OPEN, "its OPEN has a malformed capability");
    }
    if (!names_families)
        open->families = family_bit(IPV4_UNICAST);
    return true;
}

bool open_read(struct cursor body, struct open *open, struct notice *notice)
{
    static const uint8_t own_version[] = {0, BGP_VERSION};
    *open = (struct open){0};
    if (cursor_u8(&body) != BGP_VERSION) {
        *notice = (struct notice){BAD_VERSION, "it does not speak BGP version 4",
                                  cursor_over(own_version, sizeof own_version)};
        return false;
    }
    open->asn = cursor_u16(&body);
    open->hold_seconds = cursor_u16(&body);
    open->router_id = cursor_u32(&body);
    return read_parameters(body, open, notice);
}

static void write_family_entry(struct buffer *out, enum capability code, enum family family,
                               unsigned number)
{
    size_t width = code == EXTENDED_NEXT_HOP ? 2 : 1;
    buffer_number(out, family_afi(family), 2);
    buffer_number(out, code == MULTIPROTOCOL ? 0 : family_safi(family), width);
    buffer_number(out, number, width);
}

static unsigned entry_number(const struct open *open, enum capability code, enum family family)
{
    if (code == EXTENDED_NEXT_HOP)
        return family_in(open->takes_ipv6_next_hop, family) ? AFI_IPV6 : 0;
    if (code == MULTIPLE_LABELS)
        return open->most_labels[family];
    return (family_in(open->receives_path_ids, family) ? PATH_IDS_RECEIVE : 0) |
           (family_in(open->sends_path_ids, family) ? PATH_IDS_SEND : 0);
}

static void write_capability(struct buffer *out, enum capability code, struct buffer *value)
{
    buffer_number(out, code, 1);
    buffer_number(out, value->length, 1);
    buffer_append(out, value->bytes, value->length);
    value->length = 0;
}

static void write_capabilities(struct buffer *out, const struct open *open)
{
    static const enum capability lists[] = {EXTENDED_NEXT_HOP, MULTIPLE_LABELS, ADD_PATH};
    struct buffer value = {0};
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        if (family_in(open->families, family)) {
            write_family_entry(&value, MULTIPROTOCOL, family, family_safi(family));
            write_capability(out, MULTIPROTOCOL, &value);
        }
    }
    write_capability(out, ROUTE_REFRESH, &value);
    /* With no family in it, this asks for End-of-RIB and no more: RFC 4724 section 3. */
    buffer_number(&value, 0, 2);
    write_capability(out, GRACEFUL_RESTART, &value);
    if (open->has_four_byte_as) {
        buffer_number(&value, open->asn, 4);
        write_capability(out, FOUR_BYTE_AS, &value);
    }
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++) {
        for (enum family family = 0; family < FAMILY_COUNT; family++)
            if (family_in(open->families, family) && entry_number(open, lists[i], family))
                write_family_entry(&value, lists[i], family, entry_number(open, lists[i], family));
        if (value.length)
            write_capability(out, lists[i], &value);
    }
    buffer_free(&value);
}

void open_write(struct buffer *out, const struct open *open)
{
    struct buffer capabilities = {0};
    write_capabilities(&capabilities, open);
    size_t start = message_begin(out, MESSAGE_OPEN);
    buffer_number(out, BGP_VERSION, 1);
    buffer_number(out, open->asn > UINT16_MAX ? AS_TRANS : open->asn, 2);
    buffer_number(out, open->hold_seconds, 2);
    buffer_number(out, open->router_id, 4);
    buffer_number(out, 2 + capabilities.length, 1);
    buffer_number(out, CAPABILITIES_PARAMETER, 1);
    buffer_number(out, capabilities.length, 1);
    buffer_append(out, capabilities.bytes, capabilities.length);
    message_end(out, start);
    buffer_free(&capabilities);
}

struct dialect negotiate(const struct open *own, const struct open *other)
{
    struct dialect dialect = {
        .families = own->families & other->families,
        .receives_path_ids = own->receives_path_ids & other->sends_path_ids,
        .sends_path_ids = own->sends_path_ids & other->receives_path_ids,
        .sends_ipv6_next_hop = other->takes_ipv6_next_hop,
        .has_four_byte_as = own->has_four_byte_as && other->has_four_byte_as,
        .is_external = own->asn != other->asn,
    };
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        dialect.most_labels[family] = own->most_labels[family] ? other->most_labels[family] : 0;
    return dialect;
}
