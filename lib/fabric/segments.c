#include "fabric/segments.h"

#include <stdlib.h>

#include "base/id_list.h"
#include "base/memory.h"

/* A search for rival routes that takes more steps than this assumes that there is one. */
#define MAX_RIVAL_STEPS 100000

void segment_compiler_init(struct segment_compiler *compiler, const struct topology *topology,
                           enum plane plane, uint32_t max_segments)
{
    *compiler = (struct segment_compiler){
        .topology = topology,
        .plane = plane,
        .max_segments = max_segments,
        .rows = xcalloc(topology->node_count, sizeof *compiler->rows),
    };
}

void segment_compiler_free(struct segment_compiler *compiler)
{
    for (uint32_t n = 0; n < compiler->topology->node_count; n++)
        free(compiler->rows[n]);
    free(compiler->rows);
    distances_free(compiler->distances);
}

struct distances *compiler_distances(struct segment_compiler *compiler)
{
    if (!compiler->distances)
        compiler->distances = distances_new(compiler->topology);
    return compiler->distances;
}

struct bearing segment_bearing(struct segment_compiler *compiler, uint32_t node)
{
    return take_bearing(compiler_distances(compiler), node);
}

const uint8_t *segment_distances(struct segment_compiler *compiler, uint32_t node)
{
    if (!compiler->rows[node]) {
        struct bearing bearing = segment_bearing(compiler, node);
        compiler->rows[node] = xcalloc(compiler->topology->node_count, 1);
        for (uint32_t n = 0; n < compiler->topology->node_count; n++)
            compiler->rows[node][n] = distance_from(&bearing, n);
    }
    return compiler->rows[node];
}

static int compare_targets(const void *target, const void *item)
{
    uint32_t a = *(const uint32_t *)target, b = ((const struct own_label *)item)->target;
    return (a > b) - (a < b);
}

const char *target_name(const struct topology *topology, uint32_t target)
{
    const struct anycast *anycast = target_anycast(topology, target);
    return anycast ? anycast->name : vertex_name(topology, target);
}

const struct address *target_sid(const struct topology *topology, uint32_t target)
{
    const struct anycast *anycast = target_anycast(topology, target);
    return anycast ? &anycast->sid6 : &topology->vertices[target].sid6;
}

uint32_t segment_label(const struct topology *topology, uint32_t reader, uint32_t target)
{
    const struct anycast *anycast = target_anycast(topology, target);
    if (anycast)
        return srgb_label(topology_srgb(topology, reader), anycast->index);
    const struct vertex *node = &topology->vertices[reader], *end = &topology->vertices[target];
    const struct own_label *own =
        node->label_count
            ? bsearch(&target, node->labels, node->label_count, sizeof *own, compare_targets)
            : NULL;
    return own ? own->label
               : srgb_label(topology_srgb(topology, reader),
                            end->lacks_prefix_sid ? NONE : end->index);
}

bool segment_exists(const struct segment_compiler *compiler, uint32_t reader, uint32_t target)
{
    if (compiler->plane == PLANE_SRV6)
        return compiler->topology->vertices[target].sid6.family != AF_UNSPEC;
    return segment_label(compiler->topology, reader, target) != NONE;
}

/* Whether a route along `nodes` may go on to `next` without re-entering a node or an AS. */
static bool stays_loop_free(const struct topology *topology, const uint32_t *nodes, uint32_t count,
                            uint32_t next)
{
    uint32_t asn = topology->vertices[next].asn;
    bool enters_as = asn && asn != topology->vertices[nodes[count - 1]].asn;
    for (uint32_t i = 0; i < count; i++)
        if (nodes[i] == next || (enters_as && topology->vertices[nodes[i]].asn == asn))
            return false;
    return true;
}

/*
 * Where AS numbers are unknown, or the same as under iBGP, they do not show whether a route may
 * go down and up again: reflectors of one tier share a cluster ID (RFC 8670 section 4.3).
 */
static bool is_doubtful_valley(const struct topology *topology, const uint32_t turn[static 3])
{
    const struct vertex *before = &topology->vertices[turn[0]];
    const struct vertex *middle = &topology->vertices[turn[1]];
    const struct vertex *after = &topology->vertices[turn[2]];
    bool is_valley = middle->tier < before->tier && middle->tier < after->tier;
    return is_valley && (!before->asn || !after->asn || before->asn == after->asn);
}

static bool is_route(const struct topology *topology, const uint32_t *nodes, uint32_t count)
{
    for (uint32_t i = 1; i < count; i++)
        if (!stays_loop_free(topology, nodes, i, nodes[i]))
            return false;
    return count < 3 || !is_doubtful_valley(topology, nodes);
}

struct rival_search {
    const struct topology *topology;
    struct bearing end;    /* of the segment */
    uint32_t planned_next; /* rivals that start like the plan are its next hop's to rule out */
    uint32_t most_nodes;
    uint32_t steps;
    uint32_t nodes[MAX_HOPS];
};

static bool finds_rival(struct rival_search *search, uint32_t count)
{
    const struct topology *topology = search->topology;
    uint32_t here = search->nodes[count - 1];
    uint32_t distance = distance_from(&search->end, here);
    if (!distance || ++search->steps > MAX_RIVAL_STEPS)
        return true;
    struct link_range links = count + distance < search->most_nodes
                                  ? fabric_links(&search->end, here)
                                  : links_onward(&search->end, here);
    for (uint32_t l = links.first; l < links.end; l++) {
        uint32_t next = topology->links[l].to;
        if (count + 1 + distance_from(&search->end, next) > search->most_nodes ||
            (count == 1 && next == search->planned_next) ||
            !stays_loop_free(topology, search->nodes, count, next))
            continue;
        search->nodes[count] = next;
        if (finds_rival(search, count + 1))
            return true;
    }
    return false;
}

