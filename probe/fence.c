#include "probe/fence.h"

#include <stdlib.h>

struct fence fence_copy(const struct fence *fence)
{
    struct fence copy = {.first_label = fence->first_label, .last_label = fence->last_label};
    for (size_t i = 0; i < fence->destinations.count; i++)
        prefix_list_add(&copy.destinations, &fence->destinations.items[i]);
    return copy;
}

void fence_free(struct fence *fence)
{
    free(fence->destinations.items);
    *fence = (struct fence){0};
}

bool fence_check_address(const struct fence *fence, const struct address *address,
                         struct error *error)
{
    struct prefix host = host_prefix(address);
    return !fence->destinations.count || prefix_list_covers(&fence->destinations, &host) ||
           FAIL(error, "%s is not within --destination", address_format(address).text);
}

static bool check_label(const struct fence *fence, uint32_t label, struct error *error)
{
    return !fence->last_label || (label >= fence->first_label && label <= fence->last_label) ||
           FAIL(error, "the label %u is not within --labels", label);
}

bool fence_check_steering(const struct fence *fence, const struct steering *steering,
                          struct error *error)
{
    for (uint32_t i = 0; i < steering->count; i++)
        if (!(steering->plane == PLANE_MPLS
                  ? check_label(fence, steering->labels[i], error)
                  : fence_check_address(fence, &steering->sids[i], error)))
            return false;
    return true;
}
