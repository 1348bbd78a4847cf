/*
 * Planning has two steps. First, rounds of loops raise every link to the same load, so that each
 * has several independent witnesses. Then plan_separation.c adds loops until no element's paths
 * all cross another element, wherever the fabric allows that, and plan_parts.c does as much for
 * cables and forwarding entries.
 */
#include "correlate/planning.h"
#include "fabric/spur.h"

bool planning_add(struct planning *planning, struct walk *loop)
{
    return segments_compile(&planning->compiler, loop) &&
           planning_add_pinned(planning, walk_path(loop));
}

static void note_crossing(struct planning *planning, uint32_t element, uint32_t id)
{
    struct id_list *paths = &planning->crossings[element];
    if (is_watched(planning, element) && (!paths->count || paths->ids[paths->count - 1] != id))
        id_list_add(paths, id);
}

/* Takes an entry of the ledger, and returns its length. */
static uint32_t note_crossings(struct planning *planning, const uint32_t *entry)
{
    struct path path = plan_path(planning->plan, entry[0]);
    for (uint32_t i = 0; i < entry[1]; i++)
        note_crossing(planning, entry[2 + i], entry[0]);
    for (uint32_t i = 1; i + 1 < path.length; i++)
        if (!is_host(planning->topology, path.hops[i]))
            note_crossing(planning, node_element(planning->topology, path.hops[i]), entry[0]);
    return 2 + entry[1];
}

void planning_watch(struct planning *planning, const bool *elements)
{
    planning->is_watched = elements;
    planning->crossings = xcalloc(element_count(planning->topology), sizeof *planning->crossings);
    for (uint32_t at = 0; at < planning->ledger.count;)
        at += note_crossings(planning, planning->ledger.ids + at);
}

static void note_load(struct planning *planning, uint32_t id, const uint32_t *links, uint32_t count)
{
    struct id_list *ledger = &planning->ledger;
    ledger->ids = array_reserve(ledger->ids, &ledger->capacity, ledger->count + 2 + count,
                                sizeof *ledger->ids);
    uint32_t *entry = ledger->ids + ledger->count, distinct = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (!ids_contain(links, i, links[i])) {
            entry[2 + distinct++] = links[i];
            planning->loads[links[i]]++;
        }
    }
    entry[0] = id;
    entry[1] = distinct;
    ledger->count += 2 + distinct;
    if (planning->crossings)
        note_crossings(planning, entry);
}

void list_links(struct planning *planning, struct path path, uint32_t links[static MAX_HOPS])
{
    const struct distances *distances = compiler_distances(&planning->compiler);
    for (uint32_t i = 1; i < path.length; i++)
        links[i - 1] = find_link(distances, path.hops[i - 1], path.hops[i]);
}

bool planning_add_over(struct planning *planning, struct path path, const uint32_t *links)
{
    if (!plan_add(planning->plan, path))
        return false;
    note_load(planning, plan_size(planning->plan) - 1, links, path.length - 1);
    return true;
}

bool planning_add_pinned(struct planning *planning, struct path path)
{
    uint32_t links[MAX_HOPS] = {0};
    list_links(planning, path, links);
    return planning_add_over(planning, path, links);
}

void cover_links(struct planning *planning, const bool *scope)
{
    const struct topology *topology = planning->topology;
    struct id_list links = {0};
    for (uint32_t l = 0; l < topology->link_count; l++)
        if (is_watched(planning, l) && is_fabric_link(topology, l) && (!scope || scope[l]))
            id_list_add(&links, l);
    for (uint32_t u = 0; u < planning->uplinks.count; u++)
        if (is_watched(planning, planning->uplinks.ids[u]))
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
        .loads = xcalloc(topology->link_count, sizeof *planning->loads),
    };
    segment_compiler_init(&planning->compiler, topology, request->plane, request->max_segments);
    /* A path to a reflector counts for nothing where that host is silent, nor does a spur. */
    for (uint32_t p = 0; p < plan_size(plan); p++) {
        struct path path = plan_path(plan, p);
        uint32_t links[MAX_HOPS] = {0};
        list_links(planning, path, links);
        if (!path_turn(topology, path) && !path_spur(topology, path))
            note_load(planning, p, links, path.length - 1);
    }
}

