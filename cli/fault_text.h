/* One fault of a verdict, for people. */
#ifndef CLI_FAULT_TEXT_H
#define CLI_FAULT_TEXT_H

#include <jansson.h>
#include <stdio.h>

/* Lines after a verdict's labels start so. */
#define INDENT "         "

void print_fault(FILE *out, const json_t *fault);

/* Of a tally. */
void print_losses(FILE *out, const json_t *tally);

/* Of a result. */
void print_measured_path(FILE *out, const json_t *result);

#endif
