/* AS paths. In memory they have the wire's form with 4-byte numbers, and are well formed. */
#ifndef BGP_AS_PATH_H
#define BGP_AS_PATH_H

#include "base/buffer.h"
#include "base/cursor.h"

/* Checks a path of `width`-byte numbers, and appends it to `out` with 4-byte ones. */
bool as_path_read(struct cursor wire, size_t width, bool is_external, struct buffer *out);

/* Puts AS4_PATH in place of the tail of a path that came with 2-byte numbers: RFC 6793. */
void as_path_merge(struct buffer *path, struct cursor as4_path);

/* Puts `prepended`, unless 0, in front. Returns whether some number did not fit the width. */
bool as_path_write(struct buffer *out, struct cursor path, uint32_t prepended, size_t width);

/* Goes through the numbers, nearest first. Start it with just `rest`. */
struct as_walk {
    struct cursor rest;
    unsigned left_in_segment;
    uint8_t segment_type;
    uint32_t asn;
};

bool as_walk_next(struct as_walk *walk);

/* Whether the current number has its place in a sequence, outside any set or confederation. */
bool as_walk_in_sequence(const struct as_walk *walk);

/* As the decision process counts it. */
unsigned as_path_length(struct cursor path);
bool as_path_has(struct cursor path, uint32_t asn);

/* 0 unless the path starts with a sequence. */
uint32_t as_path_first(struct cursor path);

#endif
