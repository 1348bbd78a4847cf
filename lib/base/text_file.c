/* The half of base/text.h that reads and decodes files. */
#include "base/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/units.h"

#define ENCODING_VARIABLE "SPINEWALK_ENCODING"
#define USUAL_CODE_PAGE "Windows-1252"

const char *text_source_name(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

static bool read_bytes(const char *path, size_t most_bytes, struct buffer *text,
                       struct error *error)
{
    const char *name = text_source_name(path);
    FILE *file = name == path ? fopen(path, "re") : stdin;
    if (!file)
        return FAIL(error, "%s: %s", name, strerror(errno));
    struct stat status;
    bool is_too_large = fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode) &&
                        (uint64_t)status.st_size > most_bytes;
    char chunk[1 << 16];
    for (size_t length = sizeof chunk; length == sizeof chunk && !is_too_large;) {
        length = fread(chunk, 1, sizeof chunk, file);
        buffer_append(text, chunk, length);
        is_too_large = text->length > most_bytes;
    }
    int cause = ferror(file) ? errno : 0;
    if (file != stdin)
        fclose(file);
    if (cause)
        return FAIL(error, "%s: %s", name, strerror(cause));
    return !is_too_large ||
           FAIL(error, "%s: larger than the limit of %s", name, format_bytes(most_bytes).text);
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

static size_t last_line(const struct buffer *text)
{
    size_t line = 1;
    for (size_t i = 0; i < text->length; i++)
        line += text->bytes[i] == '\n' || (text->bytes[i] == '\r' && text->bytes[i + 1] != '\n');
    return line;
}

static bool is_ascii(const struct buffer *text)
{
    size_t i = 0;
    while (i < text->length && !(text->bytes[i] & 0x80))
        i++;
    return i == text->length;
}

/* `decoded` has what was valid as UTF-8. If that is more than ASCII, the file is only damaged. */
static bool convert_code_page(const char *name, const struct buffer *text, struct buffer *decoded,
                              struct error *error)
{
    const char *chosen = getenv(ENCODING_VARIABLE);
    bool is_chosen = chosen && *chosen;
    const char *page = is_chosen ? chosen : USUAL_CODE_PAGE;
    size_t line = last_line(decoded);
    if (is_chosen || is_ascii(decoded)) {
        decoded->length = 0;
        if (convert(page, text, decoded)) {
            if (!is_chosen)
                log_warning("%s:%zu: not UTF-8, so the file is read as %s; if it is in another "
                            "code page, name that in " ENCODING_VARIABLE,
                            name, line, page);
            return true;
        }
        line = decoded->length ? last_line(decoded) : line;
    }
    return FAIL(error,
                "%s:%zu: not valid UTF-8 or %s; save the file as UTF-8, or name its code page, "
                "such as CP1251, in " ENCODING_VARIABLE,
                name, line, page);
}

static bool tidy_lines(const char *name, struct buffer *text, struct error *error)
{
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
    return true;
}

static bool decode(const char *name, bool takes_code_page, struct buffer *text, struct error *error)
{
    if (is_plain(text))
        return true;
    if (text->length >= 4 && memcmp(text->bytes, "PK\3\4", 4) == 0)
        return FAIL(error, "%s: a workbook or a ZIP archive; save the sheet as CSV", name);
    const char *encoding = detect_encoding(text);
    struct buffer decoded = {0};
    buffer_append(&decoded, "", 0);
    bool ok =
        convert(encoding, text, &decoded) ||
        (takes_code_page && !strcmp(encoding, "UTF-8") && !memchr(text->bytes, 0, text->length)
             ? convert_code_page(name, text, &decoded, error)
             : FAIL(error, "%s:%zu: not valid %s; save the file as UTF-8", name,
                    last_line(&decoded), encoding));
    buffer_free(text);
    *text = decoded;
    return tidy_lines(name, text, error) && ok;
}

bool text_decode(const char *name, struct buffer *text, struct error *error)
{
    return decode(name, true, text, error);
}

bool text_read(const char *path, size_t most_bytes, struct buffer *text, struct error *error)
{
    return read_bytes(path, most_bytes, text, error) &&
           text_decode(text_source_name(path), text, error);
}

bool text_read_unicode(const char *path, size_t most_bytes, struct buffer *text,
                       struct error *error)
{
    return read_bytes(path, most_bytes, text, error) &&
           decode(text_source_name(path), false, text, error);
}
