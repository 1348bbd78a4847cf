/* Finds an address among a fleet's worth of prefixes, fast enough to do for every packet. */
#ifndef PROBE_REFLECT_PREFIXES_H
#define PROBE_REFLECT_PREFIXES_H

#include "base/prefix.h"

/* In order, and none covers another. Starts zeroed. */
struct prefix_set {
    struct prefix_list sorted;
};

void prefix_set_add(struct prefix_set *set, const struct prefix_list *more);
bool prefix_set_has(const struct prefix_set *set, const struct address *address);
void prefix_set_free(struct prefix_set *set);

#endif
