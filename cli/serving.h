/* The collector's options for serving HTTP. */
#ifndef CLI_SERVING_H
#define CLI_SERVING_H

#include "base/options.h"
#include "collector/server.h"

extern const struct option_spec SERVING_FLAGS[];

/* Loads and checks the files too. After a failure the settings hold nothing, and may be freed. */
bool read_serving_flags(const struct options *options, struct server_settings *settings,
                        struct error *error);

#endif
