/* Which paths a host uses, and for which of its traffic. No I/O and no clock. */
#ifndef PROBE_STEER_CHOICE_H
#define PROBE_STEER_CHOICE_H

#include "probe/steer_paths.h"

struct steer_rules {
    double most_out; /* as a share of a destination's paths */
    int64_t ramp_ns; /* over which a path comes back */
};

/* Takes over what was decided for the paths that are in both. */
void choice_inherit(struct steer_destination *to, const struct steer_destination *before);

struct choice_news {
    bool standings, slots; /* whether these changed */
};

/*
 * Sets each path's standing and each slot's path. A slot moves only from a path that has more than
 * its share, so most flows stay where they are.
 */
struct choice_news choice_update(struct steer_destination *to, const struct steer_rules *rules,
                                 int64_t now_ns);

/* "Z by node6, node7 (returning); not by node5 (faulty)". The caller frees it. */
char *choice_describe(const struct steer_destination *to);

#endif
