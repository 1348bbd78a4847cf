#include "base/text.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

const char *text_source_name(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

bool text_read(const char *path, size_t most_bytes, struct buffer *text, struct error *error)
{
    const char *name = text_source_name(path);
    FILE *file = name == path ? fopen(path, "re") : stdin;
    if (!file)
        return FAIL(error, "%s: %s", name, strerror(errno));
    char chunk[1 << 16];
    size_t length;
    do {
        length = fread(chunk, 1, sizeof chunk, file);
        buffer_append(text, chunk, length);
    } while (length == sizeof chunk && text->length <= most_bytes);
    int cause = ferror(file) ? errno : 0;
    if (file != stdin)
        fclose(file);
    if (cause)
        return FAIL(error, "%s: %s", name, strerror(cause));
    if (text->length > most_bytes)
        return FAIL(error, "%s: larger than the limit of %zu MiB", name, most_bytes >> 20);
    return text_decode(name, text, error);
}

static const char *detect_encoding(const struct buffer *text)
{
    const char *bytes = text->bytes;
    if (text->length >= 4 && memcmp(bytes, "\xff\xfe\0\0", 4) == 0)
        return "UTF-32LE";
    if (text->length >= 4 && memcmp(bytes, "\0\0\xfe\xff", 4) == 0)
        return "UTF-32BE";
    if (text->length >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || (bytes[0] && !bytes[1])))
        return "UTF-16LE";
    if (text->length >= 2 && (memcmp(bytes, "\xfe\xff", 2) == 0 || (!bytes[0] && bytes[1])))
        return "UTF-16BE";
    return "UTF-8";
}

/* Converts as far as the bytes are valid; true if that is all of them. */
static bool convert(const char *encoding, const struct buffer *from, struct buffer *to)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    char *input = from->bytes, chunk[1 << 14];
    size_t input_left = from->length;
    bool valid = true;
    while (valid && input_left) {
        char *output = chunk;
        size_t room = sizeof chunk;
        valid =
            iconv(converter, &input, &input_left, &output, &room) != (size_t)-1 || errno == E2BIG;
        buffer_append(to, chunk, sizeof chunk - room);
    }
    iconv_close(converter);
    return valid;
}

/* ASCII with no NUL and no carriage return, as most files are. */
static bool is_plain(const struct buffer *text)
{
    const unsigned char *bytes = (const unsigned char *)text->bytes;
    size_t plain = 0;
    while (plain < text->length && bytes[plain] && bytes[plain] < 0x80 && bytes[plain] != '\r')
        plain++;
    return plain && plain == text->length;
}

bool text_decode(const char *name, struct buffer *text, struct error *error)
{
    if (is_plain(text))
        return true;
    const char *encoding = detect_encoding(text);
    struct buffer decoded = {0};
    buffer_append(&decoded, "", 0);
    bool valid = convert(encoding, text, &decoded);
    buffer_free(text);
    *text = decoded;

    char *bytes = text->bytes;
    size_t kept = 0, line = 1;
    for (size_t i = 0; i < text->length; i++) {
        if (!bytes[i])
            return FAIL(error, "%s:%zu: a NUL byte; this is not a text file", name, line);
        /* Joined files carry a byte-order mark at the start of each part. */
        if ((!kept || bytes[kept - 1] == '\n') && strncmp(bytes + i, "\xef\xbb\xbf", 3) == 0) {
            i += 2;
        } else if (bytes[i] != '\r' || bytes[i + 1] != '\n') {
            bytes[kept] = (char)(bytes[i] == '\r' ? '\n' : bytes[i]);
            line += bytes[kept++] == '\n';
        }
    }
    bytes[text->length = kept] = '\0';
    return valid ||
           FAIL(error, "%s:%zu: not valid %s; save the file as UTF-8", name, line, encoding);
}

/* The length of the C0 or C1 control character at `text`, or 0. */
static size_t control_length(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x20 || bytes[0] == 0x7f)
        return 1;
    return bytes[0] == 0xc2 && bytes[1] >= 0x80 && bytes[1] < 0xa0 ? 2 : 0;
}

bool text_has_controls(const char *text)
{
    for (; *text; text++)
        if (control_length(text))
            return true;
    return false;
}

void text_mask_controls(char *text)
{
    for (; *text; text++)
        memset(text, '?', control_length(text));
}

static bool within_edits(const char *a, const char *b, int edits)
{
    while (*a && tolower((unsigned char)*a) == tolower((unsigned char)*b)) {
        a++;
        b++;
    }
    if (!*a || !*b)
        return strlen(a) + strlen(b) <= (size_t)edits;
    if (!edits)
        return false;
    bool swapped = a[0] == b[1] && a[1] == b[0];
    return within_edits(a + 1, b, edits - 1) || within_edits(a, b + 1, edits - 1) ||
           within_edits(a + 1, b + 1, edits - 1) ||
           (swapped && within_edits(a + 2, b + 2, edits - 1));
}

bool text_resembles(const char *typed, const char *known)
{
    size_t length = strlen(known);
    return within_edits(typed, known, length < 3 ? 0 : length < 6 ? 1 : 2);
}
