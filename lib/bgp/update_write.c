#include "bgp/update_write.h"

#include "bgp/as_path.h"
#include "bgp/message.h"
#include "bgp/origin_mark.h"
#include "bgp/prefix_sid.h"
#include "bgp/tunnel.h"

/* The header, two lengths, and a multiprotocol attribute up to its next hop. */
#define UPDATE_OVERHEAD (HEADER_LENGTH + 4 + 9)
#define NOT_TRANSITIVE 0x40 /* in an extended community's type: RFC 4360 */

/* Writes the scratch buffer as an attribute's value, and empties it. */
static void put(struct update_writer *writer, uint8_t flags, uint8_t type)
{
    struct cursor value = cursor_over(writer->scratch.bytes, writer->scratch.length);
    attribute_write(&writer->attributes, &(struct attribute){flags, type, value});
    writer->scratch.length = 0;
}

static void put_number(struct update_writer *writer, uint8_t flags, uint8_t type, uint32_t number)
{
    buffer_number(&writer->scratch, number, type == ORIGIN ? 1 : 4);
    put(writer, flags, type);
}

static void copy_extended_communities(struct update_writer *writer, struct cursor value,
                                      const struct rewrite *rewrite)
{
    while (value.left) {
        uint64_t community = cursor_number(&value, 8);
        struct origin_mark mark;
        if (!(writer->dialect->is_external && community >> 56 & NOT_TRANSITIVE) &&
            !(rewrite->drops_origin_marks && origin_mark_read(community, &mark)))
            buffer_number(&writer->scratch, community, 8);
    }
}

static void copy_value(struct update_writer *writer, struct attribute attribute, uint32_t index,
                       const struct rewrite *rewrite)
{
    struct cursor value = attribute.value;
    buffer_append(&writer->scratch, value.next, value.left);
    uint8_t *copy = (uint8_t *)writer->scratch.bytes;
    struct prefix_sid sid;
    if (attribute.type == PREFIX_SID && index != NONE && prefix_sid_read(value, &sid) &&
        sid.index_offset)
        store_number(copy + sid.index_offset, index, sizeof index);
    const uint8_t *metric = attribute.type == AIGP ? aigp_metric_in(value) : NULL;
    if (metric) {
        struct cursor in = cursor_over(metric, sizeof(uint64_t));
        uint64_t sum = cursor_number(&in, sizeof sum) + rewrite->aigp_increase;
        store_number(copy + (metric - value.next), sum < rewrite->aigp_increase ? UINT64_MAX : sum,
                     sizeof sum);
    }
}

static void put_other(struct update_writer *writer, struct attribute attribute, uint32_t index,
                      const struct rewrite *rewrite)
{
    uint8_t type = attribute.type;
    if (type == CLUSTER_LIST || (type == AIGP && rewrite->drops_aigp) ||
        (type == TUNNEL_ENCAPSULATION && rewrite->tunnels.left) ||
        ((type == PREFIX_SID || type == TUNNEL_ENCAPSULATION) && rewrite->drops_segment_routing))
        return;
    if (type == EXTENDED_COMMUNITIES) {
        copy_extended_communities(writer, attribute.value, rewrite);
        if (!writer->scratch.length)
            return;
    } else if (type == AGGREGATOR && !writer->dialect->has_four_byte_as) {
        uint32_t asn = cursor_u32(&attribute.value);
        buffer_number(&writer->scratch, asn > UINT16_MAX ? AS_TRANS : asn, 2);
        buffer_number(&writer->scratch, cursor_u32(&attribute.value), 4);
    } else {
        copy_value(writer, attribute, index, rewrite);
    }
    bool is_partial = type == PREFIX_SID && rewrite->passes_prefix_sid_as_unknown;
    put(writer, attribute.flags | (is_partial ? PARTIAL : 0), type);
}

/* Takes those below `end` from the front of `others`, so that all go out in the order of types. */
static void put_others(struct update_writer *writer, struct cursor *others, unsigned end,
                       uint32_t index, const struct rewrite *rewrite)
{
    struct attribute attribute;
    for (struct cursor rest = *others; attribute_next(&rest, &attribute) && attribute.type < end;
         *others = rest)
        put_other(writer, attribute, index, rewrite);
}

static void put_reflection(struct update_writer *writer, const struct attribute_view *view,
                           const struct rewrite *rewrite)
{
    struct cursor clusters = attributes_find(view, CLUSTER_LIST);
    if (view->fields.originator_id)
        put_number(writer, OPTIONAL, ORIGINATOR_ID, view->fields.originator_id);
    if (rewrite->prepended_cluster)
        buffer_number(&writer->scratch, rewrite->prepended_cluster, 4);
    buffer_append(&writer->scratch, clusters.next, clusters.left);
    if (writer->scratch.length)
        put(writer, OPTIONAL, CLUSTER_LIST);
}

static void put_as4(struct update_writer *writer, const struct attribute_view *view,
                    const struct rewrite *rewrite, bool has_wide_path)
{
    struct cursor aggregator = attributes_find(view, AGGREGATOR), asn = aggregator;
    if (has_wide_path) {
        as_path_write(&writer->scratch, view->as_path, rewrite->prepended_as, 4);
        put(writer, OPTIONAL | TRANSITIVE, AS4_PATH);
    }
    if (cursor_u32(&asn) > UINT16_MAX)
        attribute_write(&writer->attributes,
                        &(struct attribute){OPTIONAL | TRANSITIVE, AS4_AGGREGATOR, aggregator});
}

