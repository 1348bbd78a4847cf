/* Probe frames: each path's headers are built once, and sending only patches a copy. */
#ifndef PROBE_FRAME_H
#define PROBE_FRAME_H

#include "fabric/assignment.h"
#include "probe/headers.h"
#include "probe/stamp.h"

/* The largest that a small probe can be: all headers, and a return path with room to take it. */
#define MAX_SMALL_FRAME (3 * MAX_HEADERS + STAMP_LENGTH)

struct frame_template {
    uint32_t start; /* in the set's bytes: the headers, then any TLVs for a reflector */
    struct header_layout layout;
    uint16_t request_length, least_padding;
};

/* Starts zeroed, but for the first two. */
struct frame_set {
    const struct assignment *assignment;
    bool encapsulates;
    struct buffer bytes;
    struct frame_template *templates;
    uint32_t count;
    size_t capacity;
    struct header_builder builder;
};

/* The segments of a leg, not yet compressed. */
struct steering leg_steering(const struct assignment *assignment, const struct leg *leg);

/* Adds the assignment's next path. */
bool frame_set_add(struct frame_set *set, const struct frame_ends *ends, struct error *error);
void frame_set_free(struct frame_set *set);

/* Gives each label of an MPLS path only the TTL that it needs: see hop_check.h. */
void frame_tighten(struct frame_set *set, uint32_t path);

/* The least size of a large probe, in bytes after the Ethernet header. */
uint16_t frame_least_large(const struct frame_set *set, uint32_t path);

struct frame_order {
    struct stamp stamp;
    struct shape shape;
    struct flow flow;
    uint32_t turn;
    uint16_t size; /* 0 for a small one */
};

/* Writes a whole probe and returns its length. */
size_t frame_write(const struct frame_set *set, const struct stamp_session *session,
                   const struct frame_order *order, uint8_t *frame);

#endif
