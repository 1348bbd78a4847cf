#include "base/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

void buffer_append(struct buffer *buffer, const void *bytes, size_t length)
{
    buffer->bytes = array_reserve(buffer->bytes, &buffer->capacity, buffer->length + length + 1, 1);
    if (length)
        memcpy(buffer->bytes + buffer->length, bytes, length);
    buffer->length += length;
    buffer->bytes[buffer->length] = '\0';
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    buffer_append(buffer, allocated(length < 0 ? NULL : text), (size_t)length);
    free(text);
}

void buffer_number(struct buffer *buffer, uint64_t value, size_t width)
{
    uint8_t bytes[sizeof value];
    store_number(bytes, value, width);
    buffer_append(buffer, bytes, width);
}

void buffer_varint(struct buffer *buffer, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        buffer_number(buffer, value | 0x80, 1);
    buffer_number(buffer, value, 1);
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->bytes);
    *buffer = (struct buffer){0};
}
