/*
 * Planning has two steps. First, rounds of loops raise every link to the same load, so that each
 * has several independent witnesses. Then plan_separation.c adds loops until no element's paths
 * all cross another element, wherever the fabric allows that, and plan_parts.c does as much for
 * cables and forwarding entries.
 */
#include "correlate/planning.h"
#include "fabric/spur.h"

/* Fewer cost accuracy when many links are lossy at once; see docs/method.md. */
#define LOOPS_A_LINK 5

bool planning_add(struct planning *planning, struct walk *loop)
{
    return segments_compile(&planning->compiler, loop) &&
           planning_add_pinned(planning, walk_path(loop));
}

static void note_crossings(struct planning *planning, uint32_t id)
{
    uint32_t elements[MAX_PATH_ELEMENTS];
    uint32_t count = path_elements(planning->topology, plan_path(planning->plan, id), elements);
    for (uint32_t i = 0; i < count; i++)
        if (!ids_contain(elements, i, elements[i]))
            id_list_add(&planning->crossings[elements[i]], id);
}

bool planning_add_pinned(struct planning *planning, struct path path)
{
    if (!plan_add(planning->plan, path))
        return false;
    note_crossings(planning, plan_size(planning->plan) - 1);
    return true;
}

/* `scope` marks the links to cover, or is NULL for all. */
static void cover_links(struct planning *planning, const bool *scope)
{
    const struct topology *topology = planning->topology;
    struct id_list links = {0};
    for (uint32_t l = 0; l < topology->link_count; l++)
        if (is_fabric_link(topology, l) && (!scope || scope[l]))
            id_list_add(&links, l);
    for (uint32_t u = 0; u < planning->uplinks.count; u++)
        id_list_add(&links, planning->uplinks.ids[u]);

    for (uint32_t round = 1; round <= LOOPS_A_LINK; round++) {
        for (uint32_t i = 0; i < links.count; i++) {
            uint32_t link = rng_draw(&planning->rng, links.ids, links.count, i);
            uint32_t load = planned_load(planning, link);
            if (round == 1 && !load)
                add_any_loop(planning, link, NO_BAN);
            else if (load && load < round)
                add_drawn_loop(planning, link, NO_BAN);
        }
    }
    id_list_free(&links);
}

static bool has_segments(const struct topology *topology, enum plane plane)
{
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (plane == PLANE_MPLS
                ? segment_label(topology, n, n) != NONE || topology->vertices[n].label_count
                : topology->vertices[n].sid6.family != AF_UNSPEC)
            return true;
    return false;
}

enum plane default_plane(const struct topology *topology)
{
    return !has_segments(topology, PLANE_MPLS) && has_segments(topology, PLANE_SRV6) ? PLANE_SRV6
                                                                                     : PLANE_MPLS;
}

struct id_list list_uplinks(const struct topology *topology, const struct id_list *hosts)
{
    struct id_list uplinks = {0};
    uint32_t count = hosts ? hosts->count : topology->vertex_count - topology->node_count;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t host = hosts ? hosts->ids[i] : topology->node_count + i;
        for (uint32_t l = topology->first_link[host]; l < topology->first_link[host + 1]; l++)
            if (!is_egress_peer(topology, host))
                id_list_add(&uplinks, l);
    }
    return uplinks;
}

void planning_start(struct planning *planning, const struct topology *topology,
                    const struct plan_request *request, struct plan *plan)
{
    *planning = (struct planning){
        .topology = topology,
        .plan = plan,
        .uplinks = list_uplinks(topology, request->agents),
        .crossings = xcalloc(element_count(topology), sizeof *planning->crossings),
    };
    segment_compiler_init(&planning->compiler, topology, request->plane, request->max_segments);
    /* A path to a reflector counts for nothing where that host is silent, nor does a spur. */
    for (uint32_t p = 0; p < plan_size(plan); p++)
        if (!path_turn(topology, plan_path(plan, p)) && !path_spur(topology, plan_path(plan, p)))
            note_crossings(planning, p);
}

void planning_end(struct planning *planning)
{
    for (uint32_t e = 0; e < element_count(planning->topology); e++)
        id_list_free(&planning->crossings[e]);
    free(planning->crossings);
    id_list_free(&planning->uplinks);
    loop_search_free(planning->search);
    segment_compiler_free(&planning->compiler);
}

bool plan_fabric(const struct topology *topology, const struct plan_request *request,
                 struct plan *plan, struct error *error)
{
    *plan = (struct plan){.plane = request->plane};
    if (!topology_host_count(topology))
        return FAIL(error, "the topology has no \"hosts\" to probe from");
    if (!has_segments(topology, request->plane))
        return FAIL(error, "the %s plane needs %s in the topology", plane_name(request->plane),
                    request->plane == PLANE_MPLS ? "an \"srgb\", and an \"index\" for each node,"
                                                 : "a \"sid6\" for each node");

    struct planning planning;
    planning_start(&planning, topology, request, plan);
    if (planning.uplinks.count) {
        bool *scope =
            question_scope(topology, &(struct question){NONE, .between = request->between});
        cover_links(&planning, scope ? scope : request->scope);
        separate_elements(&planning);
        separate_parts(&planning);
        free(scope);
    }
    if (request->between.source)
        add_routes(&planning, request->between);
    bool ok =
        (request->coverage != COVERAGE_PATHS || add_tor_pairs(&planning, request->scope, error)) &&
        (request->coverage != COVERAGE_HOSTS ||
         add_host_paths(&planning, request->reflectors, error));
    if (planning.uplinks.count && !request->between.source)
        add_spurs(&planning, request->scope);
    planning_end(&planning);
    return ok;
}
