#include "bgp/link_state.h"

#include "base/labels.h"

#define PROTOCOL_BGP 7
#define IDENTIFIER_LENGTH 8
#define IPV6_LENGTH 16
#define END_X 5 /* the behaviour's number: RFC 8986 section 10.2 */

enum { LINK_NLRI = 2, SRV6_SID_NLRI = 6 };
enum { LABEL_IS_VALUE = 0x80, LABEL_IS_LOCAL = 0x40, LABEL_PERSISTS = 0x10 };
enum { SID_IS_OF_SET = 0x40, SID_PERSISTS = 0x20 };

enum tlv_type {
    LOCAL_NODE = 256,
    REMOTE_NODE,
    LINK_IDENTIFIERS,
    IPV4_INTERFACE,
    IPV4_NEIGHBOUR,
    IPV6_INTERFACE,
    IPV6_NEIGHBOUR,
    NODE_AS = 512,
    NODE_ROUTER_ID = 516,
    SRV6_SID = 518,
    PEER_NODE_SID = 1101,
    PEER_ADJ_SID,
    PEER_SET_SID,
    SRV6_END_X_SID = 1106,
    SRV6_BEHAVIOUR = 1250,
    SRV6_PEER_NODE,
};

/* A failed cursor if the list is cut short. */
static struct cursor take_tlv(struct cursor *list, unsigned *type)
{
    *type = cursor_u16(list);
    return cursor_part(list, cursor_u16(list));
}

/* Moves the list past the first TLV of the type; a failed cursor if there is none. */
static struct cursor seek(struct cursor *list, enum tlv_type wanted)
{
    for (unsigned type; list->left && !list->failed;) {
        struct cursor value = take_tlv(list, &type);
        if (type == wanted)
            return value;
    }
    return (struct cursor){.failed = true};
}

static struct cursor find(struct cursor list, enum tlv_type wanted)
{
    return seek(&list, wanted);
}

struct cursor link_state_take(struct cursor *list)
{
    struct cursor rest = *list;
    cursor_u16(&rest);
    return cursor_part(list, 4U + cursor_u16(&rest));
}

bool link_state_is_framed(struct cursor attribute)
{
    for (unsigned type; attribute.left && !attribute.failed;)
        take_tlv(&attribute, &type);
    return !attribute.failed;
}

static uint32_t number_in(struct cursor value)
{
    return value.left == 4 ? cursor_u32(&value) : 0;
}

static struct bgp_node node_in(struct cursor descriptors)
{
    return (struct bgp_node){number_in(find(descriptors, NODE_AS)),
                             number_in(find(descriptors, NODE_ROUTER_ID))};
}

static struct address address_in(struct cursor value, int family)
{
    struct address address = {0};
    if (value.left == (family == AF_INET ? 4 : IPV6_LENGTH))
        address = address_from_bytes(family, value.next);
    return address.family && address_is_unicast(&address) && !address_is_link_local(&address)
               ? address
               : (struct address){0};
}

/* The label is in the low 20 bits. A SID of four bytes is an index, which is passed over. */
static uint32_t label_in(struct cursor value)
{
    cursor_take(&value, 4);
    uint32_t label = value.left == 3 ? (uint32_t)cursor_number(&value, 3) & LAST_LABEL : 0;
    return label >= FIRST_LABEL ? label : 0;
}

static void read_link(struct cursor descriptors, struct cursor attribute, struct peering *peering)
{
    struct cursor identifiers = find(descriptors, LINK_IDENTIFIERS);
    struct cursor end_x = find(attribute, SRV6_END_X_SID);
    peering->peer = node_in(find(descriptors, REMOTE_NODE));
    peering->is_adjacency =
        find(attribute, PEER_NODE_SID).failed &&
        (!identifiers.failed || !end_x.failed || !find(attribute, PEER_ADJ_SID).failed);
    peering->link_id = cursor_u32(&identifiers);
    peering->local = address_in(find(descriptors, IPV4_INTERFACE), AF_INET);
    if (!peering->local.family)
        peering->local = address_in(find(descriptors, IPV6_INTERFACE), AF_INET6);
    peering->address = address_in(find(descriptors, IPV4_NEIGHBOUR), AF_INET);
    peering->address6 = address_in(find(descriptors, IPV6_NEIGHBOUR), AF_INET6);
    peering->label =
        label_in(find(attribute, peering->is_adjacency ? PEER_ADJ_SID : PEER_NODE_SID));
    peering->set_label = label_in(find(attribute, PEER_SET_SID));
    cursor_take(&end_x, 6);
    if (peering->is_adjacency)
        peering->sid6 = address_in(cursor_part(&end_x, IPV6_LENGTH), AF_INET6);
}

static bool read_sid(struct cursor descriptors, struct cursor *attribute, struct peering *peering)
{
    struct cursor value = seek(attribute, SRV6_PEER_NODE);
    bool is_set = cursor_u32(&value) >> 24 & SID_IS_OF_SET;
    peering->peer.asn = cursor_u32(&value);
    peering->peer.router_id = cursor_u32(&value);
    *(is_set ? &peering->set_sid6 : &peering->sid6) =
        address_in(find(descriptors, SRV6_SID), AF_INET6);
    return !value.failed;
}

