#include "fabric/results_csv.h"

#include <string.h>
#include <strings.h>

#include "base/document.h"
#include "base/json.h"
#include "base/text.h"

#define BETWEEN_HOPS " > "

/* What has no column of its own stands as JSON under "details". */
#define NUMBER_KEYS "sent", "received", "detoured", "rtt_us", "jitter_us"

void results_csv_write_header(FILE *out)
{
    csv_write_row(out, KEYS("agent", "hops", "loss", NUMBER_KEYS, "details"));
}

void results_csv_write(FILE *out, const json_t *result)
{
    static const char *const keys[] = {NUMBER_KEYS};
    const json_t *hops = json_object_get(result, "hops");
    struct buffer path = {0};
    for (size_t i = 0; i < json_array_size(hops); i++)
        buffer_printf(&path, "%s%s", i ? BETWEEN_HOPS : "",
                      json_string_value(json_array_get(hops, i)));
    char loss[32] = "", numbers[COUNT_OF(keys)][32];
    if (get_count(result, "sent"))
        snprintf(loss, sizeof loss, "%.6f",
                 1 - get_real(result, "received") / get_real(result, "sent"));
    const char *cells[COUNT_OF(keys) + 5] = {get_text(result, "agent"), path.bytes, loss};
    json_t *rest = json_copy((json_t *)result);
    json_object_del(rest, "agent");
    json_object_del(rest, "hops");
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const char *number = document_scalar(json_object_get(result, keys[i]), numbers[i]);
        cells[3 + i] = number ? number : "";
        json_object_del(rest, keys[i]);
    }
    char *details = json_line(rest);
    cells[3 + COUNT_OF(keys)] = details;
    csv_write_row(out, cells);
    free(details);
    json_decref(rest);
    buffer_free(&path);
}

/* Near misses count, so that the reader of the first row can point them out. */
bool is_results_header(const struct csv *row)
{
    size_t found = 0;
    for (const char *const *key = KEYS("hops", "sent", "received"); *key; key++) {
        uint32_t c = 0;
        while (c < row->starts.count && !text_resembles(csv_cell(row, c), *key))
            c++;
        found += c < row->starts.count;
    }
    return found == 3;
}

json_t *results_csv_keys(const struct csv *header, struct error *error)
{
    json_t *keys = json_array(), *seen = json_object();
    bool ok = true;
    for (uint32_t c = 0; ok && c < header->starts.count; c++) {
        const char *key = csv_cell(header, c);
        ok = !*key || !json_object_get(seen, key) ||
             FAIL(error, "two columns are called \"%s\"; rename or remove one", key);
        put_flag(seen, key, true);
        json_array_append_new(keys, json_string(key));
    }
    json_decref(seen);
    if (!ok)
        json_decref(keys);
    return ok ? keys : NULL;
}

static json_t *split_hops(const char *text)
{
    json_t *hops = json_array();
    for (const char *end; (end = strstr(text, BETWEEN_HOPS)); text = end + strlen(BETWEEN_HOPS))
        json_array_append_new(hops, json_stringn(text, (size_t)(end - text)));
    json_array_append_new(hops, json_string(text));
    return hops;
}

/* Where commas do not separate cells, they may stand for the decimal point. */
static bool put_microseconds(json_t *line, const char *key, const char *text, char delimiter,
                             struct error *error)
{
    char *number = xstrdup(text), *mark = strpbrk(number, ",.");
    bool may_group = mark && strlen(mark) == 4 && mark - number <= 3 && *number != '0' &&
                     (*mark == ',' || delimiter == ';');
    if (mark)
        *mark = '.';
    put_text(line, key, number);
    free(number);
    return !may_group || FAIL(error,
                              "%s: %s could be a fraction or thousands; write it without "
                              "separators for thousands, and with fewer decimals",
                              key, text);
}

static bool put_cell(json_t *line, const char *key, const char *text, char delimiter,
                     struct error *error)
{
    if (text_ends_with(key, "us") && strchr("_- ", key[strlen(key) > 2 ? strlen(key) - 3 : 0]))
        return put_microseconds(line, key, text, delimiter, error);
    if (strcasecmp(key, "details") != 0) {
        json_object_set_new(line, key,
                            strcasecmp(key, "hops") ? json_string(text) : split_hops(text));
        return true;
    }
    json_t *details = json_loads(text, 0, NULL);
    bool ok = json_object_update_missing(line, details) == 0;
    json_decref(details);
    return ok || FAIL(error, "details: expected a JSON object");
}

char *results_csv_row(const struct csv *row, const json_t *keys, struct error *error)
{
    json_t *line = json_object();
    bool ok = csv_check_row(row, (uint32_t)json_array_size(keys), error);
    for (uint32_t c = 0; ok && c < row->starts.count; c++) {
        const char *key = json_string_value(json_array_get(keys, c));
        if (*csv_cell(row, c))
            ok = key ? put_cell(line, key, csv_cell(row, c), row->delimiter, error)
                     : FAIL(error, "this row has more cells than the header");
    }
    char *text = ok ? allocated(json_dumps(line, JSON_COMPACT)) : NULL;
    json_decref(line);
    return text;
}
