/* What a path's lost probes had in common: the clues to the kind of fault. */
#ifndef FABRIC_LOSS_DETAIL_H
#define FABRIC_LOSS_DETAIL_H

#include <jansson.h>
#include <stdbool.h>

#include "base/buffer.h"
#include "base/cursor.h"
#include "base/error.h"

#define MAX_SHAPES 24
#define MAX_DSCP 63
#define EXAMPLE_FLOWS 3
#define MAX_MOMENTS 8

/* Losses this close in time are one event. */
#define MOMENT_MS 20

/* What fills a large probe. A small one has none. */
enum padding {
    PADDING_NONE,
    PADDING_ZEROS,
    PADDING_ONES,
    PADDING_ALTERNATING,
    PADDING_RANDOM,
    PADDINGS
};

const char *padding_name(enum padding padding);

struct shape {
    uint8_t dscp, padding;
};

struct shape_tally {
    struct shape shape;
    uint64_t sent, lost;
};

enum loss_count {
    LOSS_CORRUPTED,    /* came back with other bytes */
    LOSS_RUNS,         /* of consecutive losses */
    LOSS_OUTAGES,      /* long runs after long calms */
    LOSS_REPEATS,      /* probes on a flow whose last probe was lost... */
    LOSS_REPEATS_LOST, /* ...and that were lost too */
    LOSS_FORWARD,      /* on the way to a reflector */
    LOSS_RETURN,
    LOSS_COUNTS
};

struct flow {
    uint16_t source_port;
    uint32_t label; /* 0 under IPv4 */
};

/* Only spells of probing with some loss leave one, so its tallies may fall short of the path's. */
struct loss_detail {
    struct shape_tally shapes[MAX_SHAPES];
    uint32_t shape_count;
    uint64_t of[LOSS_COUNTS];
    uint32_t largest_passed, smallest_failed; /* bytes as sent; both 0 unless a size fails */
    struct flow flows[EXAMPLE_FLOWS];         /* lost twice */
    uint32_t flow_count;
    int64_t moments_ms[MAX_MOMENTS]; /* of loss, in wall time */
    uint32_t moment_count;
    bool lacks_moments; /* there were more, or they are not known */
};

void loss_detail_add_shape(struct loss_detail *detail, struct shape_tally tally);
void loss_detail_add_flow(struct loss_detail *detail, struct flow flow);
void loss_detail_add_moment(struct loss_detail *detail, int64_t wall_ms);

/* `more` is the later one. */
void loss_detail_add(struct loss_detail *total, const struct loss_detail *more);

/* For results files. */
json_t *flow_json(struct flow flow);
json_t *loss_detail_json(const struct loss_detail *detail);
bool loss_detail_from_json(const json_t *object, struct loss_detail *detail, struct error *error);

/* For reports. Each reader starts from a zeroed detail. */
void loss_detail_pack(const struct loss_detail *detail, struct buffer *packed);
bool loss_detail_unpack(struct cursor *in, struct loss_detail *detail);

/* Whether no count in it exceeds what the path sent and lost. */
bool loss_detail_fits(const struct loss_detail *detail, uint64_t sent, uint64_t lost);

#endif