static void put_attributes(struct update_writer *writer, const struct attribute_view *view,
                           uint32_t index, const struct rewrite *rewrite)
{
    const struct dialect *dialect = writer->dialect;
    const struct attribute_fields *fields = &view->fields;
    struct cursor others = view->others;
    put_number(writer, TRANSITIVE, ORIGIN, fields->origin);
    bool has_wide_path = as_path_write(&writer->scratch, view->as_path, rewrite->prepended_as,
                                       dialect->has_four_byte_as ? 4 : 2);
    put(writer, TRANSITIVE, AS_PATH);
    bool is_classic = writer->family == IPV4_UNICAST && fields->next_hop.family == AF_INET;
    struct buffer *hop = is_classic ? &writer->scratch : &writer->next_hop;
    buffer_append(hop, fields->next_hop.bytes, address_length(&fields->next_hop));
    if (is_classic)
        put(writer, TRANSITIVE, NEXT_HOP);
    else if (fields->link_local.family)
        buffer_append(hop, fields->link_local.bytes, address_length(&fields->link_local));
    if (fields->has_med)
        put_number(writer, OPTIONAL, MULTI_EXIT_DISC, fields->med);
    if (!dialect->is_external)
        put_number(writer, TRANSITIVE, LOCAL_PREF, fields->local_pref);
    put_others(writer, &others, ORIGINATOR_ID, index, rewrite);
    if (!dialect->is_external)
        put_reflection(writer, view, rewrite);
    put_others(writer, &others, AS4_PATH, index, rewrite);
    if (!dialect->has_four_byte_as)
        put_as4(writer, view, rewrite, has_wide_path);
    put_others(writer, &others, TUNNEL_ENCAPSULATION, index, rewrite);
    if (rewrite->tunnels.left) {
        tunnels_copy(&writer->scratch, rewrite->tunnels,
                     family_is_labeled(writer->family) ? index : NONE);
        put(writer, OPTIONAL | TRANSITIVE, TUNNEL_ENCAPSULATION);
    }
    put_others(writer, &others, UINT8_MAX + 1, index, rewrite);
}

void update_begin(struct update_writer *writer, enum family family,
                  const struct attribute_view *attributes, uint32_t index,
                  const struct rewrite *rewrite)
{
    update_flush(writer);
    writer->family = family;
    writer->is_withdrawal = !attributes;
    writer->attributes.length = writer->next_hop.length = 0;
    if (attributes)
        put_attributes(writer, attributes, index, rewrite);
}

bool update_add(struct update_writer *writer, const struct nlri *nlri)
{
    struct buffer *route = &writer->scratch;
    nlri_write(route, writer->family, writer->dialect, nlri);
    size_t needed =
        UPDATE_OVERHEAD + writer->attributes.length + writer->next_hop.length + route->length;
    if (needed + writer->routes.length > MAX_MESSAGE)
        update_flush(writer);
    if (needed <= MAX_MESSAGE)
        buffer_append(&writer->routes, route->bytes, route->length);
    route->length = 0;
    return needed <= MAX_MESSAGE;
}

/* The multiprotocol attribute goes first, so that damage after it loses no route: RFC 7606. */
static void write_message(const struct update_writer *writer)
{
    struct buffer *out = writer->out;
    const struct buffer *routes = &writer->routes, *hop = &writer->next_hop;
    bool is_classic = writer->family == IPV4_UNICAST && !hop->length;
    size_t start = message_begin(out, MESSAGE_UPDATE);
    size_t withdrawn = is_classic && writer->is_withdrawal ? routes->length : 0;
    size_t multiprotocol = 3 + (writer->is_withdrawal ? 0 : 2 + hop->length) + routes->length;
    buffer_number(out, withdrawn, 2);
    buffer_append(out, routes->bytes, withdrawn);
    buffer_number(out, writer->attributes.length + (is_classic ? 0 : 4 + multiprotocol), 2);
    if (!is_classic) {
        buffer_number(out, OPTIONAL | EXTENDED_LENGTH, 1);
        buffer_number(out, writer->is_withdrawal ? MP_UNREACH_NLRI : MP_REACH_NLRI, 1);
        buffer_number(out, multiprotocol, 2);
        buffer_number(out, family_afi(writer->family), 2);
        buffer_number(out, family_safi(writer->family), 1);
        if (!writer->is_withdrawal) {
            buffer_number(out, hop->length, 1);
            buffer_append(out, hop->bytes, hop->length);
            buffer_number(out, 0, 1);
        }
        buffer_append(out, routes->bytes, routes->length);
    }
    buffer_append(out, writer->attributes.bytes, writer->attributes.length);
    if (is_classic && !writer->is_withdrawal)
        buffer_append(out, routes->bytes, routes->length);
    message_end(out, start);
}

void update_flush(struct update_writer *writer)
{
    if (writer->routes.length)
        write_message(writer);
    writer->routes.length = 0;
}

void update_writer_free(struct update_writer *writer)
{
    buffer_free(&writer->attributes);
    buffer_free(&writer->next_hop);
    buffer_free(&writer->routes);
    buffer_free(&writer->scratch);
}

void end_of_rib_write(struct buffer *out, enum family family)
{
    write_message(&(struct update_writer){.out = out, .family = family, .is_withdrawal = true});
}
