/* The one place where users' files are read and decoded. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>

#include "base/buffer.h"
#include "base/error.h"

/* Reads a file ("-" is standard input) and decodes it as text_decode does. */
bool text_read(const char *path, size_t most_bytes, struct buffer *text, struct error *error);

/* The same, but takes no code page: a secret that was guessed at would only fail later. */
bool text_read_unicode(const char *path, size_t most_bytes, struct buffer *text,
                       struct error *error);

/*
 * Turns UTF-8, UTF-16 or UTF-32 into UTF-8 with no byte-order mark and "\n" for line ends. Other
 * bytes are taken to be in the code page of $SPINEWALK_ENCODING, or with a warning in Windows-1252.
 */
bool text_decode(const char *name, struct buffer *text, struct error *error);

/* How messages name the file at `path`. */
const char *text_source_name(const char *path);

/* Passes over spaces, tabs and no-break spaces at both ends, and shortens `length` to match. */
const char *text_trim(const char *text, size_t *length);

bool text_ends_with(const char *text, const char *end); /* in any letter case */

bool text_has_controls(const char *text);
void text_mask_controls(char *text);

/* Whether `typed` is a likely slip for `known`. */
bool text_resembles(const char *typed, const char *known);

#endif
