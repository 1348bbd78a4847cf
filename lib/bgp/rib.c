#include "bgp/rib.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "bgp/decision.h"
#include "bgp/link_state.h"

static_assert(offsetof(struct destination, link_state) ==
                  offsetof(struct destination, key) + sizeof(struct destination_key),
              "the key has padding");

struct nlri destination_nlri(const struct destination *destination)
{
    struct nlri nlri = {destination->key.prefix};
    if (destination->key.family == LINK_STATE)
        nlri.link_state = link_state_take(&(struct cursor){destination->link_state, MAX_MESSAGE});
    return nlri;
}

static size_t key_length(const struct destination *destination)
{
    return sizeof destination->key + destination_nlri(destination).link_state.left;
}

struct destination *rib_find(const struct rib *rib, enum family family, const struct prefix *prefix)
{
    struct destination_key key = {(uint8_t)family, *prefix};
    return table_find(&rib->table, &key, sizeof key, offsetof(struct destination, key));
}

static struct destination *find_changed(const struct rib *rib, const struct route_change *change)
{
    if (change->family != LINK_STATE)
        return rib_find(rib, change->family, &change->nlri.prefix);
    struct buffer key = {0};
    buffer_append(&key, &(struct destination_key){LINK_STATE}, sizeof(struct destination_key));
    buffer_append(&key, change->nlri.link_state.next, change->nlri.link_state.left);
    struct destination *destination =
        table_find(&rib->table, key.bytes, key.length, offsetof(struct destination, key));
    buffer_free(&key);
    return destination;
}

static struct destination *add_destination(struct rib *rib, const struct route_change *change)
{
    const struct cursor *link_state = &change->nlri.link_state;
    struct destination *destination = xcalloc(1, sizeof *destination + link_state->left);
    destination->key = (struct destination_key){(uint8_t)change->family, change->nlri.prefix};
    if (link_state->left)
        memcpy(destination->link_state, link_state->next, link_state->left);
    destination->label = NONE;
    destination->id =
        rib->free_ids.count ? rib->free_ids.ids[--rib->free_ids.count] : rib->id_count++;
    rib->by_id = array_reserve(rib->by_id, &rib->id_capacity, rib->id_count, sizeof(void *));
    rib->by_id[destination->id] = destination;
    table_add(&rib->table, destination, &destination->key, key_length(destination));
    return destination;
}

void rib_prune(struct rib *rib, struct destination *destination)
{
    if (destination->routes || destination->advertised_to)
        return;
    table_remove(&rib->table, destination, &destination->key, key_length(destination));
    rib->by_id[destination->id] = NULL;
    id_list_add(&rib->free_ids, destination->id);
    free(destination);
}

static void free_routes(struct rib *rib, struct bgp_route *route)
{
    while (route) {
        struct bgp_route *next = route->next;
        attributes_release(&rib->pool, route->attributes);
        free(route);
        route = next;
    }
}

/* The best route takes another's slot if there is no free one. */
static void give_out_slots(struct destination *destination)
{
    uint64_t taken = 0;
    struct bgp_route *best = destination->routes, *holder = NULL;
    for (struct bgp_route *route = best; route; route = route->next) {
        taken |= UINT64_C(1) << route->slot;
        holder = route->slot < PATH_SLOTS ? route : holder;
    }
    for (struct bgp_route *route = best; route; route = route->next) {
        int lowest_free = ffsll((long long)(~taken & INT64_MAX));
        if (route->slot == PATH_SLOTS && lowest_free) {
            route->slot = (uint8_t)(lowest_free - 1);
            taken |= UINT64_C(1) << route->slot;
        }
    }
    if (holder && best->slot == PATH_SLOTS) {
        best->slot = holder->slot;
        holder->slot = PATH_SLOTS;
    }
}

