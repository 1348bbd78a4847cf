/* Places and faults in words, from their JSON, for terminals and alerts alike. */
#ifndef FABRIC_FAULT_WORDS_H
#define FABRIC_FAULT_WORDS_H

#include "base/listing.h"
#include "base/units.h"

/* "link node5 (et1) -> node9 (et2)" or "switch node7", from element_json's form. */

void print_element(FILE *out, const json_t *element);

/* What follows the place, such as " loses 2.0% of packets". */
void print_symptom(FILE *out, const json_t *fault);

/* Both, and any alternatives, on one line. */
void print_fault_line(FILE *out, const json_t *fault);

/* "link node5 - node9" or "node node7": what a silence or drain covers. */
void print_marked_place(FILE *out, const json_t *mark);

struct short_text format_delay(double us);

#endif
