/* The options of every command that runs a reflector. */
#ifndef CLI_REFLECT_H
#define CLI_REFLECT_H

#include "base/options.h"
#include "probe/reflector.h"

extern const struct option_spec REFLECTING_FLAGS[];

/* Adds each setting of an option that repeats. */
bool read_prefixes(const struct options *options, const char *name, struct prefix_list *list,
                   struct error *error);

/* Gives STAMP's own port. Free `settings->allowed.items` whatever the outcome. */
bool read_reflecting_flags(const struct options *options, struct reflector_settings *settings,
                           struct error *error);

#endif
