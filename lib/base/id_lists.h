/* Many lists of item numbers, back to back. Starts zeroed. */
#ifndef BASE_ID_LISTS_H
#define BASE_ID_LISTS_H

#include "base/id_list.h"

struct id_lists {
    struct id_list all, ends;
};

/* Borrowed from the lists. */
struct id_run {
    const uint32_t *ids;
    uint32_t count;
};

void id_lists_add(struct id_lists *lists, const uint32_t *ids, uint32_t count);

/* Empty if there is no such list. */
static inline struct id_run id_lists_get(const struct id_lists *lists, uint32_t list)
{
    if (list >= lists->ends.count)
        return (struct id_run){0};
    uint32_t start = list ? lists->ends.ids[list - 1] : 0;
    return (struct id_run){lists->all.ids + start, lists->ends.ids[list] - start};
}

/* For each number below `bound`, the lists that hold it: in order, and as often as they do. */
struct id_lists id_lists_invert(const struct id_lists *lists, uint32_t bound);

void id_lists_free(struct id_lists *lists);

#endif
