#include "fabric/plan.h"

#include "base/json.h"
#include "fabric/path_json.h"
#include "fabric/spur.h"

bool plan_add(struct plan *plan, struct path path)
{
    uint32_t id;
    return path_set_add(&plan->paths, path, &id);
}

void plan_free(struct plan *plan)
{
    intern_free(&plan->paths);
    *plan = (struct plan){0};
}

static json_t *segment_json(const struct topology *topology, struct path path, struct span span)
{
    uint32_t reader = path.hops[span.start], target = path.hops[span.end];
    const struct adjacency *adjacency =
        span.end == path.pinning.cable_hop
            ? cable_adjacency(link_cable(topology, path_link(topology, path, span.end),
                                         path.pinning.cable_number),
                              reader)
            : NULL;
    if (path.pinning.plane == PLANE_MPLS)
        return json_integer(adjacency ? adjacency->label : segment_label(topology, reader, target));
    return json_string(
        address_format(adjacency ? &adjacency->sid6 : &topology->vertices[target].sid6).text);
}

json_t *plan_path_json(const struct topology *topology, const struct plan *plan, uint32_t id)
{
    struct path path = plan_path(plan, id);
    struct span spans[MAX_HOPS];
    uint32_t turn = path_turn(topology, path);
    bool is_mpls = plan->plane == PLANE_MPLS;
    json_t *line = json_object();
    put_path(line, topology, path);
    json_t *out = put_list(line, is_mpls ? "labels" : "sids");
    json_t *back = turn ? put_list(line, is_mpls ? "return_labels" : "return_sids") : NULL;
    for (uint32_t i = 0, count = path_spans(topology, path, spans); i < count; i++)
        json_array_append_new(turn && spans[i].start > turn ? back : out,
                              segment_json(topology, path, spans[i]));
    put_spur_tail(out, topology, path);
    return line;
}
