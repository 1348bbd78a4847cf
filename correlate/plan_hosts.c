/* Paths from host to host, on which the far one reflects the probe. */
#include "base/units.h"
#include "correlate/planning.h"
#include "correlate/routes.h"

#define MAX_HOST_PATHS 4000000
#define ATTEMPTS 16

/* Appends hops `last` down to `first`. */
static bool add_reversed(struct walk *walk, struct path path, uint32_t last, uint32_t first)
{
    for (uint32_t i = last + 1; i-- > first;)
        if (!walk_add(walk, path.hops[i]))
            return false;
    return true;
}

/* Out by one route and back by another, turning at the far host or at its switch. */
static bool add_round_trip(struct planning *planning, struct path out, struct path back,
                           bool is_reflected)
{
    struct walk walk = {0};
    uint32_t last = out.length - (is_reflected ? 1 : 2);
    if (out.hops[1] != back.hops[1] || out.hops[out.length - 2] != back.hops[back.length - 2])
        return false;
    for (uint32_t i = 0; i <= last; i++)
        walk_add(&walk, out.hops[i]);
    return add_reversed(&walk, back, back.length - (is_reflected ? 2 : 3), 0) &&
           planning_add(planning, &walk);
}

void add_routes(struct planning *planning, struct host_pair pair)
{
    struct intern routes = list_routes(planning->topology, pair);
    for (uint32_t r = 0; r < routes.count; r++) {
        struct path route = path_set_get(&routes, r);
        add_round_trip(planning, route, route, true);
        if (!add_round_trip(planning, route, path_set_get(&routes, (r + 1) % routes.count), false))
            add_round_trip(planning, route, route, false);
    }
    intern_free(&routes);
}

static bool add_over_spine(struct planning *planning, uint32_t uplink, uint32_t spine,
                           uint32_t far_uplink)
{
    const struct link *near = &planning->topology->links[uplink],
                      *far = &planning->topology->links[far_uplink];
    struct walk walk = {.hops = {near->from, near->to}, .length = 2};
    return near->from != far->from && draw_onward(planning, spine, &walk) &&
           draw_onward(planning, far->to, &walk) && walk_add(&walk, far->from) &&
           walk_add(&walk, far->to) && draw_onward(planning, spine, &walk) &&
           draw_onward(planning, near->to, &walk) && walk_add(&walk, near->from) &&
           planning_add(planning, &walk);
}

/* Keyed by the far host's uplink and a switch on the way there. */
static struct intern list_reached(const struct topology *topology, const struct plan *plan)
{
    struct intern reached = {0};
    for (uint32_t p = plan->loop_count; p < plan_size(plan); p++) {
        struct path path = plan_path(plan, p);
        for (uint32_t i = 1, turn = path_turn(topology, path), id; i < turn; i++) {
            const uint32_t key[] = {path_link(topology, path, turn + 1), path.hops[i]};
            intern_add(&reached, key, sizeof key, &id);
        }
    }
    return reached;
}

bool add_host_paths(struct planning *planning, const struct id_list *reflectors,
                    struct error *error)
{
    const struct topology *topology = planning->topology;
    struct id_list spines = {0}, far_uplinks = list_uplinks(topology, reflectors);
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (topology_is_spine(topology, n))
            id_list_add(&spines, n);
    uint64_t wanted = (uint64_t)spines.count * far_uplinks.count;
    bool ok = wanted <= MAX_HOST_PATHS ||
              FAIL(error, "every host over every spine is %s paths here, and the limit is %s",
                   format_count(wanted).text, format_count(MAX_HOST_PATHS).text);
    struct intern reached = list_reached(topology, planning->plan);
    /* The agents take turns. */
    for (uint32_t i = 0, next = 0; ok && planning->uplinks.count && i < wanted; i++) {
        const uint32_t key[] = {far_uplinks.ids[i / spines.count], spines.ids[i % spines.count]};
        bool is_done = intern_find(&reached, key, sizeof key) != NONE;
        for (int attempt = 0; attempt < ATTEMPTS && !is_done; attempt++)
            is_done = add_over_spine(
                planning, planning->uplinks.ids[next++ % planning->uplinks.count], key[1], key[0]);
    }
    intern_free(&reached);
    id_list_free(&spines);
    id_list_free(&far_uplinks);
    return ok;
}
