/* Pieces of output for people. */
#ifndef CLI_TERMINAL_H
#define CLI_TERMINAL_H

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

#include "fabric/fault_words.h"

enum colour { RED = 31, GREEN = 32, YELLOW = 33 };

bool is_terminal(FILE *out);

/* In colour on a terminal, unless NO_COLOR is set. */
void print_coloured(FILE *out, enum colour colour, const char *text);

void print_element_and_reason(FILE *out, const json_t *element);

/* A heading with the list's items on lines under it; nothing for an empty list. */
void print_section(FILE *out, const char *heading, const json_t *list,
                   void (*print)(FILE *, const json_t *));

void print_hops(FILE *out, const json_t *hops);

#endif
