/* Makes and sends a batch of probes. */
#include <errno.h>
#include <string.h>

#include "probe/engine_state.h"

/* 0 where a large probe would be no larger than a small one. */
static uint16_t choose_size(struct engine *engine, uint32_t path)
{
    uint16_t least = frame_least_large(&engine->frames, path);
    uint16_t most = engine->exits[engine->assignment->paths[path].uplink].large_size;
    return most < least
               ? 0
               : size_search_next(&engine->tallies.memories[path].sizes, &engine->tallies.size_hint,
                                  least, most, &engine->rota.rng);
}

/* Enters the probe in the ledger. */
static struct frame_order next_order(struct engine *engine, int64_t now_ns)
{
    uint32_t path = rota_next(&engine->rota), turn = engine->states[path].turn++;
    struct shape shape = engine->variety.shapes[variety_shape(&engine->variety, path, turn)];
    struct probe probe = {now_ns, path, turn, shape.padding ? choose_size(engine, path) : 0};
    return (struct frame_order){
        .stamp = {ledger_enter(&engine->ledger, &probe), path, now_ns + engine->wall_offset_ns},
        .shape = shape,
        .flow = variety_flow(&engine->variety, path, turn),
        .turn = turn,
        .size = probe.size,
    };
}

void engine_send(struct engine *engine, uint32_t count, int64_t now_ns)
{
    uint32_t uplinks[BATCH], first_sequence = (uint32_t)engine->ledger.next;
    uint8_t *frame = engine->batch;
    for (uint32_t i = 0; i < count; i++) {
        struct frame_order order = next_order(engine, now_ns);
        uplinks[i] = engine->assignment->paths[order.stamp.path].uplink;
        engine->vectors[i] =
            (struct iovec){frame, frame_write(&engine->frames, &engine->session, &order, frame)};
        frame += engine->vectors[i].iov_len;
    }
    for (uint32_t start = 0, end = 0; start < count;) {
        const struct exit *exit = &engine->exits[uplinks[start]];
        while (end < count && uplinks[end] == uplinks[start])
            end++;
        uint32_t sent = port_send(exit->port, engine->messages + start, end - start);
        start += sent;
        engine->has_sent |= sent > 0;
        if (sent)
            continue;
        if (log_limit_allows(&engine->send_failure_log))
            log_warning("cannot send on %s: %s", exit->gateway.interface, strerror(errno));
        ledger_send_failed(&engine->ledger, first_sequence + start++);
    }
    ledger_note_departure(&engine->ledger, count, monotonic_ns());
    engine->sent_since_drain += count;
}
