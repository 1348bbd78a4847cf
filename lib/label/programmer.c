#include "label/programmer.h"

#include "base/rng.h"

static uint64_t content_of(const struct route *route)
{
    uint64_t hash = hash_bytes(&route->source, sizeof route->source) + route->mtu;
    for (uint32_t i = 0; i < route->next_hop_count; i++) {
        const struct next_hop *hop = &route->next_hops[i];
        hash = scramble(hash ^ hash_bytes(&hop->gateway, sizeof hop->gateway)) + hop->interface;
        hash = scramble(hash) ^ hash_bytes(hop->stack.labels, hop->stack.depth * sizeof(uint32_t));
        hash = scramble(hash) + hop->weight;
        if (hop->sids)
            hash = scramble(hash + hop->sids->is_inserted) ^
                   hash_bytes(hop->sids->items, hop->sids->count * sizeof(struct address));
    }
    return hash | 1;
}

bool programmer_is_taken(const struct programmer *programmer, uint32_t label)
{
    return programmer->has_mpls && label && fib_label_is_foreign(programmer->netlink, label);
}

static void remove_route(struct programmer *programmer, struct installed_route *route)
{
    installed_remove(&programmer->installed,
                     programmer_is_taken(programmer, route->key.label) ? NULL : programmer->netlink,
                     route);
}

void programmer_put(struct programmer *programmer, const struct route *route)
{
    uint32_t label = route->key.label;
    struct installed_route *entry = installed_find(&programmer->installed, &route->key);
    if (entry && !route->next_hop_count)
        remove_route(programmer, entry);
    if (!route->next_hop_count || (label && !programmer->has_mpls))
        return;
    struct error error;
    uint64_t content = content_of(route);
    bool ok = (entry && entry->content == content) ||
              ((label <= programmer->highest_label || fib_make_room(label, &error)) &&
               fib_put(programmer->netlink, route, entry && !programmer_is_taken(programmer, label),
                       &error));
    if (!ok) {
        installed_note_failure(&programmer->installed, &error);
        /* Its old next hops are no longer the right ones. */
        if (entry)
            remove_route(programmer, entry);
        return;
    }
    installed_keep(&programmer->installed, &route->key, content);
    programmer->highest_label =
        label > programmer->highest_label ? label : programmer->highest_label;
}

static bool is_steering(const struct route_key *key)
{
    return key->is_steering;
}

/* Routes of our protocol with another metric belong to other parts of spinewalk. */
static bool is_routing(const struct route_key *key)
{
    return !key->is_steering && (key->label || key->metric == FIB_METRIC);
}

bool programmer_survey(struct programmer *programmer, struct error *error)
{
    programmer->highest_label = 0;
    return installed_survey(&programmer->installed, programmer->netlink,
                            programmer->steers ? is_steering : is_routing, error);
}

void programmer_begin_again(struct programmer *programmer)
{
    installed_want_none(&programmer->installed);
}

void programmer_sweep(struct programmer *programmer)
{
    size_t slot = 0;
    for (struct installed_route *route;
         (route = installed_next_unwanted(&programmer->installed, &slot));)
        remove_route(programmer, route);
}

bool programmer_has(const struct programmer *programmer, const struct route_key *key)
{
    return installed_find(&programmer->installed, key) != NULL;
}

bool programmer_open(struct programmer *programmer, struct error *error)
{
    programmer->has_mpls = kernel_has_mpls();
    programmer->netlink = netlink_open(error);
    return programmer->netlink && programmer_survey(programmer, error);
}

void programmer_close(struct programmer *programmer)
{
    netlink_close(programmer->netlink);
    installed_free(&programmer->installed);
}
