/* Probing from this host as the command line asks, for `probe` and `isolate`. */
#ifndef CLI_PROBING_H
#define CLI_PROBING_H

#include "base/options.h"
#include "fabric/results.h"

/* With a `link` other than NONE, probes only what it takes to judge that link. */
bool probe_from_flags(const struct options *options, const struct topology *topology, uint32_t link,
                      struct results *results, struct prober_counts *prober, struct error *error);

#endif
