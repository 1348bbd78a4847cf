#include "fabric/distances.h"

/* Links of a switch, one after another, that lead to one group. They end before its link `end`. */
struct run {
    uint32_t group, end;
};

struct group {
    uint32_t first_run, end_run;
    const uint32_t *neighbours;
    uint32_t degree;
    struct way *ways; /* to its members */
};

struct distances {
    const struct topology *topology;
    struct intern lists; /* of neighbours, one a group */
    uint32_t *group_of;
    struct group *groups;
    uint32_t group_count;
    struct run *runs;
    size_t run_count, run_capacity;
};

static void list_runs(struct distances *distances, struct group *group)
{
    const uint32_t *neighbours = group->neighbours;
    group->first_run = (uint32_t)distances->run_count;
    for (uint32_t i = 0; i < group->degree; i++) {
        uint32_t other = distances->group_of[neighbours[i]];
        if (i + 1 < group->degree && distances->group_of[neighbours[i + 1]] == other)
            continue;
        distances->runs = array_reserve(distances->runs, &distances->run_capacity,
                                        distances->run_count + 1, sizeof *distances->runs);
        distances->runs[distances->run_count++] = (struct run){other, i + 1};
    }
    group->end_run = (uint32_t)distances->run_count;
}

struct distances *distances_new(const struct topology *topology)
{
    struct distances *distances = xcalloc(1, sizeof *distances);
    struct intern lists = {0};
    uint32_t *neighbours = xcalloc(topology->node_count, sizeof *neighbours);
    distances->topology = topology;
    distances->group_of = xcalloc(topology->node_count, sizeof *distances->group_of);
    for (uint32_t n = 0; n < topology->node_count; n++) {
        size_t degree = 0;
        for (uint32_t l = topology->first_link[n]; l < topology->first_link[n + 1]; l++)
            if (!is_host(topology, topology->links[l].to))
                neighbours[degree++] = topology->links[l].to;
        intern_add(&lists, neighbours, degree * sizeof *neighbours, &distances->group_of[n]);
    }
    distances->group_count = lists.count;
    distances->groups = xcalloc(lists.count, sizeof *distances->groups);
    for (uint32_t g = 0; g < lists.count; g++) {
        size_t bytes;
        distances->groups[g].neighbours = intern_key(&lists, g, &bytes);
        distances->groups[g].degree = (uint32_t)(bytes / sizeof *neighbours);
        list_runs(distances, &distances->groups[g]);
    }
    free(neighbours);
    distances->lists = lists;
    return distances;
}

void distances_free(struct distances *distances)
{
    if (!distances)
        return;
    for (uint32_t g = 0; g < distances->group_count; g++)
        free(distances->groups[g].ways);
    free(distances->groups);
    free(distances->group_of);
    free(distances->runs);
    intern_free(&distances->lists);
    free(distances);
}

uint32_t find_link(const struct distances *distances, uint32_t from, uint32_t to)
{
    const struct topology *topology = distances->topology;
    if (is_host(topology, from))
        return topology_link(topology, from, to);
    if (is_host(topology, to)) {
        uint32_t uplink = topology_link(topology, to, from);
        return uplink == NONE ? NONE : topology->links[uplink].reverse;
    }
    const struct group *group = &distances->groups[distances->group_of[from]];
    uint32_t place = 0, count = group->degree;
    for (; count > 1; count -= count / 2)
        place += group->neighbours[place + count / 2] <= to ? count / 2 : 0;
    return count && group->neighbours[place] == to ? topology->first_link[from] + place : NONE;
}

static struct way *find_ways(const struct distances *distances, uint32_t target)
{
    uint32_t count = distances->group_count, length = 0;
    uint32_t *queue = xcalloc(count, sizeof *queue);
    struct way *ways = xcalloc(count, sizeof *ways);
    for (uint32_t g = 0; g < count; g++)
        ways[g].distance = g == target ? 0 : UNREACHABLE;
    queue[length++] = target;
    for (uint32_t head = 0; head < length && length < count; head++) {
        const struct group *here = &distances->groups[queue[head]];
        uint8_t further = (uint8_t)(ways[queue[head]].distance + 1);
        for (uint32_t r = here->first_run; r < here->end_run && further != UNREACHABLE; r++) {
            uint32_t there = distances->runs[r].group;
            if (ways[there].distance == UNREACHABLE) {
                ways[there].distance = further;
                queue[length++] = there;
            }
        }
    }
    /* Twins meet at any neighbour. */
    ways[target].distance = distances->groups[target].degree ? 2 : UNREACHABLE;
    free(queue);
    return ways;
}

struct bearing take_bearing(struct distances *distances, uint32_t node)
{
    struct group *group = &distances->groups[distances->group_of[node]];
    if (!group->ways)
        group->ways = find_ways(distances, distances->group_of[node]);
    return (struct bearing){distances, distances->group_of, group->ways, node};
}

struct link_range fabric_links(const struct bearing *bearing, uint32_t node)
{
    uint32_t first = bearing->distances->topology->first_link[node];
    return (struct link_range){first,
                               first + bearing->distances->groups[bearing->group_of[node]].degree};
}

static void narrow_way(const struct bearing *bearing, const struct group *group, struct way *way)
{
    for (uint32_t r = group->first_run, start = 0; r < group->end_run; r++) {
        const struct run *run = &bearing->distances->runs[r];
        if (bearing->ways[run->group].distance < way->distance) {
            way->first = way->end ? way->first : (uint16_t)start;
            way->end = (uint16_t)run->end;
        }
        start = run->end;
    }
}

struct link_range links_onward(const struct bearing *bearing, uint32_t node)
{
    const struct topology *topology = bearing->distances->topology;
    const struct group *group = &bearing->distances->groups[bearing->group_of[node]];
    struct way *way = &bearing->ways[bearing->group_of[node]];
    if (way->distance == 1) {
        uint32_t link = find_link(bearing->distances, node, bearing->node);
        return (struct link_range){link, link + 1};
    }
    if (group->degree > UINT16_MAX)
        return fabric_links(bearing, node);
    if (!way->end)
        narrow_way(bearing, group, way);
    uint32_t first = topology->first_link[node];
    return (struct link_range){first + way->first, first + way->end};
}
