#include "correlate/scope.h"

#include <strings.h>

#include "base/id_list.h"
#include "correlate/question.h"

static void mark_links_of(const struct topology *topology, uint32_t node, bool *marks)
{
    for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++)
        if (is_fabric_link(topology, l) || is_egress_link(topology, l))
            mark_cable(topology, l, marks);
}

/* Spreads from the vertex to the switches under the spines, or with `only_up` to those above it. */
static void spread(const struct topology *topology, uint32_t start, bool only_up, bool *marks)
{
    struct id_list reached = {0};
    bool *is_reached = xcalloc(topology->vertex_count, sizeof *is_reached);
    id_list_add(&reached, start);
    for (uint32_t i = 0; i < reached.count; i++) {
        uint32_t from = reached.ids[i];
        for (uint32_t l = topology->first_link[from]; l < topology->first_link[from + 1]; l++) {
            uint32_t to = topology->links[l].to;
            bool is_up = is_host(topology, from) ||
                         (!is_host(topology, to) &&
                          topology->vertices[to].tier > topology->vertices[from].tier);
            if (only_up && !is_up)
                continue;
            mark_cable(topology, l, marks);
            if (!is_reached[to] && !is_host(topology, to) &&
                (only_up || !topology_is_spine(topology, to)))
                id_list_add(&reached, to);
            is_reached[to] = true;
        }
    }
    id_list_free(&reached);
    free(is_reached);
}

static bool mark_pod(const struct topology *topology, const char *name, bool *marks,
                     struct error *error)
{
    uint32_t vertex;
    if (!topology_require(topology, name, &vertex, error))
        return FAIL_WITHIN(error, "a pod goes by any of its switches or hosts");
    if (!is_host(topology, vertex) && topology_is_spine(topology, vertex))
        return FAIL(error, "%s is a spine, which lies in no pod", name);
    spread(topology, vertex, false, marks);
    return true;
}

/* The numbers are those of RFC 8670. */
static bool is_in_tier(const struct topology *topology, uint32_t node, const char *tier)
{
    static const char *const names[][2] = {{"spine", "1"}, {"leaf", "2"}, {"tor", "3"}};
    const char *role = topology->vertices[node].role;
    const char *const *own =
        names[topology_is_tor(topology, node) ? 2 : !topology_is_spine(topology, node)];
    return !strcasecmp(tier, own[0]) || !strcasecmp(tier, own[1]) ||
           (role && !strcasecmp(tier, role));
}

static bool mark_tier(const struct topology *topology, const char *tier, bool *marks,
                      struct error *error)
{
    bool has_any = false;
    for (uint32_t node = 0; node < topology->node_count; node++) {
        if (is_in_tier(topology, node, tier)) {
            mark_links_of(topology, node, marks);
            has_any = true;
        }
    }
    return has_any ||
           FAIL(error, "no switch is in the tier \"%s\"; expected tor, leaf, spine or a role",
                tier);
}

static bool mark_hosts(const struct topology *topology, const json_t *names, size_t first,
                       bool *marks, struct error *error)
{
    const char *name = json_string_value(json_array_get(names, first));
    struct question question = WHOLE_FABRIC;
    if (!topology_require_host(topology, name, &question.between.source, error))
        return false;
    if (json_array_size(names) == 1)
        spread(topology, question.between.source, true, marks);
    for (size_t i = 0; i < first; i++) {
        if (!parse_host_pair(topology, name, json_string_value(json_array_get(names, i)),
                             &question.between, error))
            return false;
        bool *between = question_scope(topology, &question);
        for (uint32_t e = 0; e < element_count(topology); e++)
            marks[e] |= between[e];
        free(between);
    }
    return true;
}

bool scope_mark(const struct topology *topology, const struct scope *scope, bool **marks,
                struct error *error)
{
    *marks = scope->kind == SCOPE_ALL ? NULL : xcalloc(element_count(topology), sizeof **marks);
    bool ok = true;
    for (size_t i = 0; ok && *marks && i < json_array_size(scope->names); i++) {
        const char *name = json_string_value(json_array_get(scope->names, i));
        ok = scope->kind == SCOPE_POD    ? mark_pod(topology, name, *marks, error)
             : scope->kind == SCOPE_TIER ? mark_tier(topology, name, *marks, error)
                                         : mark_hosts(topology, scope->names, i, *marks, error);
    }
    return ok;
}

bool *scope_carry_over(const struct topology *whole, const bool *marks, const struct topology *part)
{
    if (!marks)
        return NULL;
    bool *carried = xcalloc(element_count(part), sizeof *carried);
    for (uint32_t l = 0; l < part->link_count; l++)
        if (marks[topology_link(whole, part->links[l].from, part->links[l].to)])
            mark_cable(part, l, carried);
    return carried;
}
