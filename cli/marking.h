/* What `silence` and `drain` share: each marks a link or node, ends a mark, or lists them. */
#ifndef CLI_MARKING_H
#define CLI_MARKING_H

#include "base/options.h"

struct marking {
    const char *noun, *title; /* "silence", "Silence" */
    const char *path, *key;   /* the route, and the list in its answer */
};

/* `place` is one name, two, or none up to a NULL. Returns the exit status. */
int run_marking(const struct options *options, const struct marking *marking,
                const char *const *place, struct error *error);

#endif
