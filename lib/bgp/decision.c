#include "bgp/decision.h"

#include <string.h>

#include "bgp/as_path.h"

/* Lower is better. */
typedef uint64_t criterion(const struct bgp_route *route);

static uint64_t by_ownership(const struct bgp_route *route)
{
    return route->source != NULL;
}

static uint64_t by_local_pref(const struct bgp_route *route)
{
    return UINT32_MAX - route->attributes->fields.local_pref;
}

static uint64_t by_aigp(const struct bgp_route *route)
{
    struct attribute_view view = attributes_view(route->attributes);
    uint64_t metric, cost = route->source ? route->source->config->aigp_cost : 0;
    if (!attributes_aigp(&view, &metric))
        return UINT64_MAX;
    return metric < UINT64_MAX - 1 - cost ? metric + cost : UINT64_MAX - 1;
}

static uint64_t by_path_and_origin(const struct bgp_route *route)
{
    struct attribute_view view = attributes_view(route->attributes);
    return (uint64_t)as_path_length(view.as_path) << 8 | view.fields.origin;
}

/* Under hop-by-hop reflection the cluster list is the distance, so it comes before identifiers. */
static uint64_t by_distance_inside(const struct bgp_route *route)
{
    struct attribute_view view = attributes_view(route->attributes);
    return !route->source || route->source->dialect.is_external
               ? 0
               : 1 + attributes_find(&view, CLUSTER_LIST).left;
}

static void keep_lowest(struct bgp_route *routes, criterion *measure)
{
    uint64_t lowest = UINT64_MAX;
    for (const struct bgp_route *route = routes; route; route = route->next)
        if (route->is_chosen && measure(route) < lowest)
            lowest = measure(route);
    for (struct bgp_route *route = routes; route; route = route->next)
        route->is_chosen = route->is_chosen && measure(route) == lowest;
}

static uint32_t neighbour_as(const struct bgp_route *route)
{
    return as_path_first(attributes_view(route->attributes).as_path);
}

/* Only routes from the same AS are compared. An absent MED is 0. */
static void keep_lowest_meds(struct bgp_route *routes)
{
    for (struct bgp_route *route = routes; route; route = route->next) {
        uint32_t med = route->attributes->fields.med;
        for (const struct bgp_route *other = routes; other && med && route->is_chosen;
             other = other->next)
            route->is_chosen = !other->is_chosen || other->attributes->fields.med >= med ||
                               neighbour_as(other) != neighbour_as(route);
    }
}

static uint32_t identifier(const struct bgp_route *route)
{
    uint32_t originator = route->attributes->fields.originator_id;
    return originator ? originator : route->source->open.router_id;
}

/* Of two routes that peers sent. */
static bool breaks_tie(const struct bgp_route *a, const struct bgp_route *b)
{
    if (identifier(a) != identifier(b))
        return identifier(a) < identifier(b);
    int order =
        memcmp(&a->source->config->address, &b->source->config->address, sizeof(struct address));
    if (order)
        return order < 0;
    return a->source != b->source ? a->source < b->source : a->path_id < b->path_id;
}

void choose_routes(struct bgp_route **routes, uint32_t most_paths)
{
    uint32_t count = 0;
    for (struct bgp_route *route = *routes; route; route = route->next)
        count += route->is_chosen = route->is_usable;
    if (count > 1) {
        keep_lowest(*routes, by_ownership);
        keep_lowest(*routes, by_local_pref);
        keep_lowest(*routes, by_aigp);
        keep_lowest(*routes, by_path_and_origin);
        keep_lowest_meds(*routes);
        keep_lowest(*routes, by_distance_inside);
    }

    struct bgp_route **best = NULL;
    for (struct bgp_route **link = routes; *link; link = &(*link)->next)
        if ((*link)->is_chosen && (!best || breaks_tie(*link, *best)))
            best = link;
    if (best && best != routes) {
        struct bgp_route *route = *best;
        *best = route->next;
        route->next = *routes;
        *routes = route;
    }
    count = 0;
    for (struct bgp_route *route = *routes; route; route = route->next)
        route->is_chosen = route->is_chosen && ++count <= most_paths;
}
