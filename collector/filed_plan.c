#include "collector/filed_plan.h"

#include "base/json.h"
#include "fabric/assignment.h"
#include "fabric/path_json.h"

static struct filed_plan *new_plan(uint64_t id, uint32_t host, size_t path_count)
{
    struct filed_plan *plan = xcalloc(1, sizeof *plan + path_count * sizeof *plan->paths);
    *plan = (struct filed_plan){id, .host = host, (uint32_t)path_count};
    return plan;
}

struct filed_plan *file_own_plan(const struct fleet *fleet, uint32_t host, uint64_t id,
                                 struct results *catalog)
{
    const struct share *share = fleet->shares ? &fleet->shares[host] : NULL;
    if (!share || !share->text || share->id != id || share->paths.count != share->path_count ||
        share->spur_count)
        return NULL;
    struct filed_plan *plan = new_plan(id, host, share->path_count);
    for (uint32_t p = 0; p < plan->path_count; p++)
        path_set_add(&catalog->paths, plan_path(&fleet->plan, share->paths.ids[p]),
                     &plan->paths[p]);
    return plan;
}

/* Whether the segments that the agent was given still pin the path. */
static bool still_holds(struct segment_compiler *compiler, struct path path, const json_t *line)
{
    struct plan alone = {compiler->plane = path.pinning.plane};
    if (!segments_hold(compiler, path) || !plan_add(&alone, path))
        return false;
    json_t *now = plan_path_json(compiler->topology, &alone, 0);
    bool holds = true;
    for (const char *const *key = KEYS("labels", "sids", "return_labels", "return_sids"); *key;
         key++)
        holds &= !json_object_get(now, *key) ||
                 json_equal(json_object_get(now, *key), json_object_get(line, *key));
    json_decref(now);
    plan_free(&alone);
    return holds;
}

struct filed_plan *file_stored_plan(const struct fleet *fleet, struct segment_compiler *compiler,
                                    uint64_t id, const char *text, size_t length,
                                    struct results *catalog)
{
    const struct topology *topology = fleet->topology;
    json_t *json = json_loadb(text, length, 0, NULL), *lines = assignment_lines(json);
    struct filed_plan *plan =
        new_plan(id, topology_find(topology, get_text(json, "agent")), json_array_size(lines));
    plan->spur_count = (uint32_t)json_array_size(json_object_get(json, "spurs"));
    bool is_from_here = text_is(json, "topology_id", fleet->topology_id);
    for (uint32_t p = 0; p < plan->path_count; p++) {
        const json_t *line = json_array_get(lines, p);
        struct walk walk;
        struct error unused;
        bool is_read = walk_from_json(topology, json_object_get(line, "hops"), &walk, &unused) &&
                       pinning_from_json(topology, line, get_text(json, "plane"), &walk, &unused);
        if (!is_from_here && !(is_read && still_holds(compiler, walk_path(&walk), line)))
            plan->host = NONE;
        plan->paths[p] = NONE;
        if (is_read && plan->host != NONE)
            path_set_add(&catalog->paths, walk_path(&walk), &plan->paths[p]);
    }
    json_decref(lines);
    json_decref(json);
    return plan;
}
