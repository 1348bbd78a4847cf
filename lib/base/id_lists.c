#include "base/id_lists.h"

#include <string.h>

void id_lists_add(struct id_lists *lists, const uint32_t *ids, uint32_t count)
{
    struct id_list *all = &lists->all;
    all->ids = array_reserve(all->ids, &all->capacity, all->count + count, sizeof *ids);
    memcpy(all->ids + all->count, ids, count * sizeof *ids);
    all->count += count;
    id_list_add(&lists->ends, all->count);
}

static struct id_list zeros(uint32_t count)
{
    return (struct id_list){xcalloc(count, sizeof(uint32_t)), count, count};
}

struct id_lists id_lists_invert(const struct id_lists *lists, uint32_t bound)
{
    struct id_lists holders = {zeros(lists->all.count), zeros(bound)};
    uint32_t *ends = holders.ends.ids;
    for (uint32_t i = 0; i < lists->all.count; i++)
        ends[lists->all.ids[i]]++;
    /* Each list starts empty, at its place, and its end moves up as it fills. */
    for (uint32_t id = 0, start = 0; id < bound; id++) {
        uint32_t count = ends[id];
        ends[id] = start;
        start += count;
    }
    for (uint32_t list = 0; list < lists->ends.count; list++) {
        struct id_run run = id_lists_get(lists, list);
        for (uint32_t i = 0; i < run.count; i++)
            holders.all.ids[ends[run.ids[i]]++] = list;
    }
    return holders;
}

void id_lists_free(struct id_lists *lists)
{
    id_list_free(&lists->all);
    id_list_free(&lists->ends);
}
