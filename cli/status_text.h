/* A collector's status, alerts and silences for people, from their JSON. */
#ifndef CLI_STATUS_TEXT_H
#define CLI_STATUS_TEXT_H

#include <jansson.h>
#include <stdint.h>
#include <stdio.h>

void print_status(FILE *out, const json_t *status);

/* The line that starts with OK, WARNING, CRITICAL or UNKNOWN. */
void print_health(FILE *out, const json_t *health);

/* Each takes an answer with that list and "now_ms", and prints nothing if the list is empty. */
void print_alerts(FILE *out, const json_t *answer);
void print_marks(FILE *out, const json_t *answer);

#endif
