/*
 * Prints what the decoders make of a byte stream on standard input, a line of JSON a message.
 *
 * usage: decode bmp
 *        decode bgp [path-ids | two-byte | OTHER_DIRECTION]
 * BGP is read in the dialect that the first OPEN of each direction gives.
 */
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "bgp/as_path.h"
#include "bgp/bmp.h"
#include "bgp/link_state.h"
#include "bgp/prefix_sid.h"
#include "bgp/tunnel.h"

static struct buffer read_all(FILE *file)
{
    struct buffer bytes = {0};
    char block[BUFSIZ];
    for (size_t length; file && (length = fread(block, 1, sizeof block, file));)
        buffer_append(&bytes, block, length);
    return bytes;
}

static json_t *change_json(const struct route_change *change)
{
    json_t *route =
        json_pack("{sssssI}", "prefix", prefix_format(&change->nlri.prefix).text, "family",
                  family_name(change->family), "path_id", (json_int_t)change->nlri.path_id);
    const struct attribute_view *view = change->attributes;
    if (!view)
        return route;
    struct peering_walk peerings = {change->nlri.link_state,
                                    attributes_find(view, LINK_STATE_ATTRIBUTE)};
    if (change->family == LINK_STATE)
        json_object_set_new(route, "is_peering",
                            json_boolean(peering_next(&peerings, &(struct peering){0})));
    json_t *labels = put_list(route, "labels"), *path = put_list(route, "as_path");
    for (uint32_t i = 0; i < change->nlri.stack.depth; i++)
        json_array_append_new(labels, json_integer(change->nlri.stack.labels[i]));
    for (struct as_walk walk = {view->as_path}; as_walk_next(&walk);)
        json_array_append_new(path, json_integer(walk.asn));
    put_address(route, "next_hop", &view->fields.next_hop);
    put_address(route, "link_local", &view->fields.link_local);
    put_count(route, "originator", view->fields.originator_id);
    struct prefix_sid sid;
    uint64_t metric;
    if (change->index != NONE)
        put_count(route, "index", change->index);
    if (prefix_sid_read(attributes_find(view, PREFIX_SID), &sid))
        put_srgb(route, &sid.srgb);
    if (attributes_aigp(view, &metric))
        put_count(route, "aigp", metric);
    return route;
}

static void put_update(json_t *line, struct update *update)
{
    const struct attribute_reader *reader = &update->attributes;
    json_t *routes = put_list(line, "routes"), *kept = put_list(line, "attributes");
    for (struct route_change change; update_next(update, &change);)
        json_array_append_new(routes, change_json(&change));
    struct cursor others = cursor_over(reader->others.bytes, reader->others.length);
    struct tunnel tunnel;
    for (struct attribute attribute; attribute_next(&others, &attribute);) {
        json_array_append_new(kept, json_integer(attribute.type));
        if (attribute.type == TUNNEL_ENCAPSULATION && tunnel_read(&attribute.value, &tunnel))
            put_count(line, "tunnel", tunnel.type);
    }
    put_text(line, "complaint", reader->damage ? reader->complaint.message : NULL);
    put_text(line, "end_of_rib",
             update->end_of_rib < FAMILY_COUNT ? family_name(update->end_of_rib) : NULL);
}

static bool take_message(struct cursor *in, struct header *header, struct cursor *body,
                         struct notice *notice)
{
    const uint8_t *bytes = cursor_take(in, HEADER_LENGTH);
    if (bytes && !header_read(bytes, MAX_MESSAGE, header, notice))
        return false;
    *body = cursor_part(in, bytes ? header->length - HEADER_LENGTH : 0);
    return !in->failed || refuse(notice, BAD_LENGTH, "cut short");
}

static bool first_open(struct cursor in, struct open *open)
{
    struct header header = {0};
    struct cursor body;
    struct notice notice;
    return take_message(&in, &header, &body, &notice) && header.type == MESSAGE_OPEN &&
           open_read(body, open, &notice);
}

static void decode_bgp(struct cursor in, struct cursor other, const char *hint)
{
    static struct update update;
    struct dialect dialect = {ALL_FAMILIES, strcmp(hint, "path-ids") ? 0 : ALL_FAMILIES,
                              .has_four_byte_as = strcmp(hint, "two-byte") != 0};
    struct open sender, receiver;
    if (first_open(in, &sender) && first_open(other, &receiver))
        dialect = negotiate(&receiver, &sender);
    while (in.left) {
        struct header header = {0};
        struct cursor body;
        struct notice notice = {0};
        struct error text;
        bool is_framed = take_message(&in, &header, &body, &notice);
        json_t *line = json_pack("{si}", "type", header.type);
        if (is_framed && header.type == MESSAGE_OPEN && open_read(body, &sender, &notice))
            json_object_update_new(line,
                                   json_pack("{sIsi}", "asn", (json_int_t)sender.asn, "most_labels",
                                             sender.most_labels[IPV4_LABELED]));
        if (is_framed && header.type == MESSAGE_UPDATE &&
            update_read(&update, body, &dialect, &notice))
            put_update(line, &update);
        if (is_framed && header.type == MESSAGE_NOTIFICATION) {
            notification_describe(body, &text);
            put_text(line, "meaning", text.message);
        }
        put_text(line, "refused", notice.cause);
        print_json_line(stdout, line);
        in.left = is_framed ? in.left : 0;
    }
    update_free(&update);
}

static void decode_bmp(struct cursor in)
{
    static struct bmp_reader reader;
    while (in.left >= BMP_HEADER_LENGTH) {
        struct error error;
        struct bmp_message message = {0};
        size_t length;
        bool is_framed = bmp_length(in.next, &length, &error) &&
                         (length <= in.left || FAIL(&error, "cut short"));
        bool ok = is_framed && bmp_read(&reader, cursor_part(&in, length), &message, &error);
        json_t *line = json_pack("{si}", "type", message.type);
        if (ok && message.update)
            put_update(line, message.update);
        put_text(line, "refused", ok ? NULL : error.message);
        print_json_line(stdout, line);
        in.left = is_framed ? in.left : 0;
    }
    bmp_reader_free(&reader);
}

int main(int argc, char **argv)
{
    const char *hint = argc > 2 ? argv[2] : "";
    FILE *file = *hint == '/' ? fopen(hint, "rb") : NULL;
    struct buffer stream = read_all(stdin), other = read_all(file);
    if (file)
        fclose(file);
    if (argc > 1 && !strcmp(argv[1], "bmp"))
        decode_bmp(cursor_over(stream.bytes, stream.length));
    else
        decode_bgp(cursor_over(stream.bytes, stream.length), cursor_over(other.bytes, other.length),
                   hint);
    buffer_free(&stream);
    buffer_free(&other);
    return 0;
}
