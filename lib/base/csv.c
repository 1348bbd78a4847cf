#include "base/csv.h"

#include <string.h>
#include <sys/param.h>

#include "base/text.h"

/* Where semicolons separate cells, a spreadsheet starts one there even inside quotes. */
static bool needs_guard(const char *start, const char *text)
{
    const char *first = text + strspn(text, "' \"");
    return (text == start || text[-1] == ';' || text[-1] == '\t') && *first &&
           strchr("=+-@\t\r", *first);
}

static void add_cell(struct csv *csv, const char *text, size_t length)
{
    text = text_trim(text, &length);
    /* ="0012" is how some programs keep a spreadsheet from making it a number. */
    if (length >= 3 && !strncmp(text, "=\"", 2) && text[length - 1] == '"') {
        text += 2;
        length -= 3;
    }
    id_list_add(&csv->starts, (uint32_t)csv->cells.length);
    for (size_t i = 0; i < length; i++)
        if (text[i] != '\'' || !needs_guard(text, text + i))
            buffer_append(&csv->cells, text + i, 1);
    buffer_append(&csv->cells, "", 1);
}

static void read_quoted(struct csv *csv, struct buffer *cell)
{
    const char *text = csv->rest + 1;
    size_t lines = 0, delimiters = 0, most_delimiters = 0;
    for (; *text && (*text != '"' || *++text == '"'); text++) {
        lines += *text == '\n';
        delimiters = *text == '\n' ? 0 : delimiters + (lines && *text == csv->delimiter);
        most_delimiters = MAX(most_delimiters, delimiters);
        buffer_append(cell, text, 1);
        csv->is_unclosed = !text[1];
    }
    /* Ditto marks and inch signs pair up across rows, which would vanish into this cell. */
    char next = text[strspn(text, " ")];
    csv->swallows_rows |= lines && (most_delimiters >= MAX(csv->starts.count, 2) ||
                                    (next && next != '\n' && next != csv->delimiter));
    csv->next_line += lines;
    csv->rest = text;
}

static void read_row(struct csv *csv)
{
    const char ends[] = {csv->delimiter, '\n', '\0'};
    struct buffer cell = {0};
    csv->line = csv->next_line++;
    csv->cells.length = csv->starts.count = 0;
    csv->swallows_rows = false;
    for (bool has_more = true; has_more; csv->rest += *csv->rest != '\0') {
        cell.length = 0;
        csv->rest += strspn(csv->rest, " ");
        if (*csv->rest == '"')
            read_quoted(csv, &cell);
        size_t length = strcspn(csv->rest, ends);
        buffer_append(&cell, csv->rest, length);
        add_cell(csv, cell.bytes, cell.length);
        csv->rest += length;
        has_more = *csv->rest == csv->delimiter;
    }
    buffer_free(&cell);
}

bool csv_next(struct csv *csv)
{
    while (*csv->rest) {
        read_row(csv);
        if (csv->cells.length > csv->starts.count)
            return true;
    }
    return false;
}

bool csv_open(struct csv *csv, const char *text, bool (*is_header)(const struct csv *))
{
    *csv = (struct csv){0};
    const char *line = text;
    for (size_t number = 1; *line && number <= MOST_TITLE_ROWS; number++) {
        for (const char *delimiter = ",;\t|"; *delimiter; delimiter++) {
            *csv = (struct csv){line, *delimiter, .next_line = number, csv->cells, csv->starts};
            read_row(csv);
            if (is_header(csv))
                return true;
        }
        line += strcspn(line, "\n");
        line += *line != '\0';
    }
    return false;
}

const char *csv_cell(const struct csv *csv, uint32_t column)
{
    return column < csv->starts.count ? csv->cells.bytes + csv->starts.ids[column] : "";
}

bool csv_check_row(const struct csv *csv, uint32_t cells, struct error *error)
{
    if (csv->is_unclosed)
        return FAIL(error, "a quote in this row is never closed");
    if (csv->swallows_rows)
        return FAIL(error,
                    "a quote in this row takes in what look like further rows, up to line %zu; "
                    "remove it, or put that cell on one line",
                    csv->next_line - 1);
    return csv->starts.count >= cells || *csv->rest || csv->rest[-1] == '\n' ||
           FAIL(error, "the last row ends early (is the file truncated?)");
}

void csv_free(struct csv *csv)
{
    buffer_free(&csv->cells);
    id_list_free(&csv->starts);
}

void csv_write_row(FILE *out, const char *const *cells)
{
    for (; *cells; cells++) {
        const char *quote = strpbrk(*cells, ",;\t\"\r\n") ? "\"" : "";
        fputs(quote, out);
        for (const char *text = *cells; *text; text++)
            fprintf(out, "%s%s%c", needs_guard(*cells, text) ? "'" : "", *text == '"' ? "\"" : "",
                    *text);
        fprintf(out, "%s%s", quote, cells[1] ? "," : "\r\n");
    }
}
