/* The part of fabric/topology.h that says how high in the Clos each node is. */
#include <string.h>

#include "fabric/topology.h"

static bool has_role(const struct vertex *vertex, const char *role)
{
    return vertex->role && strcmp(vertex->role, role) == 0;
}

static bool is_host_cable(const struct topology *topology, const struct cable *cable)
{
    return is_host(topology, cable->a) && !is_egress_peer(topology, cable->a);
}

/* RFC 8670 calls the middle tier leaves, but most other descriptions mean the lowest by that. */
static bool are_leaves_lowest(const struct topology *topology, bool has_tors)
{
    bool has_hosts = false, has_hosts_on_leaf = false;
    for (uint32_t c = 0; c < topology->cable_count; c++) {
        const struct vertex *a = &topology->vertices[topology->cables[c].a],
                            *b = &topology->vertices[topology->cables[c].b];
        if ((has_role(a, "tor") && has_role(b, "leaf")) ||
            (has_role(b, "tor") && has_role(a, "leaf")))
            return false;
        has_hosts |= is_host_cable(topology, &topology->cables[c]);
        has_hosts_on_leaf |= is_host_cable(topology, &topology->cables[c]) && has_role(b, "leaf");
    }
    return has_hosts_on_leaf || (!has_hosts && !has_tors);
}

void topology_assign_tiers(struct topology *topology)
{
    uint8_t *tiers = xcalloc(topology->node_count, 1);
    bool has_tors = false;
    for (uint32_t n = 0; n < topology->node_count; n++)
        has_tors |= has_role(&topology->vertices[n], "tor");
    bool has_low_leaves = are_leaves_lowest(topology, has_tors);
    for (uint32_t n = 0; n < topology->node_count; n++) {
        const struct vertex *node = &topology->vertices[n];
        bool is_leaf = has_role(node, "leaf") || has_role(node, "exit") || has_role(node, "border");
        tiers[n] = has_role(node, "tor") || (has_low_leaves && is_leaf) ? 0 : UNREACHABLE;
    }
    for (uint32_t c = 0; !has_tors && c < topology->cable_count; c++)
        if (is_host_cable(topology, &topology->cables[c]))
            tiers[topology->cables[c].b] = 0;
    topology_spread_distance(topology, tiers);
    for (uint32_t n = 0; n < topology->node_count; n++)
        topology->vertices[n].tier = tiers[n];
    free(tiers);
}

void topology_spread_distance(const struct topology *topology, uint8_t *distance)
{
    uint32_t *queue = xcalloc(topology->node_count, sizeof *queue), length = 0;
    for (uint32_t n = 0; n < topology->node_count; n++) {
        if (distance[n] == 0)
            queue[length++] = n;
        else
            distance[n] = UNREACHABLE;
    }
    for (uint32_t head = 0; head < length && length < topology->node_count; head++) {
        uint32_t here = queue[head];
        if (distance[here] + 1 == UNREACHABLE)
            break;
        for (uint32_t l = topology->first_link[here]; l < topology->first_link[here + 1]; l++) {
            uint32_t there = topology->links[l].to;
            if (!is_host(topology, there) && distance[there] == UNREACHABLE) {
                distance[there] = (uint8_t)(distance[here] + 1);
                queue[length++] = there;
            }
        }
    }
    free(queue);
}

bool topology_is_tor(const struct topology *topology, uint32_t node)
{
    return topology->vertices[node].tier == 0;
}

bool topology_is_spine(const struct topology *topology, uint32_t node)
{
    const struct vertex *vertex = &topology->vertices[node];
    if (vertex->tier == 0 || vertex->tier == UNREACHABLE)
        return false;
    for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++)
        if (topology->vertices[topology->links[l].to].tier > vertex->tier)
            return has_role(vertex, "spine");
    return true;
}
