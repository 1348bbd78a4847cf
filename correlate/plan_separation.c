/*
 * One element shadows another if it lies on all of the other's loops. Two that shadow each other
 * cannot be told apart, and a black hole hides whatever it shadows. So each shadow gets a loop
 * that goes round it. A cable counts as a shadow too, as both its directions often fail at once.
 */
#include "correlate/planning.h"

struct shadow {
    struct ban cast_by;
    uint32_t over;
};

struct shadows {
    struct shadow *items;
    size_t count, capacity;
};

static bool crosses_element(const struct topology *topology, struct path path, uint32_t element)
{
    if (element == NONE)
        return false;
    if (!element_is_link(topology, element))
        return ids_contain(path.hops, path.length, element_node(topology, element));
    const struct link *link = &topology->links[element];
    for (uint32_t i = 1; i < path.length; i++)
        if (path.hops[i - 1] == link->from && path.hops[i] == link->to)
            return true;
    return false;
}

static bool shadow_stands(const struct planning *planning, struct shadow shadow)
{
    const struct id_list *paths = &planning->crossings[shadow.over];
    for (uint32_t i = 0; i < paths->count; i++) {
        struct path path = plan_path(planning->plan, paths->ids[i]);
        if (!crosses_element(planning->topology, path, shadow.cast_by.first) &&
            !crosses_element(planning->topology, path, shadow.cast_by.second))
            return false;
    }
    return true;
}

/* No loop can cross an element and avoid itself, or the switches at its ends. */
static bool is_inevitable(const struct topology *topology, struct shadow shadow)
{
    if (is_banned(shadow.cast_by, shadow.over))
        return true;
    if (!element_is_link(topology, shadow.over))
        return false;
    const struct link *link = &topology->links[shadow.over];
    return is_banned(shadow.cast_by, node_element(topology, link->from)) ||
           is_banned(shadow.cast_by, node_element(topology, link->to));
}

static void note_shadow(const struct planning *planning, struct shadow shadow,
                        struct shadows *shadows)
{
    if (is_inevitable(planning->topology, shadow) || !shadow_stands(planning, shadow))
        return;
    shadows->items =
        array_reserve(shadows->items, &shadows->capacity, shadows->count + 1, sizeof shadow);
    shadows->items[shadows->count++] = shadow;
}

/* Whether each path has a hop at the vertex: what casts a shadow lies only at such vertices. */
static bool all_visit(const struct path *paths, uint32_t count, uint32_t vertex)
{
    for (uint32_t p = 0; p < count; p++)
        if (!ids_contain(paths[p].hops, paths[p].length, vertex))
            return false;
    return true;
}

/* The elements of the element's first loop that a few of its others do not rule out. */
static uint32_t list_candidates(const struct planning *planning, uint32_t element,
                                uint32_t others[static MAX_PATH_ELEMENTS])
{
    const struct topology *topology = planning->topology;
    const struct id_list *ids = &planning->crossings[element];
    struct path paths[LOOPS_A_LINK] = {0};
    uint32_t sampled = 0, count = 0;
    for (; sampled < LOOPS_A_LINK && sampled < ids->count; sampled++)
        paths[sampled] = plan_path(planning->plan, ids->ids[sampled]);
    bool was_common = false;
    for (uint32_t i = 0; i < paths->length; i++) {
        bool is_common = all_visit(paths + 1, sampled - 1, paths->hops[i]);
        if (is_common && was_common)
            others[count++] = path_link(topology, *paths, i);
        if (is_common && !is_host(topology, paths->hops[i]))
            others[count++] = node_element(topology, paths->hops[i]);
        was_common = is_common;
    }
    return count;
}

static void find_shadows_over(const struct planning *planning, uint32_t element,
                              struct shadows *shadows)
{
    const struct topology *topology = planning->topology;
    uint32_t others[MAX_PATH_ELEMENTS], count = list_candidates(planning, element, others);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t other = others[i];
        if (ids_contain(others, i, other))
            continue;
        note_shadow(planning, (struct shadow){{other, NONE}, element}, shadows);
        if (is_fabric_link(topology, other)) {
            uint32_t reverse = topology->links[other].reverse;
            struct ban cable =
                other > reverse ? (struct ban){other, reverse} : (struct ban){reverse, other};
            note_shadow(planning, (struct shadow){cable, element}, shadows);
        }
    }
}

/* Switches go first, and a cable before its links: a loop round them often lifts the others. */
static uint64_t shadow_order(const struct shadow *shadow)
{
    return (uint64_t)(UINT32_MAX - shadow->cast_by.first) << 32 | shadow->cast_by.second;
}

static int compare_shadows(const void *left, const void *right)
{
    const struct shadow *a = left, *b = right;
    if (shadow_order(a) != shadow_order(b))
        return shadow_order(a) < shadow_order(b) ? -1 : 1;
    return (a->over > b->over) - (a->over < b->over);
}

void separate_elements(struct planning *planning)
{
    struct shadows shadows = {0};
    for (uint32_t e = 0; e < element_count(planning->topology); e++)
        if (is_watched(planning, e) && planning->crossings[e].count)
            find_shadows_over(planning, e, &shadows);
    /* Equal bans come together, which lets the exhaustive search serve them all at once. */
    if (shadows.count)
        qsort(shadows.items, shadows.count, sizeof *shadows.items, compare_shadows);
    for (size_t i = 0; i < shadows.count; i++)
        if (shadow_stands(planning, shadows.items[i]))
            add_any_loop(planning, shadows.items[i].over, shadows.items[i].cast_by);
    free(shadows.items);
}
