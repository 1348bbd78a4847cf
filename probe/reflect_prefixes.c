#include "probe/reflect_prefixes.h"

#include <stdlib.h>

static int by_order(const void *a, const void *b)
{
    return prefix_compare(a, b);
}

void prefix_set_add(struct prefix_set *set, const struct prefix_list *more)
{
    struct prefix_list *list = &set->sorted;
    if (!more->count)
        return;
    for (size_t i = 0; i < more->count; i++)
        prefix_list_add(list, &more->items[i]);
    qsort(list->items, list->count, sizeof *list->items, by_order);

    /* What a prefix covers now comes right after it. */
    size_t kept = 1;
    for (size_t i = 1; i < list->count; i++)
        if (!prefix_covers(&list->items[kept - 1], &list->items[i]))
            list->items[kept++] = list->items[i];
    list->count = kept;
}

static int by_cover(const void *host, const void *prefix)
{
    return prefix_covers(prefix, host) ? 0 : prefix_compare(host, prefix);
}

bool prefix_set_has(const struct prefix_set *set, const struct address *address)
{
    struct prefix host = host_prefix(address);
    return set->sorted.count &&
           bsearch(&host, set->sorted.items, set->sorted.count, sizeof host, by_cover);
}

void prefix_set_free(struct prefix_set *set)
{
    free(set->sorted.items);
    *set = (struct prefix_set){0};
}
