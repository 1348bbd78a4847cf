/*
 * Each link's health as Redis keeps it: a line a link, with tabs between the fields. A large fabric
 * has too many for JSON.
 */
#ifndef COLLECTOR_LINK_TABLE_H
#define COLLECTOR_LINK_TABLE_H

#include <jansson.h>
#include <stdbool.h>

#include "base/buffer.h"

enum link_field {
    LINK_FROM,
    LINK_TO,
    LINK_STATUS,
    LINK_MONITORED,
    LINK_PROBES,
    LINK_LOSS,
    LINK_FIELDS
};

/* Monitored is 0 or 1, and the loss is empty unless it is. */
struct link_row {
    const char *fields[LINK_FIELDS];
};

/* Starts zeroed. */
struct link_table {
    int64_t at_ms;
    struct buffer text;
    struct link_row *rows;
    size_t count;
};

void link_table_start(struct buffer *text, int64_t at_ms);
void link_table_add(struct buffer *text, const struct link_row *row);

/* A store_visitor, whose context is the table. One of another version leaves it empty. */
void link_table_take(void *context, const char *bytes, size_t length);
void link_table_free(struct link_table *table);

json_t *link_row_json(const struct link_row *row);

#endif
