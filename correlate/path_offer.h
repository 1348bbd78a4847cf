/* The answer of the path service: see spinewalk-paths(1). */
#ifndef CORRELATE_PATH_OFFER_H
#define CORRELATE_PATH_OFFER_H

#include "correlate/path_health.h"
#include "correlate/policy.h"

struct path_query {
    const char *from;
    const json_t *to; /* a list of names; if it is empty, all other hosts and all policies */
    enum plane plane;
    const struct policies *policies;
    const json_t *observations; /* by observation_key; or NULL */
    bool lists_missing;         /* a name with no path is then no error */
};

/* NULL if a name is unknown, there is no path, or there are too many. */
json_t *offer_paths(const struct conditions *conditions, struct path_query query,
                    struct error *error);

#endif