bool segment_extends(struct segment_compiler *compiler, const uint32_t *nodes, uint32_t count)
{
    if (count == 2)
        return true; /* no other route is as short as the link itself */
    if (!is_route(compiler->topology, nodes, count))
        return false;
    struct rival_search search;
    search.topology = compiler->topology;
    search.end = segment_bearing(compiler, nodes[count - 1]);
    search.planned_next = nodes[1];
    search.most_nodes = count;
    search.steps = 0;
    search.nodes[0] = nodes[0];
    return !finds_rival(&search, 1);
}

bool adjacency_exists(const struct topology *topology, enum plane plane, uint32_t link,
                      uint32_t cable_number)
{
    const struct adjacency *adjacency =
        cable_adjacency(link_cable(topology, link, cable_number), topology->links[link].from);
    return has_segment(adjacency, plane);
}

/* Adds the ends of the fewest segments that lead from hop `first` to `last`; false if none do. */
static bool pin_stretch(struct segment_compiler *compiler, struct walk *walk, uint32_t first,
                        uint32_t last)
{
    /* fewest[i] segments take the packet to hop i; best[i] says where they end. */
    const uint32_t *hops = walk->hops;
    uint32_t fewest[MAX_HOPS] = {0};
    segment_ends best[MAX_HOPS] = {0};
    for (uint32_t end = first + 1; end <= last; end++) {
        fewest[end] = MAX_HOPS;
        for (uint32_t start = end - 1;
             start >= first && segment_extends(compiler, hops + start, end - start + 1); start--) {
            if (fewest[start] < fewest[end] && segment_exists(compiler, hops[start], hops[end])) {
                fewest[end] = fewest[start] + 1;
                best[end] = best[start] | UINT64_C(1) << end;
            }
        }
    }
    walk->pinning.ends |= best[last];
    return fewest[last] < MAX_HOPS;
}

static bool is_shallow(const struct segment_compiler *compiler, segment_ends ends)
{
    return (uint32_t)__builtin_popcountll(ends) <= compiler->max_segments;
}

/* From the switch at hop `first` to the one at `last`. */
static bool pin_leg(struct segment_compiler *compiler, struct walk *walk, uint32_t first,
                    uint32_t last)
{
    /* A hairpin needs no steering. SRv6 still names the switch; a label for itself it has not. */
    if (first == last && compiler->plane == PLANE_SRV6 &&
        segment_exists(compiler, walk->hops[first], walk->hops[first]))
        walk->pinning.ends |= UINT64_C(1) << first;
    return pin_stretch(compiler, walk, first, last) &&
           is_shallow(compiler, walk->pinning.ends >> first);
}

bool segments_compile(struct segment_compiler *compiler, struct walk *walk)
{
    walk->pinning = (struct pinning){.plane = (uint16_t)compiler->plane};
    uint32_t turn = path_turn(compiler->topology, walk_path(walk));
    return walk->length >= 3 && (!turn || pin_leg(compiler, walk, 1, turn - 1)) &&
           pin_leg(compiler, walk, turn + 1, walk->length - 2);
}

bool segments_compile_spur(struct segment_compiler *compiler, struct walk *walk)
{
    walk->pinning = (struct pinning){.plane = (uint16_t)compiler->plane, .is_spur = true};
    return pin_leg(compiler, walk, 1, walk->length - 1);
}

static bool is_one_segment(struct segment_compiler *compiler, const uint32_t *hops,
                           struct span span)
{
    for (uint32_t start = span.end - 1; start >= span.start; start--)
        if (!segment_extends(compiler, hops + start, span.end - start + 1))
            return false;
    return segment_exists(compiler, hops[span.start], hops[span.end]);
}

bool segments_hold(struct segment_compiler *compiler, struct path path)
{
    struct span spans[MAX_HOPS];
    for (uint32_t s = path_spans(compiler->topology, path, spans); s-- > 0;) {
        if (spans[s].end != path.pinning.cable_hop) {
            if (!is_one_segment(compiler, path.hops, spans[s]))
                return false;
            continue;
        }
        uint32_t link = path_link(compiler->topology, path, spans[s].end);
        if (!link_cable(compiler->topology, link, path.pinning.cable_number) ||
            !adjacency_exists(compiler->topology, compiler->plane, link, path.pinning.cable_number))
            return false;
    }
    return true;
}

bool segments_compile_with(struct segment_compiler *compiler, struct walk *walk, struct span span,
                           uint32_t cable_number)
{
    walk->pinning = (struct pinning){UINT64_C(1) << span.end, .plane = (uint16_t)compiler->plane};
    if (cable_number != NONE) {
        walk->pinning.cable_number = cable_number;
        walk->pinning.cable_hop = (uint16_t)span.end;
    }
    return (cable_number == NONE
                ? is_one_segment(compiler, walk->hops, span)
                : adjacency_exists(compiler->topology, compiler->plane,
                                   path_link(compiler->topology, walk_path(walk), span.end),
                                   cable_number)) &&
           pin_stretch(compiler, walk, 1, span.start) &&
           pin_stretch(compiler, walk, span.end, walk->length - 2) &&
           is_shallow(compiler, walk->pinning.ends);
}
