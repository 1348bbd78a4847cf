#include "base/text.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#define NO_BREAK_SPACE "\xc2\xa0"

static size_t blank_length(const char *text, size_t length)
{
    if (length >= 2 && memcmp(text, NO_BREAK_SPACE, 2) == 0)
        return 2;
    return length && (*text == ' ' || *text == '\t');
}

const char *text_trim(const char *text, size_t *length)
{
    for (size_t blank; (blank = blank_length(text, *length)); text += blank)
        *length -= blank;
    while (*length) {
        if (*length >= 2 && blank_length(text + *length - 2, 2) == 2)
            *length -= 2;
        else if (blank_length(text + *length - 1, 1))
            --*length;
        else
            break;
    }
    return text;
}

bool text_ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcasecmp(text + strlen(text) - strlen(end), end) == 0;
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
