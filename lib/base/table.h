/*
 * A hash table of the caller's items, for keys that come and go and that a peer may choose.
 * An item's key is a run of its own bytes, with no padding in it. Starts zeroed.
 */
#ifndef BASE_TABLE_H
#define BASE_TABLE_H

#include <stddef.h>
#include <stdint.h>

struct table {
    void **items; /* by slot; NULL where it is empty */
    uint32_t *hashes;
    size_t slots, count;
};

/* Finds the item that has the key's bytes at `offset` and is long enough to, or gives NULL. */
void *table_find(const struct table *table, const void *key, size_t length, size_t offset);

/* Each takes the item's key. */
void table_add(struct table *table, void *item, const void *key, size_t length);
void table_remove(struct table *table, const void *item, const void *key, size_t length);

/* What it places keys by. It differs from process to process. */
uint32_t table_hash(const void *key, size_t length);

/* Also frees the items. */
void table_free(struct table *table);

#endif
