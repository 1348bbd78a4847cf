/* One router's BMP stream. */
#include <stdio.h>

#include "bgp/bmp.h"
#include "tests/fuzz/consume.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct bmp_reader reader = {0};
    struct view view = {0};
    struct feed *monitor =
        view_add_feed(&view, &(struct feed){.kind = FEED_MONITOR, .is_live = true});
    struct error error;
    size_t length;
    for (struct cursor in = cursor_over(data, size); in.left >= BMP_HEADER_LENGTH &&
                                                     bmp_length(in.next, &length, &error) &&
                                                     length <= in.left;) {
        struct bmp_message message;
        if (!bmp_read(&reader, cursor_part(&in, length), &message, &error))
            continue;
        struct bmp_peer *peer = message.peer;
        if (message.type == BMP_INITIATION)
            snprintf(monitor->name, sizeof monitor->name, "%s", message.system_name);
        if (message.type == BMP_PEER_UP) {
            monitor->router_id = peer->sent.router_id;
            peer->user = view_add_feed(
                &view,
                &(struct feed){FEED_NEIGHBOUR, "", peer->received.router_id, peer->received.asn,
                               peer->address, peer->received.asn != peer->sent.asn, monitor, true});
        }
        if (message.update)
            consume_update(&view, peer ? peer->user : NULL, message.update);
    }
    bmp_reader_free(&reader);
    consume_view(&view);
    return 0;
}
