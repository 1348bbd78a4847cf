#include "bgp/bmp.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

#define BMP_VERSION 3
#define SYSTEM_NAME_TLV 2
#define GLOBAL_PEER 0
#define LOCAL_RIB_PEER 3
#define MOST_PEERS 4096

enum peer_flag { IS_IPV6 = 0x80, POST_POLICY = 0x40, TWO_BYTE_AS = 0x20, ADJ_RIB_OUT = 0x10 };

bool bmp_length(const uint8_t *header, size_t *length, struct error *error)
{
    struct cursor in = cursor_over(header, BMP_HEADER_LENGTH);
    unsigned version = cursor_u8(&in);
    *length = cursor_u32(&in);
    if (version != BMP_VERSION)
        return FAIL(error, "it is not BMP version %d (the first byte is %u)", BMP_VERSION, version);
    return (*length >= BMP_HEADER_LENGTH && *length <= BMP_MAX_MESSAGE) ||
           FAIL(error, "a message claims to have %zu bytes", *length);
}

static struct address read_address(const uint8_t bytes[static 16], unsigned flags)
{
    return flags & IS_IPV6 ? address_from_bytes(AF_INET6, bytes)
                           : address_from_bytes(AF_INET, bytes + 12);
}

static void copy_bytes(struct cursor *in, uint8_t *to, size_t length)
{
    const uint8_t *bytes = cursor_take(in, length);
    if (bytes)
        memcpy(to, bytes, length);
}

/* Returns the flags. Those of the router's own table mean other things, and are left out. */
static unsigned read_peer_header(struct cursor *in, struct bmp_peer *peer)
{
    *peer = (struct bmp_peer){.key.type = cursor_u8(in)};
    unsigned flags = cursor_u8(in);
    flags = peer->key.type == LOCAL_RIB_PEER ? 0 : flags;
    copy_bytes(in, peer->key.distinguisher, sizeof peer->key.distinguisher);
    copy_bytes(in, peer->key.address, sizeof peer->key.address);
    peer->received.asn = cursor_u32(in);
    copy_bytes(in, peer->key.router_id, sizeof peer->key.router_id);
    cursor_take(in, 8);
    peer->address = read_address(peer->key.address, flags);
    peer->is_global = peer->key.type == GLOBAL_PEER;
    /* Only link-local addresses can repeat, and some routers forget a lost peer's identifier. */
    if (!address_is_link_local(&peer->address))
        memset(peer->key.router_id, 0, sizeof peer->key.router_id);
    return flags;
}

static bool take_bgp_message(struct cursor *in, enum message_type type, struct cursor *body,
                             struct error *error)
{
    struct header header;
    struct notice notice;
    const uint8_t *bytes = cursor_take(in, HEADER_LENGTH);
    if (bytes && !header_read(bytes, UINT16_MAX, &header, &notice))
        return FAIL(error, "%s", notice.cause);
    if (bytes && header.type != type)
        return FAIL(error, "it holds a BGP message of the wrong type");
    *body = cursor_part(in, bytes ? header.length - HEADER_LENGTH : 0);
    return !in->failed || FAIL(error, "its BGP message is cut short");
}

static bool take_open(struct cursor *in, struct open *open, struct error *error)
{
    struct cursor body;
    struct notice notice;
    return take_bgp_message(in, MESSAGE_OPEN, &body, error) &&
           (open_read(body, open, &notice) || FAIL(error, "%s", notice.cause));
}

static bool read_peer_up(struct bmp_reader *reader, struct cursor in, struct bmp_peer *named,
                         unsigned flags, struct bmp_message *message, struct error *error)
{
    uint8_t local[16] = {0};
    copy_bytes(&in, local, sizeof local);
    cursor_take(&in, 4);
    named->local_address = read_address(local, flags);
    if (!take_open(&in, &named->sent, error) || !take_open(&in, &named->received, error))
        return FAIL_WITHIN(error, "Peer Up");
    if (message->peer) {
        named->user = message->peer->user;
    } else if (reader->peers.count < MOST_PEERS) {
        message->peer = xcalloc(1, sizeof *message->peer);
        table_add(&reader->peers, message->peer, &named->key, sizeof named->key);
    } else {
        return FAIL(error, "it reports more than %d peers", MOST_PEERS);
    }
    *message->peer = *named;
    return true;
}

static bool read_routes(struct bmp_reader *reader, struct cursor in, unsigned flags,
                        struct bmp_message *message, struct error *error)
{
    const struct bmp_peer *peer = message->peer;
    struct dialect *dialect = &reader->dialect;
    message->is_post_policy = flags & POST_POLICY;
    message->is_received = !(flags & ADJ_RIB_OUT);
    *dialect = !peer                  ? (struct dialect){0}
               : message->is_received ? negotiate(&peer->sent, &peer->received)
                                      : negotiate(&peer->received, &peer->sent);
    /* Routers encode afresh what they report, and may file labeled routes under unicast. */
    dialect->families = ALL_FAMILIES;
    dialect->may_lack_next_hop = true;
    dialect->has_four_byte_as = !(flags & TWO_BYTE_AS);

    struct cursor body;
    struct notice notice;
    if (!take_bgp_message(&in, MESSAGE_UPDATE, &body, error) ||
        !(update_read(&reader->update, body, dialect, &notice) || FAIL(error, "%s", notice.cause)))
        return FAIL_WITHIN(error, "Route Monitoring");
    message->update = &reader->update;
    return true;
}

static bool read_information(struct cursor in, struct bmp_message *message, struct error *error)
{
    while (in.left) {
        unsigned type = cursor_u16(&in);
        struct cursor value = cursor_part(&in, cursor_u16(&in));
        if (in.failed)
            return FAIL(error, "an Initiation message is cut short");
        bool is_name = type == SYSTEM_NAME_TLV && value.left < sizeof message->system_name;
        for (size_t i = 0; is_name && i < value.left; i++)
            is_name = value.next[i] > ' ' && value.next[i] <= '~';
        if (is_name) {
            memcpy(message->system_name, value.next, value.left);
            message->system_name[value.left] = '\0';
        }
    }
    return true;
}

bool bmp_read(struct bmp_reader *reader, struct cursor bytes, struct bmp_message *message,
              struct error *error)
{
    free(reader->departed);
    reader->departed = NULL;
    cursor_take(&bytes, BMP_HEADER_LENGTH - 1);
    *message = (struct bmp_message){.type = cursor_u8(&bytes)};
    if (message->type == BMP_INITIATION)
        return read_information(bytes, message, error);
    if (message->type > BMP_PEER_UP)
        return true;

    struct bmp_peer named;
    unsigned flags = read_peer_header(&bytes, &named);
    if (bytes.failed)
        return FAIL(error, "a per-peer header is cut short");
    message->peer = table_find(&reader->peers, &named.key, sizeof named.key, 0);
    if (message->type == BMP_PEER_UP)
        return read_peer_up(reader, bytes, &named, flags, message, error);
    if (message->type == BMP_ROUTE_MONITORING)
        return read_routes(reader, bytes, flags, message, error);
    if (message->type == BMP_PEER_DOWN && message->peer) {
        table_remove(&reader->peers, message->peer, &named.key, sizeof named.key);
        reader->departed = message->peer;
    }
    return true;
}

void bmp_reader_free(struct bmp_reader *reader)
{
    table_free(&reader->peers);
    free(reader->departed);
    update_free(&reader->update);
}
