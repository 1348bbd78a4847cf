#include "tests/fuzz/consume.h"

#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "bgp/as_path.h"
#include "bgp/tunnel.h"
#include "bgp/update_write.h"
#include "correlate/overlay.h"
#include "fabric/topology_file.h"

#define REQUIRE(condition)                                                                         \
    ((condition) ? (void)0 : (printf("failed: %s\n", #condition), fflush(stdout), abort()))

static void send_on(const struct route_change *change, bool has_four_byte_as)
{
    static struct update echo;
    struct dialect dialect = {ALL_FAMILIES, ALL_FAMILIES, ALL_FAMILIES,
                              ALL_FAMILIES, {0, 0, 8, 8}, has_four_byte_as};
    struct buffer out = {0};
    struct update_writer writer = {&dialect, &out};
    struct nlri nlri = change->nlri;
    nlri.stack.depth = change->attributes ? nlri.stack.depth : 0;
    update_begin(&writer, change->family, change->attributes, change->index, &(struct rewrite){0});
    bool fits = update_add(&writer, &nlri);
    update_flush(&writer);
    if (fits &&
        (!change->attributes || (change->attributes->fields.next_hop.family &&
                                 address_is_unicast(&change->attributes->fields.next_hop)))) {
        struct notice notice;
        struct route_change back;
        REQUIRE(out.length <= MAX_MESSAGE);
        REQUIRE(update_read(&echo,
                            cursor_over(out.bytes + HEADER_LENGTH, out.length - HEADER_LENGTH),
                            &dialect, &notice));
        REQUIRE(echo.attributes.damage != ROUTES_WITHDRAWN && update_next(&echo, &back));
        REQUIRE(!prefix_compare(&back.nlri.prefix, &nlri.prefix) &&
                back.nlri.path_id == nlri.path_id);
        REQUIRE(back.nlri.stack.depth == nlri.stack.depth &&
                !back.attributes == !change->attributes);
        REQUIRE(back.nlri.link_state.left == nlri.link_state.left);
        REQUIRE(back.index == change->index);
        REQUIRE(!back.attributes || as_path_length(back.attributes->as_path) ==
                                        as_path_length(change->attributes->as_path));
    }
    update_writer_free(&writer);
    buffer_free(&out);
}

/* As a gateway passes on the tunnels of another. */
static void copy_tunnels(const struct route_change *change)
{
    struct buffer out = {0};
    struct tunnel tunnel;
    if (change->attributes)
        tunnels_copy(&out, attributes_find(change->attributes, TUNNEL_ENCAPSULATION), 7);
    for (struct cursor value = cursor_over(out.bytes, out.length); value.left;)
        REQUIRE(tunnel_read(&value, &tunnel));
    buffer_free(&out);
}

void consume_update(struct view *view, struct feed *feed, struct update *update)
{
    unsigned count = 0;
    for (struct route_change change; update_next(update, &change); count++) {
        if (feed)
            view_apply(view, feed, &change, false);
        if (!count)
            copy_tunnels(&change);
        if (count < 4)
            send_on(&change, count % 2 != update->dialect->has_four_byte_as);
    }
}

void consume_view(struct view *view)
{
    struct learned learned;
    learn_topology(view, &(struct learn_hints){0}, &learned);
    struct topology *whole = overlay_file(&learned, learned.topology, NULL, false);
    json_t *json = topology_json(whole);
    char *line = json_line(json);
    struct buffer text = {0};
    buffer_printf(&text, "%s", line);
    free(line);
    json_decref(json);
    struct document document;
    struct error error = {{0}};
    struct topology *again =
        document_parse(&document, "learned", &text, &error) && whole->node_count
            ? topology_from_document(&document, false, &error)
            : NULL;
    if (!again && whole->node_count)
        puts(error.message);
    REQUIRE(!whole->node_count || (again && again->link_count == whole->link_count));
    topology_free(again);
    topology_free(whole);
    document_free(&document);
    learned_free(&learned);
    view_free(view);
}
