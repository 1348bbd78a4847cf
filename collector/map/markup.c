#include <math.h>
#include <string.h>

#include "collector/map/drawing.h"

#define ELLIPSIS "\xe2\x80\xa6"

const char *const LOOK_NAMES[LOOKS] = {"healthy", "unmonitored", "suspect", "faulty"};

static void append_escaped(struct buffer *out, const char *text, const char *end)
{
    for (; text < end; text++) {
        /* XML has no way to hold control characters, U+FFFE or U+FFFF. */
        bool is_no_character =
            !strncmp(text, "\xef\xbf\xbe", 3) || !strncmp(text, "\xef\xbf\xbf", 3);
        if (strchr("<>&\"'", *text))
            buffer_printf(out, "&#%d;", *text);
        else
            buffer_append(out, is_no_character || (unsigned char)*text < ' ' ? "?" : text, 1);
        text += is_no_character ? 2 : 0;
    }
}

void svg_escaped(struct buffer *out, const char *text)
{
    append_escaped(out, text, text + strlen(text));
}

void svg_attribute(struct buffer *out, const char *name, const char *value)
{
    buffer_printf(out, " %s=\"", name);
    svg_escaped(out, value);
    buffer_printf(out, "\"");
}

static const char *past_letters(const char *text, size_t count)
{
    for (; *text && count; count--)
        for (text++; (*text & 0xc0) == 0x80;)
            text++;
    return text;
}

void svg_text(struct buffer *out, const char *class, struct point at, const char *text,
              size_t most_letters)
{
    size_t letters = 0;
    for (const char *rest = text; *rest; rest = past_letters(rest, 1))
        letters++;
    buffer_printf(out, "<text class=\"%s\" x=\"%.1f\" y=\"%.1f\">", class, at.x, at.y);
    if (letters > most_letters) {
        size_t kept = (most_letters - 1) / 2;
        append_escaped(out, text, past_letters(text, kept));
        buffer_printf(out, ELLIPSIS);
        text = past_letters(text, letters - (most_letters - 1 - kept));
    }
    svg_escaped(out, text);
    buffer_printf(out, "</text>");
}

void svg_arrowhead(struct buffer *out, struct point tip, struct point heading, double size)
{
    double scale = size / fmax(hypot(heading.x, heading.y), 1e-9), x = heading.x * scale,
           y = heading.y * scale;
    buffer_printf(out, "<path class=\"head\" d=\"M%.1f %.1fl%.1f %.1f %.1f %.1fz\"/>", tip.x, tip.y,
                  -x - 0.42 * y, -y + 0.42 * x, 0.84 * y, -0.84 * x);
}
