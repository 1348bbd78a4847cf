#include "label/programmer.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/rng.h"

struct installed {
    struct route_key key;
    bool is_wanted;
    uint64_t content; /* a hash of its next hops; 0 if they are not known */
};

static struct installed *find(const struct table *table, const struct route_key *key)
{
    return table_find(table, key, sizeof *key, 0);
}

static struct installed *add(struct table *table, const struct route_key *key)
{
    struct installed *entry = xcalloc(1, sizeof *entry);
    entry->key = *key;
    table_add(table, entry, key, sizeof *key);
    return entry;
}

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

static void note_failure(struct programmer *programmer, const struct error *error)
{
    programmer->failures++;
    if (log_limit_allows(&programmer->failure_log))
        log_warning("%s", error->message);
}

bool programmer_is_taken(const struct programmer *programmer, uint32_t label)
{
    return programmer->has_mpls && label && fib_label_is_foreign(programmer->netlink, label);
}

static void remove_route(struct programmer *programmer, struct installed *entry)
{
    struct error error;
    if (!programmer_is_taken(programmer, entry->key.label) &&
        !fib_delete(programmer->netlink, &entry->key, &error))
        note_failure(programmer, &error);
    table_remove(&programmer->installed, entry, &entry->key, sizeof entry->key);
    free(entry);
}

void programmer_put(struct programmer *programmer, const struct route *route)
{
    uint32_t label = route->key.label;
    struct installed *entry = find(&programmer->installed, &route->key);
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
        note_failure(programmer, &error);
        /* Its old next hops are no longer the right ones. */
        if (entry)
            remove_route(programmer, entry);
        return;
    }
    entry = entry ? entry : add(&programmer->installed, &route->key);
    entry->content = content;
    entry->is_wanted = true;
    programmer->highest_label =
        label > programmer->highest_label ? label : programmer->highest_label;
}

struct survey {
    const struct programmer *programmer;
    struct table found;
};

static void take_route(void *context, const struct route_key *key, bool is_ours)
{
    struct survey *survey = context;
    const struct installed *before = find(&survey->programmer->installed, key);
    /* Routes of our protocol with another metric belong to other parts of spinewalk. */
    bool is_mine = survey->programmer->steers
                       ? key->is_steering
                       : !key->is_steering && (key->label || key->metric == FIB_METRIC);
    if (is_ours && is_mine && !find(&survey->found, key))
        add(&survey->found, key)->content = before ? before->content : 0;
}

bool programmer_survey(struct programmer *programmer, struct error *error)
{
    struct survey survey = {programmer};
    bool ok = fib_list(programmer->netlink, take_route, &survey, error);
    table_free(ok ? &programmer->installed : &survey.found);
    if (ok)
        programmer->installed = survey.found;
    programmer->highest_label = 0;
    return ok;
}

void programmer_begin_again(struct programmer *programmer)
{
    const struct table *table = &programmer->installed;
    for (size_t slot = 0; slot < table->slots; slot++)
        if (table->items[slot])
            ((struct installed *)table->items[slot])->is_wanted = false;
}

void programmer_sweep(struct programmer *programmer)
{
    /* A removal may move another entry into the same slot. */
    const struct table *table = &programmer->installed;
    for (size_t slot = 0; slot < table->slots; slot++)
        while (table->items[slot] && !((struct installed *)table->items[slot])->is_wanted)
            remove_route(programmer, table->items[slot]);
}

bool programmer_has(const struct programmer *programmer, const struct route_key *key)
{
    return find(&programmer->installed, key) != NULL;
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
    table_free(&programmer->installed);
}
