#include "collector/link_table.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"

#define HEADING "version 1 at "

void link_table_start(struct buffer *text, int64_t at_ms)
{
    buffer_printf(text, HEADING "%" PRId64 "\n", at_ms);
}

void link_table_add(struct buffer *text, const struct link_row *row)
{
    for (enum link_field field = 0; field < LINK_FIELDS; field++) {
        buffer_append(text, row->fields[field], strlen(row->fields[field]));
        buffer_append(text, field + 1 < LINK_FIELDS ? "\t" : "\n", 1);
    }
}

void link_table_take(void *context, const char *bytes, size_t length)
{
    struct link_table *table = context;
    size_t capacity = 0;
    if (length < strlen(HEADING) || memcmp(bytes, HEADING, strlen(HEADING)) != 0)
        return;
    buffer_append(&table->text, bytes, length);
    char *rest = table->text.bytes;
    table->at_ms = strtoll(strsep(&rest, "\n") + strlen(HEADING), NULL, 10);
    for (char *line; (line = strsep(&rest, "\n"));) {
        struct link_row row;
        for (enum link_field field = 0; field < LINK_FIELDS; field++)
            row.fields[field] = strsep(&line, "\t");
        if (!row.fields[LINK_FIELDS - 1])
            continue;
        table->rows = array_reserve(table->rows, &capacity, table->count + 1, sizeof row);
        table->rows[table->count++] = row;
    }
}

void link_table_free(struct link_table *table)
{
    buffer_free(&table->text);
    free(table->rows);
    *table = (struct link_table){0};
}

json_t *link_row_json(const struct link_row *row)
{
    json_t *json = json_pack("{sssssssb}", "from", row->fields[LINK_FROM], "to",
                             row->fields[LINK_TO], "status", row->fields[LINK_STATUS], "monitored",
                             *row->fields[LINK_MONITORED] == '1');
    put_count(json, "probes", strtoull(row->fields[LINK_PROBES], NULL, 10));
    if (*row->fields[LINK_LOSS])
        put_real(json, "loss", strtod(row->fields[LINK_LOSS], NULL));
    return json;
}
