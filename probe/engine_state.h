/* State shared by the parts of the engine; not for use outside it. */
#ifndef PROBE_ENGINE_STATE_H
#define PROBE_ENGINE_STATE_H

#include "base/log.h"
#include "probe/engine.h"
#include "probe/exit.h"
#include "probe/frame.h"
#include "probe/ledger.h"
#include "probe/rota.h"

#define BATCH 64

struct path_state {
    uint32_t turn;
    bool has_answered, is_tight;
};

struct engine {
    const struct assignment *assignment;
    struct engine_settings settings;
    struct exit *exits; /* one an uplink */
    struct stamp_session session;
    struct frame_set frames;
    struct variety variety;
    struct rota rota;
    struct pacer pacer;
    uint32_t top_rate; /* lower during a warm-up */
    bool is_paused;    /* so there is no lost time to make up for */

    /* A probe passes through these in turn. */
    struct ledger ledger;
    struct echoes echoes;
    struct tallies tallies;

    struct path_state *states;
    uint32_t answered_paths;
    bool has_sent;

    int64_t expected_ns; /* when the clock should next be read, at the latest */
    int64_t wall_offset_ns;
    int64_t drained_ns;
    uint32_t sent_since_drain;
    struct log_limit send_failure_log;

    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];
    uint8_t batch[BATCH * (ETHERNET_LENGTH + MAX_PACKET)];
};

/* engine_send.c */
void engine_send(struct engine *engine, uint32_t count, int64_t now_ns);

/* engine_receive.c: a port_handler, whose context is the engine. */
void engine_take_frame(void *context, const uint8_t *frame, size_t length, int64_t arrival_wall_ns);

#endif
