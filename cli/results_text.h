/* Each path's counts as a table, or as --json or --csv ask. */
#ifndef CLI_RESULTS_TEXT_H
#define CLI_RESULTS_TEXT_H

#include "base/options.h"
#include "fabric/results.h"

/* Set the first two, and zero the rest. */
struct results_printer {
    const struct topology *topology;
    const struct options *options;
    bool has_started, has_counted;
};

/* A results_action, whose context is the printer. */
void print_results(void *context, const struct results *results);

#endif
