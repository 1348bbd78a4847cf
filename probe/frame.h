/* Probe frames: each path's headers are built once, and sending only patches a copy. */
#ifndef PROBE_FRAME_H
#define PROBE_FRAME_H

#include "fabric/assignment.h"
#include "probe/headers.h"
#include "probe/stamp.h"

#define MAX_FRAME (MAX_HEADERS + STAMP_LENGTH)

struct frame_template {
    uint32_t start; /* in the set's bytes */
    struct header_layout layout;
};

/* Starts zeroed. */
struct frame_set {
    struct buffer bytes;
    struct frame_template *templates;
    uint32_t count;
    size_t capacity;
    struct header_builder builder;
};

bool frame_set_add(struct frame_set *set, const struct frame_ends *ends, enum plane plane,
                   const struct segment *segments, uint32_t segment_count, struct error *error);
void frame_set_free(struct frame_set *set);

/* Gives each label of an MPLS template only the TTL that it needs: see hop_check.h. */
void frame_tighten(struct frame_set *set, uint32_t id, const struct segment *segments,
                   uint32_t segment_count);

/* Writes a whole probe and returns its length. `flow` varies what ECMP hashes on. */
size_t frame_write(const struct frame_set *set, const struct stamp_session *session,
                   const struct stamp *stamp, uint32_t flow, uint8_t frame[static MAX_FRAME]);

#endif
