/* Where this host's user lets it steer packets, whatever a plan or a request says. */
#ifndef PROBE_FENCE_H
#define PROBE_FENCE_H

#include "probe/headers.h"

/* Zeroed, it bars nothing. */
struct fence {
    struct prefix_list destinations;
    uint32_t first_label, last_label;
};

struct fence fence_copy(const struct fence *fence);
void fence_free(struct fence *fence);

bool fence_check_address(const struct fence *fence, const struct address *address,
                         struct error *error);
bool fence_check_steering(const struct fence *fence, const struct steering *steering,
                          struct error *error);

#endif
