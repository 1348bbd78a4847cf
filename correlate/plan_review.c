/* Judges a finished plan from its paths alone, so that it does not take the planner's word. */
#include <string.h>

#include "base/json.h"
#include "correlate/edge.h"
#include "correlate/planning.h"
#include "correlate/wording.h"
#include "fabric/topology_file.h"

struct signature {
    uint64_t paths; /* a hash of the set of paths over the element */
    uint32_t element;
    uint32_t load;
};

static struct signature *sign_elements(const struct topology *topology, const struct plan *plan)
{
    struct signature *signatures = xcalloc(element_count(topology), sizeof *signatures);
    for (uint32_t e = 0; e < element_count(topology); e++)
        signatures[e].element = e;
    for (uint32_t p = 0; p < plan_size(plan); p++) {
        if (path_spur(topology, plan_path(plan, p)))
            continue;
        uint32_t elements[MAX_PATH_ELEMENTS];
        uint32_t count = path_elements(topology, plan_path(plan, p), elements);
        for (uint32_t i = 0; i < count; i++) {
            if (!ids_contain(elements, i, elements[i])) {
                signatures[elements[i]].paths += scramble(p + 1);
                signatures[elements[i]].load++;
            }
        }
    }
    return signatures;
}

static uint8_t *distances_from_agents(const struct topology *topology, const struct plan *plan)
{
    uint8_t *distance = xcalloc(topology->node_count, 1);
    memset(distance, UNREACHABLE, topology->node_count);
    for (uint32_t p = 0; p < plan_size(plan); p++)
        distance[plan_path(plan, p).hops[1]] = 0;
    topology_spread_distance(topology, distance);
    return distance;
}

static char *why_uncovered(const struct topology *topology, const struct plan_request *request,
                           const uint8_t *distance, uint32_t element)
{
    bool is_link = element_is_link(topology, element);
    uint32_t ends[2] = {is_link ? topology->links[element].from : element_node(topology, element)};
    ends[1] = is_link ? topology->links[element].to : ends[0];
    if (distance[ends[0]] == UNREACHABLE)
        return xasprintf("no agent is connected to it");
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        const struct vertex *node = &topology->vertices[ends[i]];
        const char *lacking = request->plane == PLANE_SRV6 ? (node->sid6.family ? NULL : "sid6")
                              : node->index == NONE        ? "index"
                              : topology_srgb(topology, ends[i])->count ? NULL
                                                                        : "srgb";
        if (lacking)
            return xasprintf("%s has no \"%s\"", node->name, lacking);
    }
    return xasprintf("no loop over it was found within %u segments", request->max_segments);
}

static void list_uncovered(json_t *review, const struct topology *topology,
                           const struct plan_request *request, const struct plan *plan,
                           const struct signature *signatures)
{
    json_t *uncovered = put_list(review, "uncovered");
    uint8_t *distance = distances_from_agents(topology, plan);
    for (uint32_t e = 0; e < element_count(topology); e++) {
        if (signatures[e].load || is_access_link(topology, e))
            continue;
        json_t *entry = element_json(topology, e);
        char *reason = why_uncovered(topology, request, distance, e);
        put_text(entry, "reason", reason);
        free(reason);
        json_array_append_new(uncovered, entry);
    }
    free(distance);
}

static void add_uncovered(json_t *review, json_t *entry, const char *reason)
{
    put_text(entry, "reason", reason);
    json_array_append_new(json_object_get(review, "uncovered"), entry);
}

static void review_edges(json_t *review, const struct topology *topology, const struct plan *plan)
{
    struct places edges = list_edges(topology, plan->plane);
    bool *is_listed = xcalloc(element_count(topology), sizeof *is_listed);
    uint32_t covered = 0;
    for (uint32_t e = 0; e < edges.count; e++) {
        uint32_t p = 0;
        while (p < plan_size(plan) && !spur_tests(topology, plan_path(plan, p), edges.items[e]))
            p++;
        is_listed[edges.items[e].element] = true;
        covered += p < plan_size(plan);
        if (p == plan_size(plan))
            add_uncovered(review, place_json(topology, plan->plane, edges.items[e]),
                          "no way to it was found within the depth limit");
    }
    for (uint32_t l = 0; l < topology->link_count; l++) {
        const struct vertex *peer = &topology->vertices[topology->links[l].to];
        if (peer->is_peer && !is_listed[l])
            add_uncovered(review, element_json(topology, l),
                          peer->returns == RETURNS_NOTHING ? "the peer has \"probe: false\""
                                                           : "the peer has no SID in this plane");
    }
    put_count(review, "edges", edges.count);
    put_count(review, "edges_covered", covered);
    free(is_listed);
    places_free(&edges);
}

static int compare_signatures(const void *left, const void *right)
{
    const struct signature *a = left, *b = right;
    if (a->paths != b->paths)
        return a->paths < b->paths ? -1 : 1;
    return (a->element > b->element) - (a->element < b->element);
}