/* Frees the routes that were taken out, once their addresses can no longer be mistaken. */
static struct rib_change conclude(struct rib *rib, struct destination *destination,
                                  const struct bgp_route *old_best, struct bgp_route *removed,
                                  int routes_added)
{
    choose_routes(&destination->routes, rib->most_paths);
    give_out_slots(destination);
    struct rib_change change = {destination, routes_added, best_route(destination) != old_best};
    for (const struct bgp_route *route = removed; route; route = route->next)
        change.routes_added--;
    free_routes(rib, removed);
    return change;
}

static struct bgp_route *make_route(struct rib *rib, const struct peer *source,
                                    const struct route_change *change)
{
    const struct label_stack *stack = &change->nlri.stack;
    size_t size = offsetof(struct bgp_route, labels) + stack->depth * sizeof *stack->labels;
    struct bgp_route *route = xcalloc(1, size > sizeof *route ? size : sizeof *route);
    route->attributes = attributes_share(&rib->pool, change->attributes);
    route->source = source;
    route->path_id = change->nlri.path_id;
    route->index = change->index;
    route->slot = PATH_SLOTS;
    route->depth = (uint8_t)stack->depth;
    memcpy(route->labels, stack->labels, stack->depth * sizeof *stack->labels);
    route->is_usable = !source || rib->is_usable(rib->context, change->family, route);
    return route;
}

static bool is_repeat(const struct bgp_route *old, const struct bgp_route *route)
{
    return old->attributes == route->attributes && old->index == route->index &&
           old->depth == route->depth &&
           !memcmp(old->labels, route->labels, route->depth * sizeof *route->labels);
}

struct rib_change rib_apply(struct rib *rib, const struct peer *source,
                            const struct route_change *change)
{
    struct destination *destination = find_changed(rib, change);
    if (!destination && !change->attributes)
        return (struct rib_change){0};
    if (!destination)
        destination = add_destination(rib, change);
    const struct bgp_route *old_best = best_route(destination);
    struct bgp_route **link = &destination->routes;
    while (*link && ((*link)->source != source || (*link)->path_id != change->nlri.path_id))
        link = &(*link)->next;

    struct bgp_route *old = *link,
                     *route = change->attributes ? make_route(rib, source, change) : NULL;
    if (old ? route && is_repeat(old, route) : !route) {
        free_routes(rib, route);
        return (struct rib_change){0};
    }
    if (old) {
        *link = old->next;
        old->next = NULL;
    }
    if (route) {
        route->slot = old ? old->slot : PATH_SLOTS;
        route->next = *link;
        *link = route;
    }
    return conclude(rib, destination, old_best, old, route != NULL);
}

struct rib_change rib_forget(struct rib *rib, struct destination *destination,
                             const struct peer *source)
{
    const struct bgp_route *old_best = best_route(destination);
    struct bgp_route *removed = NULL;
    for (struct bgp_route **link = &destination->routes, *route; (route = *link);) {
        if (route->source != source) {
            link = &route->next;
            continue;
        }
        *link = route->next;
        route->next = removed;
        removed = route;
    }
    return removed ? conclude(rib, destination, old_best, removed, 0) : (struct rib_change){0};
}

struct rib_change rib_reconsider(struct rib *rib, struct destination *destination)
{
    const struct bgp_route *old_best = best_route(destination);
    bool has_changed = false;
    for (struct bgp_route *route = destination->routes; route; route = route->next) {
        bool was_usable = route->is_usable;
        route->is_usable =
            !route->source || rib->is_usable(rib->context, destination->key.family, route);
        has_changed |= route->is_usable != was_usable;
    }
    return has_changed ? conclude(rib, destination, old_best, NULL, 0) : (struct rib_change){0};
}

void rib_free(struct rib *rib)
{
    for (uint32_t id = 0; id < rib->id_count; id++)
        if (rib->by_id[id])
            free_routes(rib, rib->by_id[id]->routes);
    table_free(&rib->table);
    free(rib->by_id);
    id_list_free(&rib->free_ids);
    attribute_pool_free(&rib->pool);
}

struct label_stack route_stack(const struct bgp_route *route)
{
    struct label_stack stack = {.depth = route->depth};
    memcpy(stack.labels, route->labels, route->depth * sizeof *route->labels);
    return stack;
}
