/*
 * A pod is what stays joined when the tiers above the second are taken away, and a plane what does
 * without the ToRs. A fabric that has no pods is cut by name.
 */
#include "collector/map/groups.h"

#include <string.h>

#define MOST_IN_A_CUT 48

static uint32_t root_of(uint32_t *parents, uint32_t node)
{
    while (parents[node] != node)
        node = parents[node] = parents[parents[node]];
    return node;
}

/* Gives each node a representative of its part among those tiers. The caller frees the list. */
static uint32_t *find_parts(const struct topology *topology, uint32_t lowest, uint32_t highest)
{
    uint32_t *parents = xcalloc(topology->node_count, sizeof *parents);
    for (uint32_t n = 0; n < topology->node_count; n++)
        parents[n] = n;
    for (uint32_t c = 0; c < topology->cable_count; c++) {
        uint32_t a = topology->cables[c].a, b = topology->cables[c].b;
        if (!is_host(topology, a) && drawn_tier(topology, a) >= lowest &&
            drawn_tier(topology, b) >= lowest && drawn_tier(topology, a) <= highest &&
            drawn_tier(topology, b) <= highest)
            parents[root_of(parents, a)] = root_of(parents, b);
    }
    for (uint32_t n = 0; n < topology->node_count; n++)
        parents[n] = root_of(parents, n);
    return parents;
}

static bool has_pods(const struct topology *topology, const uint32_t *pods)
{
    uint32_t first = NONE;
    bool has_several = false, has_third_tier = false;
    for (uint32_t n = 0; n < topology->node_count; n++) {
        has_third_tier |= drawn_tier(topology, n) > 1;
        if (drawn_tier(topology, n) == 1) {
            first = first == NONE ? pods[n] : first;
            has_several |= pods[n] != first;
        }
    }
    return has_several && has_third_tier;
}

static int compare_names(const void *left, const void *right, void *topology)
{
    return strverscmp(vertex_name(topology, *(const uint32_t *)left),
                      vertex_name(topology, *(const uint32_t *)right));
}

static void fill_groups(const struct topology *topology, struct groups *groups)
{
    uint32_t count = topology->node_count, *order = xcalloc(count, sizeof *order);
    uint32_t *pods = find_parts(topology, 0, 1), *planes = find_parts(topology, 1, UNREACHABLE);
    for (uint32_t n = 0; n < count; n++)
        order[n] = n;
    qsort_r(order, count, sizeof *order, compare_names, (void *)topology);
    groups->has_pods = has_pods(topology, pods);
    struct intern keys = {0};
    uint32_t *latest = xcalloc(count, sizeof *latest); /* by key: the group that is being filled */
    for (uint32_t i = 0, key; i < count; i++) {
        uint32_t node = order[i], tier = drawn_tier(topology, node);
        bool is_upper = tier > groups->has_pods, is_pod = groups->has_pods && !is_upper;
        uint32_t words[] = {is_upper, is_pod ? pods[node] : groups->has_pods ? planes[node] : tier};
        if (intern_add(&keys, words, sizeof words, &key) ||
            (!is_pod && groups->items[latest[key]].nodes.count == MOST_IN_A_CUT)) {
            groups->items = array_reserve(groups->items, &groups->capacity, groups->count + 1,
                                          sizeof *groups->items);
            groups->items[groups->count] = (struct group){.is_upper = is_upper};
            latest[key] = groups->count++;
        }
        id_list_add(&groups->items[groups->of_node[node] = latest[key]].nodes, node);
    }
    intern_free(&keys);
    free(latest);
    free(order);
    free(pods);
    free(planes);
}

/* "pod7" of pod7-tor1 and pod7-tor3, in its lowest tier; 0 if they share no whole word. */
static size_t shared_start(const struct topology *topology, const struct group *group,
                           const char **name)
{
    uint32_t lowest = group->nodes.ids[0];
    for (uint32_t i = 0; i < group->nodes.count; i++)
        if (drawn_tier(topology, group->nodes.ids[i]) < drawn_tier(topology, lowest))
            lowest = group->nodes.ids[i];
    *name = vertex_name(topology, lowest);
    size_t length = strlen(*name);
    for (uint32_t i = 0; i < group->nodes.count; i++)
        while (drawn_tier(topology, group->nodes.ids[i]) == drawn_tier(topology, lowest) &&
               strncmp(*name, vertex_name(topology, group->nodes.ids[i]), length) != 0)
            length--;
    while (length && !strchr("-_", (*name)[length - 1]))
        length--;
    return length ? length - 1 : 0;
}

/* By what their members' names share if that tells them all apart, and else by number. */
static void name_parts(const struct topology *topology, struct groups *groups, bool is_upper)
{
    struct intern starts = {0};
    const char *word = is_upper ? "plane" : "pod", *name;
    bool are_distinct = true;
    for (uint32_t g = 0, id; g < groups->count; g++) {
        size_t length = shared_start(topology, &groups->items[g], &name);
        if (groups->items[g].is_upper == is_upper)
            are_distinct &= length && intern_add(&starts, name, length, &id);
    }
    for (uint32_t g = 0, number = 0; g < groups->count; g++) {
        struct group *group = &groups->items[g];
        int length = (int)shared_start(topology, group, &name);
        if (group->is_upper == is_upper)
            group->name = !are_distinct            ? xasprintf("%s %u", word, ++number)
                          : strcasestr(name, word) ? xasprintf("%.*s", length, name)
                                                   : xasprintf("%s %.*s", word, length, name);
    }
    intern_free(&starts);
}

static void name_cuts(const struct topology *topology, struct groups *groups)
{
    uint32_t cuts[UNREACHABLE] = {0};
    for (uint32_t g = 0; g < groups->count; g++)
        cuts[drawn_tier(topology, groups->items[g].nodes.ids[0])]++;
    for (uint32_t g = 0; g < groups->count; g++) {
        struct group *group = &groups->items[g];
        uint32_t first = group->nodes.ids[0];
        group->is_whole_tier = cuts[drawn_tier(topology, first)] == 1;
        group->name = group->is_whole_tier
                          ? xstrdup(tier_name(topology, first))
                          : xasprintf("%s\xe2\x80\xa6", vertex_name(topology, first));
    }
}

void find_groups(const struct topology *topology, struct groups *groups)
{
    *groups = (struct groups){.of_node = xcalloc(topology->node_count, sizeof *groups->of_node)};
    fill_groups(topology, groups);
    if (groups->has_pods) {
        name_parts(topology, groups, false);
        name_parts(topology, groups, true);
    } else {
        name_cuts(topology, groups);
    }
}

void groups_free(struct groups *groups)
{
    for (uint32_t g = 0; g < groups->count; g++) {
        free(groups->items[g].name);
        id_list_free(&groups->items[g].nodes);
    }
    free(groups->items);
    free(groups->of_node);
}

const char *tier_name(const struct topology *topology, uint32_t node)
{
    if (is_host(topology, node))
        return "hosts";
    const struct vertex *vertex = &topology->vertices[node];
    if (vertex->tier == UNREACHABLE)
        return "switches";
    if (vertex->tier == 0)
        return vertex->role && strcmp(vertex->role, "tor") != 0 ? "leaves" : "ToRs";
    if (vertex->role && !strcmp(vertex->role, "superspine"))
        return "superspines";
    return topology_is_spine(topology, node) ? "spines" : "leaves";
}