bool peering_next(struct peering_walk *walk, struct peering *peering)
{
    unsigned type;
    struct cursor whole = walk->nlri, descriptors = take_tlv(&whole, &type);
    bool is_ours = cursor_u8(&descriptors) == PROTOCOL_BGP;
    cursor_take(&descriptors, IDENTIFIER_LENGTH);
    if (walk->is_done || !is_ours || !link_state_is_framed(descriptors))
        return false;
    *peering = (struct peering){.border = node_in(find(descriptors, LOCAL_NODE))};
    walk->is_done = type != SRV6_SID_NLRI;
    if (type == LINK_NLRI)
        read_link(descriptors, walk->attribute, peering);
    else if (type != SRV6_SID_NLRI || !read_sid(descriptors, &walk->attribute, peering))
        return false;
    return peering->border.router_id && peering->peer.asn && peering->peer.router_id;
}

static void put_header(struct buffer *out, unsigned type, size_t length)
{
    buffer_number(out, type, 2);
    buffer_number(out, length, 2);
}

static void put_node(struct buffer *out, enum tlv_type type, struct bgp_node node)
{
    put_header(out, type, 16);
    put_header(out, NODE_AS, 4);
    buffer_number(out, node.asn, 4);
    put_header(out, NODE_ROUTER_ID, 4);
    buffer_number(out, node.router_id, 4);
}

/* Link-local addresses are not to be carried: RFC 9552 section 5.2.2. */
static void put_end(struct buffer *out, enum tlv_type type, int family,
                    const struct address *address)
{
    if (address->family != family || address_is_link_local(address))
        return;
    put_header(out, type, address_length(address));
    buffer_append(out, address->bytes, address_length(address));
}

static void put_label(struct buffer *out, enum tlv_type type, uint32_t label)
{
    if (!label)
        return;
    put_header(out, type, 7);
    buffer_number(out, LABEL_IS_VALUE | LABEL_IS_LOCAL | LABEL_PERSISTS, 1);
    buffer_number(out, label, 6); /* after the weight and two reserved bytes */
}

static size_t begin_nlri(struct buffer *out, unsigned type, struct bgp_node border)
{
    put_header(out, type, 0);
    size_t start = out->length;
    buffer_number(out, PROTOCOL_BGP, 1);
    buffer_number(out, 0, IDENTIFIER_LENGTH);
    put_node(out, LOCAL_NODE, border);
    return start;
}

static void end_nlri(struct buffer *out, size_t start)
{
    store_number((uint8_t *)out->bytes + start - 2, out->length - start, 2);
}

void peering_write_link(struct buffer *nlri, struct buffer *attribute,
                        const struct peering *peering)
{
    size_t start = begin_nlri(nlri, LINK_NLRI, peering->border);
    put_node(nlri, REMOTE_NODE, peering->peer);
    if (peering->is_adjacency) {
        put_header(nlri, LINK_IDENTIFIERS, 8);
        buffer_number(nlri, (uint64_t)peering->link_id << 32, 8);
    }
    put_end(nlri, IPV4_INTERFACE, AF_INET, &peering->local);
    put_end(nlri, IPV4_NEIGHBOUR, AF_INET, &peering->address);
    put_end(nlri, IPV6_INTERFACE, AF_INET6, &peering->local);
    put_end(nlri, IPV6_NEIGHBOUR, AF_INET6, &peering->address6);
    end_nlri(nlri, start);

    put_label(attribute, peering->is_adjacency ? PEER_ADJ_SID : PEER_NODE_SID, peering->label);
    put_label(attribute, PEER_SET_SID, peering->set_label);
    if (peering->is_adjacency && peering->sid6.family) {
        put_header(attribute, SRV6_END_X_SID, 6 + IPV6_LENGTH);
        buffer_number(attribute, END_X, 2);
        buffer_number(attribute, (uint32_t)SID_PERSISTS << 24, 4);
        buffer_append(attribute, peering->sid6.bytes, IPV6_LENGTH);
    }
}

void peering_write_sid(struct buffer *nlri, struct buffer *attribute, struct bgp_node border,
                       const struct address *sid)
{
    size_t start = begin_nlri(nlri, SRV6_SID_NLRI, border);
    put_end(nlri, SRV6_SID, AF_INET6, sid);
    end_nlri(nlri, start);
    put_header(attribute, SRV6_BEHAVIOUR, 4);
    buffer_number(attribute, END_X << 16, 4);
}

void peering_add_peer(struct buffer *attribute, struct bgp_node peer, bool is_set)
{
    put_header(attribute, SRV6_PEER_NODE, 12);
    buffer_number(attribute, (uint32_t)(SID_PERSISTS | (is_set ? SID_IS_OF_SET : 0)) << 24, 4);
    buffer_number(attribute, peer.asn, 4);
    buffer_number(attribute, peer.router_id, 4);
}
