/* A growing list of item numbers. Starts zeroed. */
#ifndef BASE_ID_LIST_H
#define BASE_ID_LIST_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

#include "base/memory.h"

struct id_list {
    uint32_t *ids;
    uint32_t count;
    size_t capacity;
};

static inline void id_list_add(struct id_list *list, uint32_t id)
{
    list->ids = array_reserve(list->ids, &list->capacity, list->count + 1, sizeof *list->ids);
    list->ids[list->count++] = id;
}

static inline bool ids_contain(const uint32_t *ids, uint32_t count, uint32_t id)
{
    for (uint32_t i = 0; i < count; i++)
        if (ids[i] == id)
            return true;
    return false;
}

static inline bool id_list_has(const struct id_list *list, uint32_t id)
{
    return ids_contain(list->ids, list->count, id);
}

static inline void id_list_free(struct id_list *list)
{
    free(list->ids);
    *list = (struct id_list){0};
}

#endif
