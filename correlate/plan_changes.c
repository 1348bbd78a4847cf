#include "correlate/plan_changes.h"

#include <string.h>

struct comparison {
    const struct topology *old, *topology;
    uint32_t *namesakes; /* by old vertex, or NONE */
    uint32_t *forebears; /* the other way */
};

static bool has_same_labels(const struct comparison *both, uint32_t before, uint32_t node)
{
    const struct vertex *a = &both->old->vertices[before], *b = &both->topology->vertices[node];
    const struct srgb *first = topology_srgb(both->old, before),
                      *second = topology_srgb(both->topology, node);
    bool is_same = a->index == b->index && a->lacks_prefix_sid == b->lacks_prefix_sid &&
                   a->label_count == b->label_count && first->count == second->count &&
                   !memcmp(first->ranges, second->ranges, first->count * sizeof *first->ranges);
    for (uint32_t i = 0; is_same && i < a->label_count; i++)
        is_same = a->labels[i].label == b->labels[i].label &&
                  both->namesakes[a->labels[i].target] == b->labels[i].target;
    return is_same;
}

/* In all that routes, segments and an agent's plan depend on. */
static bool is_same_node(const struct comparison *both, uint32_t node)
{
    uint32_t before = both->forebears[node];
    if (before == NONE || is_host(both->old, before))
        return false;
    const struct vertex *a = &both->old->vertices[before], *b = &both->topology->vertices[node];
    return a->asn == b->asn && a->tier == b->tier && address_equal(&a->sid6, &b->sid6) &&
           address_equal(&a->loopback, &b->loopback) && has_same_labels(both, before, node);
}

static bool is_same_host(const struct comparison *both, const struct changes *changes,
                         uint32_t host)
{
    const struct topology *old = both->old, *topology = both->topology;
    uint32_t before = both->forebears[host];
    uint32_t first = topology->first_link[host], end = topology->first_link[host + 1];
    bool is_same = before != NONE && is_host(old, before) &&
                   is_egress_peer(old, before) == is_egress_peer(topology, host) &&
                   old->first_link[before + 1] - old->first_link[before] == end - first &&
                   old->usid_block.length == topology->usid_block.length &&
                   address_equal(&old->usid_block.address, &topology->usid_block.address);
    for (uint32_t l = first; is_same && l < end; l++)
        is_same = !changes->is_recabled[l] && is_same_node(both, topology->links[l].to);
    return is_same;
}

static bool has_same_cables(const struct comparison *both, const struct link *before,
                            const struct link *link)
{
    uint32_t i = before->cable, j = link->cable;
    /* No path names the only cable between two switches. */
    if (!is_host(both->topology, link->from) && !is_host(both->topology, link->to) &&
        both->old->cables[i].next_parallel == NONE &&
        both->topology->cables[j].next_parallel == NONE)
        return true;
    while (i != NONE && j != NONE) {
        const struct cable *a = &both->old->cables[i], *b = &both->topology->cables[j];
        const struct adjacency *first = cable_adjacency(a, before->from),
                               *second = cable_adjacency(b, link->from);
        if (first->label != second->label || !address_equal(&first->sid6, &second->sid6) ||
            !address_equal(&a->address, &b->address) || !address_equal(&a->address6, &b->address6))
            return false;
        i = a->next_parallel;
        j = b->next_parallel;
    }
    return i == j;
}

/* Links mostly keep their order, so it is likely the one after the last. */
static uint32_t find_old_link(const struct topology *old, uint32_t from, uint32_t to, uint32_t last)
{
    uint32_t next = last + 1;
    if (next < old->link_count && old->links[next].from == from && old->links[next].to == to)
        return next;
    return from == NONE || to == NONE ? NONE : topology_link(old, from, to);
}

static void compare_links(const struct comparison *both, struct changes *changes, uint8_t *distance)
{
    const struct topology *topology = both->topology;
    for (uint32_t l = 0, before = NONE; l < topology->link_count; l++) {
        const struct link *link = &topology->links[l];
        uint32_t from = both->forebears[link->from], to = both->forebears[link->to];
        before = find_old_link(both->old, from, to, before);
        changes->is_recabled[l] =
            before == NONE || !has_same_cables(both, &both->old->links[before], link);
        if (is_fabric_link(topology, l) &&
            (before == NONE || changes->heirs[from] == NONE || changes->heirs[to] == NONE)) {
            changes->new_links++;
            distance[link->from] = 0;
        }
    }
}

void changes_find(const struct topology *old, const struct topology *topology,
                  struct changes *changes)
{
    struct comparison both = {old, topology, xcalloc(old->vertex_count, sizeof(uint32_t)),
                              xcalloc(topology->vertex_count, sizeof(uint32_t))};
    *changes = (struct changes){xcalloc(old->vertex_count, sizeof *changes->heirs),
                                xcalloc(topology->link_count, sizeof *changes->is_recabled)};
    for (uint32_t v = 0; v < old->vertex_count; v++) {
        both.namesakes[v] = topology_find(topology, vertex_name(old, v));
        changes->heirs[v] = old == topology ? v : NONE;
    }
    if (old != topology) {
        uint8_t *distance = xcalloc(topology->node_count, 1);
        memset(distance, UNREACHABLE, topology->node_count);
        for (uint32_t v = 0; v < topology->vertex_count; v++)
            both.forebears[v] = topology_find(old, vertex_name(topology, v));
        for (uint32_t n = 0; n < topology->node_count; n++)
            if (is_same_node(&both, n))
                changes->heirs[both.forebears[n]] = n;
        compare_links(&both, changes, distance);
        for (uint32_t v = topology->node_count; v < topology->vertex_count; v++)
            if (is_same_host(&both, changes, v))
                changes->heirs[both.forebears[v]] = v;
        topology_spread_distance(topology, distance);
        if (changes->new_links)
            changes->distance = distance;
        else
            free(distance);
    }
    free(both.namesakes);
    free(both.forebears);
}

void changes_free(struct changes *changes)
{
    free(changes->heirs);
    free(changes->is_recabled);
    free(changes->distance);
}

/* A new rival is no longer than the segment, and passes something new. */
static bool may_have_rival(const struct changes *changes, const struct topology *topology,
                           struct path path)
{
    struct span spans[MAX_HOPS];
    for (uint32_t s = changes->distance ? path_spans(topology, path, spans) : 0; s-- > 0;)
        if ((uint32_t)changes->distance[path.hops[spans[s].start]] +
                changes->distance[path.hops[spans[s].end]] <
            spans[s].end - spans[s].start)
            return true;
    return false;
}

bool carry_path(const struct changes *changes, struct segment_compiler *compiler, struct path path,
                struct walk *walk, uint32_t links[static MAX_HOPS])
{
    const struct topology *topology = compiler->topology;
    const struct distances *distances = compiler_distances(compiler);
    bool is_whole = true;
    walk->length = path.length;
    walk->pinning = path.pinning;
    for (uint32_t i = 0; i < path.length; i++)
        walk->hops[i] = changes->heirs[path.hops[i]];
    for (uint32_t i = 0; i + 1 < path.length; i++) {
        uint32_t from = walk->hops[i], to = walk->hops[i + 1];
        links[i] = from == NONE || to == NONE ? NONE : find_link(distances, from, to);
        is_whole &= links[i] != NONE;
    }
    return is_whole &&
           !(path.pinning.cable_hop && changes->is_recabled[links[path.pinning.cable_hop - 1]]) &&
           (!may_have_rival(changes, topology, walk_path(walk)) ||
            segments_hold(compiler, walk_path(walk)));
}