static json_t *group_json(const struct topology *topology, const struct plan_request *request,
                          const struct signature *members, uint32_t count)
{
    json_t *group = json_object(), *elements = put_list(group, "elements");
    uint32_t access_links = 0;
    for (uint32_t i = 0; i < count; i++) {
        json_array_append_new(elements, element_json(topology, members[i].element));
        access_links += is_access_link(topology, members[i].element);
    }
    char *reason =
        access_links == count ? xasprintf("a loop leaves and returns by the same access link")
        : access_links ? xasprintf("only this host's loops come this way; add an agent elsewhere")
                       : xasprintf("no loop within %u segments crosses one without the others",
                                   request->max_segments);
    put_text(group, "cause", access_links == count ? "access link" : "same loops");
    put_text(group, "reason", reason);
    free(reason);
    return group;
}

static void list_look_alikes(json_t *groups, const struct topology *topology,
                             const struct plan_request *request, struct signature *signatures)
{
    uint32_t count = element_count(topology);
    qsort(signatures, count, sizeof *signatures, compare_signatures);
    for (uint32_t start = 0, end = 0; start < count; start = end) {
        while (end < count && signatures[end].paths == signatures[start].paths)
            end++;
        if (end - start > 1 && signatures[start].load)
            json_array_append_new(groups,
                                  group_json(topology, request, signatures + start, end - start));
    }
}

static bool can_pick_cables(const struct topology *topology, enum plane plane, uint32_t link)
{
    for (uint32_t c = 1; link_cable(topology, link, c); c++)
        if (!adjacency_exists(topology, plane, link, c))
            return false;
    return true;
}

static void list_bundles(json_t *groups, const struct topology *topology, enum plane plane)
{
    for (uint32_t l = 0; l < topology->link_count; l++) {
        const struct link *link = &topology->links[l];
        if (l < link->reverse && is_bundle(topology, l) && !is_egress_link(topology, l) &&
            !(can_pick_cables(topology, plane, l) &&
              can_pick_cables(topology, plane, link->reverse)))
            json_array_append_new(
                groups, json_pack("{s[o]ssss}", "elements", element_json(topology, l), "cause",
                                  "parallel cables", "reason",
                                  "a Prefix-SID cannot choose among parallel cables, so they are "
                                  "probed as one, by ECMP, unless each has adjacency SIDs"));
    }
}

static int compare_loads(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static void put_link_loads(json_t *review, const struct topology *topology,
                           const struct signature *signatures)
{
    struct id_list loads = {0};
    uint32_t links = 0;
    for (uint32_t l = 0; l < topology->link_count; l++) {
        links += is_fabric_link(topology, l);
        if (is_fabric_link(topology, l) && signatures[l].load)
            id_list_add(&loads, signatures[l].load);
    }
    put_count(review, "links", links);
    put_count(review, "links_covered", loads.count);
    json_t *spread = put_object(review, "paths_per_link");
    if (loads.count)
        qsort(loads.ids, loads.count, sizeof *loads.ids, compare_loads);
    put_count(spread, "least", loads.count ? loads.ids[0] : 0);
    put_count(spread, "median", loads.count ? loads.ids[loads.count / 2] : 0);
    put_count(spread, "most", loads.count ? loads.ids[loads.count - 1] : 0);
    id_list_free(&loads);
}

static void put_sizes(json_t *review, const struct topology *topology, const struct plan *plan)
{
    bool *probes = xcalloc(topology->vertex_count, sizeof *probes);
    uint32_t agents = 0;
    int deepest = 0;
    for (uint32_t p = 0; p < plan_size(plan); p++) {
        uint32_t host = plan_path(plan, p).hops[0];
        agents += !probes[host];
        probes[host] = true;
        segment_ends ends = plan_path(plan, p).pinning.ends;
        int back = __builtin_popcountll(ends >> path_turn(topology, plan_path(plan, p)));
        int out = __builtin_popcountll(ends) - back, depth = out > back ? out : back;
        depth += (int)spur_tail_length(topology, plan_path(plan, p));
        deepest = depth > deepest ? depth : deepest;
    }
    put_text(review, "plane", plane_name(plan->plane));
    put_count(review, "paths", plan_size(plan));
    put_count(review, "agents", agents);
    put_count(review, "most_segments", (uint64_t)deepest);
    free(probes);
}

json_t *plan_review(const struct topology *topology, const struct plan_request *request,
                    const struct plan *plan)
{
    json_t *review = json_object();
    struct signature *signatures = sign_elements(topology, plan);
    put_sizes(review, topology, plan);
    put_link_loads(review, topology, signatures);
    if (request->coverage == COVERAGE_PATHS) {
        uint64_t wanted, missing;
        count_tor_pairs(topology, request, plan, &wanted, &missing);
        put_count(review, "tor_pair_paths", wanted);
        put_count(review, "tor_pair_paths_missing", missing);
    }
    list_uncovered(review, topology, request, plan, signatures);
    if (has_edges(topology))
        review_edges(review, topology, plan);
    json_t *groups = put_list(review, "indistinguishable");
    list_look_alikes(groups, topology, request, signatures);
    list_bundles(groups, topology, plan->plane);
    free(signatures);
    return review;
}
