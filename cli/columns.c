#include "cli/columns.h"

#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "cli/terminal.h"

static void append_value(struct buffer *cell, const json_t *value)
{
    if (json_is_integer(value))
        buffer_printf(cell, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_boolean(value))
        buffer_printf(cell, "%s", json_is_true(value) ? "yes" : "no");
    else if (json_is_string(value))
        buffer_printf(cell, "%s", printable(value));
    for (size_t i = 0; i < json_array_size(value); i++) {
        buffer_printf(cell, "%s", i ? " " : "");
        append_value(cell, json_array_get(value, i));
    }
}

/* Row 0 is the headings. */
static const char *cell_text(struct buffer *cell, const struct column *column, const json_t *rows,
                             size_t row)
{
    cell->length = 0;
    if (row)
        append_value(cell, json_object_get(json_array_get(rows, row - 1), column->key));
    return !row ? column->heading : cell->length ? cell->bytes : "-";
}

void print_columns(FILE *out, const struct column *columns, const json_t *rows)
{
    size_t count = 0;
    while (columns[count].heading)
        count++;
    struct buffer cell = {0};
    size_t *widths = xcalloc(count, sizeof *widths);
    for (size_t row = 0; row <= json_array_size(rows); row++) {
        for (size_t c = 0; c + 1 < count; c++) {
            size_t width = strlen(cell_text(&cell, &columns[c], rows, row));
            widths[c] = width > widths[c] ? width : widths[c];
        }
    }
    for (size_t row = 0; row <= json_array_size(rows); row++)
        for (size_t c = 0; c < count; c++)
            fprintf(out, "%-*s%s", (int)widths[c], cell_text(&cell, &columns[c], rows, row),
                    c + 1 < count ? "  " : "\n");
    free(widths);
    buffer_free(&cell);
}
