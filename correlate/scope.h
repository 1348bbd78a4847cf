/* The part of the fabric that a job is to cover, by names that outlast a change of topology. */
#ifndef CORRELATE_SCOPE_H
#define CORRELATE_SCOPE_H

#include "fabric/topology.h"

enum scope_kind { SCOPE_ALL, SCOPE_POD, SCOPE_TIER, SCOPE_HOSTS };

struct scope {
    enum scope_kind kind;
    json_t *names; /* a switch or host of each pod, the tiers, or the hosts */
};

/*
 * Marks, by element, the links of the scope and the switches at their ends. A host's own link is
 * marked if the host lies in it. The marks are NULL for the whole fabric; the caller frees them.
 */
bool scope_mark(const struct topology *topology, const struct scope *scope, bool **marks,
                struct error *error);

/* The same marks for a topology that has the same vertices and fewer links. NULL gives NULL. */
bool *scope_carry_over(const struct topology *whole, const bool *marks,
                       const struct topology *part);

#endif
