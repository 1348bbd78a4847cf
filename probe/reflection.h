/*
 * Which frames a stateful STAMP session-reflector answers, and with what: RFC 8762 section 4.3.
 * Pure: the caller brings the frames and the clocks, and sends the replies.
 */
#ifndef PROBE_REFLECTION_H
#define PROBE_REFLECTION_H

#include "probe/fence.h"
#include "probe/port.h"
#include "probe/reflect_sessions.h"

/* A later reply would find that its sender has given the probe up. */
#define LONGEST_WAIT (100 * MILLISECOND)

/* Set the first three, and the fence if there is one, and zero the rest. */
struct reflection {
    uint16_t udp_port;
    uint32_t rate; /* replies a second; at least 1 */
    struct prefix_set own_addresses;

    struct fence fence; /* for return paths */
    struct prefix_set allowed;
    struct session_table sessions;
    struct header_builder builder;
    int64_t bucket_full_ns;             /* when the rate limit will have all its tokens back */
    int64_t gap_wall_ns, stall_wall_ns; /* when each was last noticed */
};

struct captured_frame {
    const uint8_t *bytes;
    size_t length;
    const uint8_t *own_mac; /* of the interface that it came by */
    int64_t captured_wall_ns;
};

struct reply {
    struct address sender; /* known unless the outcome is REFLECT_IGNORED */
    uint8_t *frame;        /* within `room` */
    struct header_layout layout;
    struct datagram datagram;
    struct reflected_session *session;
    uint8_t room[MAX_HEADERS + MAX_PACKET];
};

enum reflect_outcome {
    REFLECT_IGNORED, /* not a request to this host */
    REFLECT_NOT_ALLOWED,
    /* From here on, the request counts as received. */
    REFLECT_WITHHELD, /* it wants no reply, or came before a gap */
    REFLECT_TOO_LATE,
    REFLECT_OVER_RATE,
    REFLECT_READY,
};

enum reflect_outcome reflection_take(struct reflection *reflection,
                                     const struct captured_frame *frame, int64_t now_ns,
                                     int64_t now_wall_ns, struct reply *reply);

/* Stamps a ready reply with the time of sending, and returns the frame's length. */
size_t reply_finish(struct reply *reply, int64_t now_wall_ns);

/* Call once it has gone out, and before anything else is done with the reflection. */
void reply_count_sent(const struct reply *reply);

/* Takes over `allowed`. */
void reflection_allow(struct reflection *reflection, struct prefix_set allowed);

/*
 * Requests may have gone unseen, which senders would take for loss on the way here. Restarts all
 * counts, and answers nothing captured until now, so that no two replies' counts span the gap.
 */
void reflection_note_gap(struct reflection *reflection, int64_t now_wall_ns);

void reflection_free(struct reflection *reflection);

#endif
