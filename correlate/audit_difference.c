/* Compares a fabric with its plan, in the plan's names. */
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "correlate/audit.h"
#include "fabric/topology_merge.h"

struct comparison {
    const struct topology *intended, *actual;
    uint32_t *in_actual, *in_intended; /* by node of the other */
    bool is_partial;                   /* BGP did not show all of it */
    bool *is_explained;                /* by link of the actual fabric */
    json_t *problems;
};

static const char *actual_name(const struct comparison *comparison, uint32_t node)
{
    uint32_t twin = comparison->in_intended[node];
    return twin == NONE ? vertex_name(comparison->actual, node)
                        : vertex_name(comparison->intended, twin);
}

static void compare_node(const struct comparison *comparison, uint32_t node)
{
    const struct vertex *meant = &comparison->intended->vertices[node];
    uint32_t twin = comparison->in_actual[node];
    json_t *problems = comparison->problems;
    if (twin == NONE) {
        add_problem(problems, comparison->is_partial ? "unverified" : "missing_node",
                    json_pack("[s]", meant->name), "%s is not there", meant->name);
        return;
    }
    const struct vertex *found = &comparison->actual->vertices[twin];
    const struct srgb *meant_srgb = topology_srgb(comparison->intended, node);
    const struct srgb *found_srgb = topology_srgb(comparison->actual, twin);
    uint32_t index = found->index != NONE ? found->index : found->unusable_index;
    if (meant->asn && found->asn && meant->asn != found->asn)
        add_problem(problems, "as_mismatch", json_pack("[s]", meant->name),
                    "%s is in AS %u, not %u", meant->name, found->asn, meant->asn);
    if (meant->index != NONE && index != NONE && meant->index != index)
        add_problem(problems, "index_mismatch", json_pack("[s]", meant->name),
                    "%s has index %u, not %u", meant->name, index, meant->index);
    if (meant->index != NONE && found->lacks_prefix_sid && !meant->lacks_prefix_sid)
        add_problem(problems, "index_mismatch", json_pack("[s]", meant->name),
                    "%s announces no Prefix-SID", meant->name);
    if (meant_srgb->count && found_srgb->count &&
        !srgbs_agree(comparison->intended, meant_srgb, found_srgb))
        add_problem(problems, "srgb_mismatch", json_pack("[s]", meant->name),
                    "%s has the SRGB %s, not %s", meant->name, srgb_format(found_srgb).text,
                    srgb_format(meant_srgb).text);
}

static bool is_unplanned(const struct comparison *comparison, uint32_t link)
{
    const struct link *ends = &comparison->actual->links[link];
    if (!is_fabric_link(comparison->actual, link))
        return false;
    uint32_t a = comparison->in_intended[ends->from], b = comparison->in_intended[ends->to];
    return a == NONE || b == NONE || topology_link(comparison->intended, a, b) == NONE;
}

static const char *port_of(const struct topology *topology, uint32_t link)
{
    return cable_port(&topology->cables[topology->links[link].cable], topology->links[link].from);
}

/* A missing link and an unplanned one at the same node, and port, are one cable in a wrong place.
 */
static bool finds_miscabling(const struct comparison *comparison, uint32_t link)
{
    const struct topology *intended = comparison->intended, *actual = comparison->actual;
    uint32_t from = intended->links[link].from, node = comparison->in_actual[from];
    const char *port = port_of(intended, link),
               *meant = vertex_name(intended, intended->links[link].to);
    for (uint32_t l = actual->first_link[node]; l < actual->first_link[node + 1]; l++) {
        if (comparison->is_explained[l] || !is_unplanned(comparison, l) ||
            (port && port_of(actual, l) && strcmp(port, port_of(actual, l)) != 0))
            continue;
        comparison->is_explained[l] = comparison->is_explained[actual->links[l].reverse] = true;
        const char *found = actual_name(comparison, actual->links[l].to);
        add_problem(comparison->problems, "miscabled",
                    json_pack("[sss]", vertex_name(intended, from), found, meant),
                    "%s%s%s is cabled to %s, not to %s", vertex_name(intended, from),
                    port ? " port " : "", port ? port : "", found, meant);
        return true;
    }
    return false;
}

static void compare_link(const struct comparison *comparison, uint32_t link)
{
    const struct topology *intended = comparison->intended, *actual = comparison->actual;
    const struct link *ends = &intended->links[link];
    uint32_t a = comparison->in_actual[ends->from], b = comparison->in_actual[ends->to];
    if (a == NONE || b == NONE || topology_link(actual, a, b) != NONE)
        return;
    bool is_learned = actual->learning != NULL;
    const char *from = vertex_name(intended, ends->from), *to = vertex_name(intended, ends->to);
    if (is_learned && !actual->vertices[a].is_observed && !actual->vertices[b].is_observed)
        add_problem(comparison->problems, "unverified", json_pack("[ss]", from, to),
                    "no peer shows the link between %s and %s", from, to);
    else if (!finds_miscabling(comparison, link) && !finds_miscabling(comparison, ends->reverse))
        add_problem(comparison->problems, "missing_link", json_pack("[ss]", from, to),
                    "the link between %s and %s is missing", from, to);
}

static void list_unplanned(const struct comparison *comparison)
{
    const struct topology *actual = comparison->actual;
    for (uint32_t n = 0; n < actual->node_count; n++)
        if (comparison->in_intended[n] == NONE)
            add_problem(comparison->problems, "extra_node",
                        json_pack("[s]", vertex_name(actual, n)), "%s is not in the plan",
                        vertex_name(actual, n));
    for (uint32_t l = 0; l < actual->link_count; l++) {
        const struct link *ends = &actual->links[l];
        if (ends->from > ends->to || comparison->is_explained[l] || !is_unplanned(comparison, l))
            continue;
        const char *from = actual_name(comparison, ends->from),
                   *to = actual_name(comparison, ends->to);
        add_problem(comparison->problems, "extra_link", json_pack("[ss]", from, to),
                    "the link between %s and %s is not in the plan", from, to);
    }
}

void audit_difference(const struct topology *intended, const struct topology *actual,
                      json_t *problems)
{
    struct comparison comparison = {
        .intended = intended,
        .actual = actual,
        .in_actual = match_nodes(intended, actual),
        .in_intended = xcalloc(actual->node_count, sizeof(uint32_t)),
        .is_partial = json_array_size(json_object_get(actual->learning, "missing")) > 0,
        .is_explained = xcalloc(actual->link_count, sizeof(bool)),
        .problems = problems,
    };
    memset(comparison.in_intended, 0xff, actual->node_count * sizeof(uint32_t));
    for (uint32_t n = 0; n < intended->node_count; n++) {
        if (comparison.in_actual[n] != NONE)
            comparison.in_intended[comparison.in_actual[n]] = n;
        compare_node(&comparison, n);
    }
    for (uint32_t l = 0; l < intended->link_count; l++)
        if (is_fabric_link(intended, l) && intended->links[l].from < intended->links[l].to)
            compare_link(&comparison, l);
    list_unplanned(&comparison);
    free(comparison.in_actual);
    free(comparison.in_intended);
    free(comparison.is_explained);
}
