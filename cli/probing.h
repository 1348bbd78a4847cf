/* Probing from this host as the command line asks, for `probe` and `isolate`. */
#ifndef CLI_PROBING_H
#define CLI_PROBING_H

#include "base/options.h"
#include "correlate/question.h"
#include "fabric/results.h"

/* Probes only where, and for as long as, the question needs. */
bool probe_from_flags(const struct options *options, const struct topology *topology,
                      const struct question *question, struct results *results,
                      struct prober_counts *prober, struct error *error);

typedef void results_action(void *context, const struct results *results);

/* Probes without a question, and hands over the results: once, or for each slice of a sweep. */
bool probe_in_slices(const struct options *options, const struct topology *topology,
                     results_action *action, void *context, struct error *error);

#endif
