#include "correlate/sighting_set.h"

#include <stdlib.h>
#include <string.h>

#include "base/intern.h"
#include "base/memory.h"

uint32_t prefix_number(const struct prefix_numbers *numbers, const struct prefix *prefix)
{
    const struct numbered_prefix *known = table_find(&numbers->table, prefix, sizeof *prefix, 0);
    return known ? known->number : NONE;
}

static uint32_t add_prefix(struct prefix_numbers *numbers, const struct prefix *prefix)
{
    struct numbered_prefix *added = xcalloc(1, sizeof *added);
    added->prefix = *prefix;
    added->number = numbers->spare.count ? numbers->spare.ids[--numbers->spare.count]
                                         : (uint32_t)numbers->count++;
    numbers->items =
        array_reserve(numbers->items, &numbers->capacity, numbers->count, sizeof(void *));
    numbers->items[added->number] = added;
    table_add(&numbers->table, added, prefix, sizeof *prefix);
    return added->number;
}

static void release_prefix(struct prefix_numbers *numbers, uint32_t number)
{
    struct numbered_prefix *known = numbers->items[number];
    if (--known->users)
        return;
    table_remove(&numbers->table, known, &known->prefix, sizeof known->prefix);
    free(known);
    numbers->items[number] = NULL;
    id_list_add(&numbers->spare, number);
}

void prefix_numbers_free(struct prefix_numbers *numbers)
{
    table_free(&numbers->table);
    free(numbers->items);
    id_list_free(&numbers->spare);
}

/* Prefixes' numbers are ours and run on, so they need no hashing. Path identifiers are a peer's. */
static uint32_t *chain_of(const struct sighting_set *set, const struct sighting *key)
{
    uint32_t offset = key->path_id ? table_hash(&key->path_id, sizeof key->path_id) : 0;
    return &set->firsts[(key->prefix + offset) & (set->capacity - 1)];
}

static bool has_key(const struct sighting *sighting, const struct sighting *key)
{
    return sighting->prefix == key->prefix && sighting->path_id == key->path_id &&
           sighting->rib == key->rib;
}

/* The link of its chain that holds the key's place, or else the NONE at the chain's end. */
static uint32_t *link_to(const struct sighting_set *set, const struct sighting *key)
{
    uint32_t *link = chain_of(set, key);
    while (*link != NONE && !has_key(&set->items[*link], key))
        link = &set->nexts[*link];
    return link;
}

static void grow(struct sighting_set *set)
{
    set->capacity = set->capacity ? 2 * set->capacity : 16;
    set->items = allocated(reallocarray(set->items, set->capacity, sizeof *set->items));
    set->nexts = allocated(reallocarray(set->nexts, set->capacity, sizeof *set->nexts));
    set->firsts = allocated(reallocarray(set->firsts, set->capacity, sizeof *set->firsts));
    memset(set->firsts, 0xff, set->capacity * sizeof *set->firsts);
    for (uint32_t place = 0; place < set->count; place++) {
        uint32_t *first = chain_of(set, &set->items[place]);
        set->nexts[place] = *first;
        *first = place;
    }
}

bool sighting_set_put(struct sighting_set *set, struct prefix_numbers *numbers,
                      const struct prefix *prefix, struct sighting *sighting)
{
    uint32_t number = prefix_number(numbers, prefix);
    sighting->prefix = number == NONE ? add_prefix(numbers, prefix) : number;
    if (set->count == set->capacity)
        grow(set);
    uint32_t *link = link_to(set, sighting);
    if (*link == NONE) {
        set->nexts[set->count] = NONE;
        *link = (uint32_t)set->count++;
        numbers->items[sighting->prefix]->users++;
    } else if (!memcmp(&set->items[*link], sighting, sizeof *sighting)) {
        return false;
    }
    set->items[*link] = *sighting;
    return true;
}

bool sighting_set_remove(struct sighting_set *set, struct prefix_numbers *numbers,
                         const struct prefix *prefix, struct sighting *key)
{
    key->prefix = prefix_number(numbers, prefix);
    uint32_t *link = set->count ? link_to(set, key) : NULL;
    if (!link || *link == NONE)
        return false;
    uint32_t gap = *link, last = (uint32_t)--set->count;
    *link = set->nexts[gap];
    if (gap != last) {
        *link_to(set, &set->items[last]) = gap;
        set->items[gap] = set->items[last];
        set->nexts[gap] = set->nexts[last];
    }
    release_prefix(numbers, key->prefix);
    return true;
}

void sighting_set_free(struct sighting_set *set, struct prefix_numbers *numbers)
{
    for (size_t place = 0; place < set->count; place++)
        release_prefix(numbers, set->items[place].prefix);
    free(set->items);
    free(set->firsts);
    free(set->nexts);
    *set = (struct sighting_set){0};
}
