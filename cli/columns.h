/* Rows of JSON as a table for people, each column as wide as it needs to be. */
#ifndef CLI_COLUMNS_H
#define CLI_COLUMNS_H

#include <jansson.h>
#include <stdio.h>

struct column {
    const char *heading, *key;
};

/* The columns end with a zeroed one. A list shows as its items, and what is absent as a dash. */
void print_columns(FILE *out, const struct column *columns, const json_t *rows);

#endif
