/* The options of every command that talks to a collector. */
#ifndef CLI_CONNECTING_H
#define CLI_CONNECTING_H

#include "base/options.h"
#include "probe/client.h"

extern const struct option_spec CONNECTING_FLAGS[];

/* Needs --collector. Call client_settings_free whatever the outcome. */
bool read_connecting_flags(const struct options *options, struct client_settings *settings,
                           struct error *error);

#endif