void planning_end(struct planning *planning)
{
    const struct topology *topology = planning->topology;
    planning->plan->links_covered = 0;
    for (uint32_t l = 0; l < topology->link_count; l++)
        planning->plan->links_covered += planned_load(planning, l) && is_fabric_link(topology, l);
    for (uint32_t e = 0; planning->crossings && e < element_count(topology); e++)
        if (is_watched(planning, e))
            id_list_free(&planning->crossings[e]);
    free(planning->crossings);
    free(planning->loads);
    id_list_free(&planning->ledger);
    id_list_free(&planning->uplinks);
    loop_search_free(planning->search);
    segment_compiler_free(&planning->compiler);
}

static bool has_srgb(const struct topology *topology)
{
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (topology_srgb(topology, n)->count)
            return true;
    return false;
}

bool can_plan(const struct topology *topology, enum plane plane, struct error *error)
{
    if (!topology_host_count(topology))
        return FAIL(
            error,
            "the topology has no \"hosts\" to probe from; list one there or in an --overlay "
            "file, as in \"hosts: [{name: h1, node: %s, address: 198.51.100.1}]\"",
            topology->node_count ? vertex_name(topology, 0) : "leaf1");
    if (has_segments(topology, plane))
        return true;
    bool is_mpls = plane == PLANE_MPLS;
    return FAIL(error,
                "the %s plane needs %s in the topology. Have 'spinewalk topo learn' add what BGP "
                "shows, or give an --overlay file such as \"{%snodes: [{name: %s, %s}]}\"",
                plane_name(plane),
                !is_mpls             ? "a \"sid6\" for each node"
                : has_srgb(topology) ? "an \"index\" for each node"
                                     : "an \"srgb\", and an \"index\" for each node,",
                is_mpls && !has_srgb(topology) ? "srgb: [16000, 23999], " : "",
                vertex_name(topology, 0), is_mpls ? "index: 1" : "sid6: '2001:db8::1'");
}

bool add_wider_coverage(struct planning *planning, const struct plan_request *request,
                        struct error *error)
{
    return (request->coverage != COVERAGE_PATHS || add_tor_pairs(planning, request, error)) &&
           (request->coverage != COVERAGE_HOSTS ||
            add_host_paths(planning, request->reflectors, error));
}

bool plan_fabric(const struct topology *topology, const struct plan_request *request,
                 struct plan *plan, struct error *error)
{
    *plan = (struct plan){.plane = request->plane};
    if (!can_plan(topology, request->plane, error))
        return false;

    struct planning planning;
    planning_start(&planning, topology, request, plan);
    if (planning.uplinks.count) {
        bool *scope =
            question_scope(topology, &(struct question){NONE, .between = request->between});
        cover_links(&planning, scope ? scope : request->scope);
        planning_watch(&planning, NULL);
        separate_elements(&planning);
        separate_parts(&planning);
        free(scope);
    }
    plan->loop_count = plan_size(plan);
    if (request->between.source)
        add_routes(&planning, request->between);
    bool ok = add_wider_coverage(&planning, request, error);
    if (planning.uplinks.count && !request->between.source)
        add_spurs(&planning, request->scope, &(struct plan){0});
    planning_end(&planning);
    return ok;
}

struct plan plan_uplinks(const struct topology *topology, const struct plan_request *request)
{
    struct plan plan = {.plane = request->plane};
    struct planning planning;
    bool *no_links = xcalloc(topology->link_count, sizeof *no_links);
    planning_start(&planning, topology, request, &plan);
    cover_links(&planning, no_links);
    planning_end(&planning);
    free(no_links);
    return plan;
}
