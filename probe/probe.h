/* One probe, from its sending to its fate. */
#ifndef PROBE_PROBE_H
#define PROBE_PROBE_H

#include <stdint.h>

enum fate {
    FATE_STRUCK_OUT,
    FATE_UNANSWERED,
    FATE_ANSWERED,
    FATE_DETOURED,
    FATE_CORRUPTED,
    FATE_LOST_FORWARD, /* on its way to a reflector */
    FATE_LOST_ON_RETURN,
};

/* What a reflector has counted on the path so far: RFC 8972 section 4.5. */
struct reflector_counts {
    uint32_t received, sent;
};

struct probe {
    int64_t sent_ns;
    uint32_t path, turn;
    uint16_t size; /* of a large one; else 0 */
    uint8_t fate;
    bool is_untimed; /* its round trip includes a wait in the sender */

    float rtt_us;
    struct reflector_counts reflector;
};

#endif
