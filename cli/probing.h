/* Probing from this host as the command line asks, for `probe` and `isolate`. */
#ifndef CLI_PROBING_H
#define CLI_PROBING_H

#include "base/options.h"
#include "correlate/question.h"
#include "fabric/results.h"

/* With a question, which may be NULL, it probes only where, and for as long as, that needs. */
bool probe_from_flags(const struct options *options, const struct topology *topology,
                      const struct question *question, struct results *results,
                      struct prober_counts *prober, struct error *error);

#endif
