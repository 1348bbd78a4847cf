/* Checks one topology against itself. */
#include "correlate/audit.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/id_list.h"

void add_problem(json_t *problems, const char *kind, json_t *nodes, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_array_append_new(problems, json_pack("{sssoso}", "kind", kind, "text",
                                              json_vsprintf(format, arguments), "nodes", nodes));
    va_end(arguments);
}

struct srgb_text srgb_format(const struct srgb *srgb)
{
    struct srgb_text result = {"none"};
    for (size_t r = 0, length = 0; r < srgb->count; r++)
        length += (size_t)snprintf(result.text + length, sizeof result.text - length, "%s%u-%u",
                                   r ? "," : "", srgb->ranges[r].first, srgb->ranges[r].last);
    return result;
}

bool srgbs_agree(const struct topology *topology, const struct srgb *a, const struct srgb *b)
{
    bool agree = !memcmp(a, b, sizeof *a);
    for (uint32_t n = 0; !agree && n < topology->node_count; n++)
        if (srgb_label(a, topology->vertices[n].index) !=
            srgb_label(b, topology->vertices[n].index))
            return false;
    return true;
}

/* A node, or else an anycast prefix, that has the index too; NULL if none does. */
static const char *rival_for(const struct topology *topology, uint32_t node, bool *is_first)
{
    uint32_t index = topology->vertices[node].unusable_index;
    for (uint32_t n = 0; n < topology->node_count; n++) {
        const struct vertex *other = &topology->vertices[n];
        *is_first = node < n || other->index == index;
        if (n != node && (other->unusable_index == index || other->index == index))
            return other->name;
    }
    *is_first = true;
    const json_t *anycast = json_object_get(topology->learning, "anycast");
    for (size_t i = 0; i < json_array_size(anycast); i++)
        if (json_integer_value(json_object_get(json_array_get(anycast, i), "index")) == index)
            return json_string_value(json_object_get(json_array_get(anycast, i), "prefix"));
    return NULL;
}

void audit_indexes(const struct topology *topology, json_t *problems)
{
    for (uint32_t n = 0; n < topology->node_count; n++) {
        const struct vertex *node = &topology->vertices[n];
        bool is_first = true;
        const char *rival = node->unusable_index == NONE ? NULL : rival_for(topology, n, &is_first);
        if (rival && is_first)
            add_problem(problems, "index_conflict", json_pack("[ss]", node->name, rival),
                        "%s and %s both have index %u, so both get dynamic labels", node->name,
                        rival, node->unusable_index);
        else if (!rival && node->unusable_index != NONE)
            add_problem(problems, "index_conflict", json_pack("[s]", node->name),
                        "index %u of %s is outside the SRGB, or another prefix has it too",
                        node->unusable_index, node->name);
        for (uint32_t i = 0; i < node->label_count && topology_srgb(topology, n)->count; i++) {
            const struct vertex *target = &topology->vertices[node->labels[i].target];
            if (target->index == NONE)
                continue;
            add_problem(problems, "srgb_mismatch", json_pack("[ss]", node->name, target->name),
                        "%s uses label %u for %s, which is not index %u of its SRGB %s", node->name,
                        node->labels[i].label, target->name, target->index,
                        srgb_format(topology_srgb(topology, n)).text);
            break;
        }
    }
}

/* A block on every node is a design (RFC 8670 section 8); a few odd ones out are a slip. */
static void audit_srgbs(const struct topology *topology, json_t *problems)
{
    const struct srgb *usual = &topology->srgb;
    uint32_t lead = 0, users = 0, known = 0;
    for (uint32_t n = 0; n < topology->node_count; n++) {
        const struct srgb *srgb = topology_srgb(topology, n);
        usual = lead || !srgb->count ? usual : srgb;
        lead += !srgb->count ? 0 : srgbs_agree(topology, usual, srgb) ? 1 : UINT32_MAX;
    }
    for (uint32_t n = 0; n < topology->node_count; n++) {
        known += topology_srgb(topology, n)->count > 0;
        users += topology_srgb(topology, n)->count &&
                 srgbs_agree(topology, usual, topology_srgb(topology, n));
    }
    for (uint32_t n = 0; 2 * users > known && n < topology->node_count; n++) {
        const struct srgb *srgb = topology_srgb(topology, n);
        if (srgb->count && !srgbs_agree(topology, usual, srgb))
            add_problem(problems, "srgb_mismatch", json_pack("[s]", vertex_name(topology, n)),
                        "%s has the SRGB %s, where most have %s", vertex_name(topology, n),
                        srgb_format(srgb).text, srgb_format(usual).text);
    }
}

/* Whether `other` has every neighbour of `node`; if so, gives the one more that it may have. */
static bool has_all_neighbours(const struct topology *topology, uint32_t other, uint32_t node,
                               uint32_t *more)
{
    uint32_t count = 0;
    for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++)
        if (is_fabric_link(topology, l) &&
            topology_link(topology, other, topology->links[l].to) == NONE)
            return false;
    *more = NONE;
    for (uint32_t l = topology->first_link[other]; l < topology->first_link[other + 1]; l++) {
        if (is_fabric_link(topology, l) &&
            topology_link(topology, node, topology->links[l].to) == NONE) {
            *more = topology->links[l].to;
            count++;
        }
    }
    return count <= 1;
}

/* In a Clos, the ToRs of a pod have the same neighbours, and so have the spines of a plane. */
static void audit_siblings(const struct topology *topology, uint32_t node, json_t *problems)
{
    uint32_t first = topology->first_link[node], alike = 0, fuller = 0, sibling = NONE,
             lacking = NONE;
    if (!has_fabric_link(topology, node))
        return;
    uint32_t neighbour = topology->links[first].to;
    for (uint32_t l = topology->first_link[neighbour]; l < topology->first_link[neighbour + 1];
         l++) {
        uint32_t other = topology->links[l].to, more;
        if (other == node || is_host(topology, other) ||
            topology->vertices[other].tier != topology->vertices[node].tier ||
            !has_all_neighbours(topology, other, node, &more))
            continue;
        alike += more == NONE;
        fuller += more != NONE;
        sibling = more != NONE ? other : sibling;
        lacking = more != NONE ? more : lacking;
    }
    if (fuller > alike)
        add_problem(problems, "missing_link",
                    json_pack("[ss]", vertex_name(topology, node), vertex_name(topology, lacking)),
                    "%s has no link to %s, though its sibling %s has", vertex_name(topology, node),
                    vertex_name(topology, lacking), vertex_name(topology, sibling));
}

void audit_pattern(const struct topology *topology, json_t *problems)
{
    audit_srgbs(topology, problems);
    for (uint32_t n = 0; n < topology->node_count; n++)
        audit_siblings(topology, n, problems);
    for (uint32_t l = 0; l < topology->link_count; l++) {
        const struct vertex *a = &topology->vertices[topology->links[l].from];
        const struct vertex *b = &topology->vertices[topology->links[l].to];
        if (is_fabric_link(topology, l) && a < b && a->tier == b->tier && a->tier != UNREACHABLE)
            add_problem(problems, "miscabled", json_pack("[ss]", a->name, b->name),
                        "the link between %s and %s stays within one tier", a->name, b->name);
    }
}
