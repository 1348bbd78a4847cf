/* Results as rows for a spreadsheet, each of which stands for a line of the JSON form. */
#ifndef FABRIC_RESULTS_CSV_H
#define FABRIC_RESULTS_CSV_H

#include <jansson.h>

#include "base/csv.h"

void results_csv_write_header(FILE *out);
void results_csv_write(FILE *out, const json_t *result);

bool is_results_header(const struct csv *row);

/* The header's cells. The caller releases the list. NULL if two are the same. */
json_t *results_csv_keys(const struct csv *header, struct error *error);

/* The row as a line of JSON, which the caller frees; or NULL. */
char *results_csv_row(const struct csv *row, const json_t *keys, struct error *error);

#endif
