/* The file of results, in JSON Lines or CSV: see spinewalk-results(5). */
#ifndef FABRIC_RESULTS_FILE_H
#define FABRIC_RESULTS_FILE_H

#include "fabric/results.h"

#define RESULTS_VERSION 1

bool results_read(const struct topology *topology, const char *path, struct results *results,
                  struct error *error);
bool results_parse(const struct topology *topology, const char *name, const char *text,
                   struct results *results, struct error *error);

/* One line of the file. */
json_t *result_json(const struct topology *topology, const struct results *results, uint32_t id);

#endif
