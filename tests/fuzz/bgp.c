/* A stream of BGP messages without their markers. Each OPEN starts another peer's session. */
#include <string.h>

#include "bgp/open.h"
#include "tests/fuzz/consume.h"

static struct feed *start_session(struct view *view, const struct open *open,
                                  struct dialect *dialect)
{
    static const struct open own = {
        100, 1, 90, ALL_FAMILIES, ALL_FAMILIES, 0, ALL_FAMILIES, {0, 0, 8, 8}, true};
    *dialect = negotiate(&own, open);
    return view_add_feed(view, &(struct feed){.name = "peer",
                                              .router_id = open->router_id,
                                              .asn = open->asn,
                                              .is_external = dialect->is_external,
                                              .is_live = true});
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct update update;
    struct dialect dialect = {ALL_FAMILIES, .has_four_byte_as = true};
    struct view view = {0};
    struct feed *feed = NULL;
    uint8_t front[HEADER_LENGTH];
    memset(front, 0xff, sizeof front);
    for (struct cursor in = cursor_over(data, size); in.left >= 3;) {
        struct header header;
        struct notice notice;
        struct open open;
        struct error text;
        memcpy(front + HEADER_LENGTH - 3, cursor_take(&in, 3), 3);
        if (!header_read(front, MAX_MESSAGE, &header, &notice) ||
            header.length - HEADER_LENGTH > in.left)
            break;
        struct cursor body = cursor_part(&in, header.length - HEADER_LENGTH);
        if (header.type == MESSAGE_OPEN && open_read(body, &open, &notice))
            feed = start_session(&view, &open, &dialect);
        else if (header.type == MESSAGE_UPDATE && update_read(&update, body, &dialect, &notice))
            consume_update(&view, feed, &update);
        else if (header.type == MESSAGE_NOTIFICATION)
            notification_describe(body, &text);
        else if (header.type == MESSAGE_REFRESH)
            refresh_read(body);
    }
    consume_view(&view);
    return 0;
}
