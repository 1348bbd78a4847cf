/* The collector's settings from its options, and from the files that they name. */
#ifndef CLI_COLLECTOR_CONFIG_H
#define CLI_COLLECTOR_CONFIG_H

#include "base/options.h"
#include "collector/collector.h"

/* Those of the config file. */
extern const char *const COLLECTOR_SECTIONS[];

/* With `learns`, the topology file may be partial or absent. NULL on failure. */
struct collector_settings *read_collector_settings(const struct options *options, bool learns,
                                                   struct error *error);

/* What --check-config understood. It has no secret. */
void print_collector_settings(FILE *out, const struct collector_settings *settings);

#endif
