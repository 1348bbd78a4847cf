/* Comma-separated values (RFC 4180), as spreadsheets save them and can safely open them. */
#ifndef BASE_CSV_H
#define BASE_CSV_H

#include <stdio.h>

#include "base/buffer.h"
#include "base/error.h"
#include "base/id_list.h"

/* One row at a time of a text that it borrows. */
struct csv {
    const char *rest;
    char delimiter;
    size_t line, next_line; /* where this row starts, and the next */
    struct buffer cells;    /* each with a NUL after it */
    struct id_list starts;
    bool is_unclosed;   /* the row has a quote that never ends, and so took all the rest */
    bool swallows_rows; /* or one that seems to end in another row */
};

#define MOST_TITLE_ROWS 50

/*
 * Stops at the first row that, split at commas, semicolons, tabs or bars, `is_header` takes. False
 * if there is none near the top. Call csv_free whatever the outcome.
 */
bool csv_open(struct csv *csv, const char *text, bool (*is_header)(const struct csv *));

/* Passes over empty rows. False at the end. */
bool csv_next(struct csv *csv);

/* Without outer spaces or what csv_write_row added; "" past the row's end. */
const char *csv_cell(const struct csv *csv, uint32_t column);

/* Fails for a row that was cut off before that many cells, or has a stray quote. */
bool csv_check_row(const struct csv *csv, uint32_t cells, struct error *error);

void csv_free(struct csv *csv);

/* The cells end with a NULL. Text that a spreadsheet would take for a formula gets an apostrophe.
 */
void csv_write_row(FILE *out, const char *const *cells);

#endif
