/* A verdict for people, from its JSON, so that it reads the same from any source. */
#ifndef CLI_VERDICT_TEXT_H
#define CLI_VERDICT_TEXT_H

#include <jansson.h>
#include <stdio.h>

void print_verdict(FILE *out, const json_t *verdict);

#endif
