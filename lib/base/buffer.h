/* A growing byte string: the writing side of base/cursor.h. Starts zeroed. */
#ifndef BASE_BUFFER_H
#define BASE_BUFFER_H

#include <stddef.h>
#include <stdint.h>

struct buffer {
    char *bytes; /* NUL-terminated once anything, even nothing, has been appended */
    size_t length, capacity;
};

void buffer_append(struct buffer *buffer, const void *bytes, size_t length);
void buffer_printf(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void buffer_number(struct buffer *buffer, uint64_t value, size_t width);
void buffer_varint(struct buffer *buffer, uint64_t value);
void buffer_free(struct buffer *buffer);

/* Writes the low `width` bytes of `value` in network order. */
static inline void store_number(uint8_t *bytes, uint64_t value, size_t width)
{
    for (size_t i = width; i > 0; i--, value >>= 8)
        bytes[i - 1] = (uint8_t)value;
}

#endif
