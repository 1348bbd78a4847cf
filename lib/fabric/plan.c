#include "fabric/plan.h"

#include <stdlib.h>

#include "base/json.h"
#include "base/memory.h"

bool plan_add(struct plan *plan, struct path path, segment_ends ends)
{
    uint32_t id;
    if (!path_set_add(&plan->paths, path, &id))
        return false;
    plan->ends = array_reserve(plan->ends, &plan->capacity, id + 1, sizeof *plan->ends);
    plan->ends[id] = ends;
    return true;
}

void plan_free(struct plan *plan)
{
    intern_free(&plan->paths);
    free(plan->ends);
    *plan = (struct plan){0};
}

json_t *plan_path_json(const struct topology *topology, const struct plan *plan, uint32_t id)
{
    struct path path = plan_path(plan, id);
    json_t *line = json_object();
    put_path(line, topology, path);
    json_t *segments = put_list(line, plan->plane == PLANE_MPLS ? "labels" : "sids");
    for (uint32_t start = 1, end = 1; end < path.length; end++) {
        if (!(plan->ends[id] >> end & 1))
            continue;
        uint32_t target = path.hops[end];
        json_array_append_new(
            segments, plan->plane == PLANE_MPLS
                          ? json_integer(segment_label(topology, path.hops[start], target))
                          : json_string(address_format(&topology->vertices[target].sid6).text));
        start = end;
    }
    return line;
}
