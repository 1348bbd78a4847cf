/* Names and lists from JSON, for people. */
#ifndef BASE_LISTING_H
#define BASE_LISTING_H

#include <jansson.h>
#include <stdio.h>

/* Lists are cut here; the JSON has them whole. */
#define MOST_LISTED 8

/* A JSON string, or "?" if it is none or could steer a terminal. */
const char *printable(const json_t *value);
const char *printable_at(const json_t *object, const char *key);

void print_name(FILE *out, const json_t *name);
void print_names(FILE *out, const json_t *names); /* with commas between */

/* Prints a list's items with `print` and `between` them, then how many were left out. */
void print_list(FILE *out, const json_t *list, const char *between,
                void (*print)(FILE *, const json_t *));

/* What `print` makes of the value. The caller frees it. */
char *printed(void (*print)(FILE *, const json_t *), const json_t *value);

#endif
