/* Pieces of output for people. */
#ifndef CLI_TERMINAL_H
#define CLI_TERMINAL_H

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

/* Lists are cut here; the JSON has them whole. */
#define MOST_LISTED 8

enum colour { RED = 31, GREEN = 32, YELLOW = 33 };

bool is_terminal(FILE *out);

/* In colour on a terminal, unless NO_COLOR is set. */
void print_coloured(FILE *out, enum colour colour, const char *text);

/* A JSON string, or "?" if it is none or could steer a terminal. */
const char *printable(const json_t *value);
const char *printable_at(const json_t *object, const char *key);

/* "link node5 (et1) -> node9 (et2)" or "switch node7", from element_json's form. */

void print_element(FILE *out, const json_t *element);
void print_element_and_reason(FILE *out, const json_t *element);

/* Prints a list's items with `print` and `between` them, then how many were left out. */
void print_list(FILE *out, const json_t *list, const char *between,
                void (*print)(FILE *, const json_t *));

/* A heading with the list's items on lines under it; nothing for an empty list. */
void print_section(FILE *out, const char *heading, const json_t *list,
                   void (*print)(FILE *, const json_t *));

void print_name(FILE *out, const json_t *name);
void print_hops(FILE *out, const json_t *hops);

#endif
