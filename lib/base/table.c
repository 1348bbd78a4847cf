#include "base/table.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>

#include "base/memory.h"
#include "base/rng.h"

/* Seeded by the kernel for each process, so that a peer cannot aim its keys at one slot. */
uint32_t table_hash(const void *key, size_t length)
{
    static uint64_t seed;
    if (!seed) // NOLINTNEXTLINE(performance-no-int-to-ptr): that is how the kernel hands it over
        memcpy(&seed, (const void *)getauxval(AT_RANDOM), sizeof seed);
    uint64_t hash = scramble(seed) + length;
    for (size_t done = 0; done < length; done += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, (const char *)key + done,
               length - done < sizeof word ? length - done : sizeof word);
        hash = scramble(hash ^ word);
    }
    return (uint32_t)hash;
}

/* Stops at the first difference, so a key that starts with its length reads no shorter item. */
static bool same_bytes(const uint8_t *a, const uint8_t *b, size_t length)
{
    size_t same = 0;
    while (same < length && a[same] == b[same])
        same++;
    return same == length;
}

void *table_find(const struct table *table, const void *key, size_t length, size_t offset)
{
    if (!table->count)
        return NULL;
    uint32_t hash = table_hash(key, length);
    size_t mask = table->slots - 1;
    for (size_t slot = hash & mask; table->items[slot]; slot = (slot + 1) & mask)
        if (table->hashes[slot] == hash &&
            same_bytes((const uint8_t *)table->items[slot] + offset, key, length))
            return table->items[slot];
    return NULL;
}

static void place(struct table *table, void *item, uint32_t hash)
{
    size_t mask = table->slots - 1, slot = hash & mask;
    while (table->items[slot])
        slot = (slot + 1) & mask;
    table->items[slot] = item;
    table->hashes[slot] = hash;
}

static void grow(struct table *table)
{
    struct table old = *table;
    table->slots = old.slots ? 2 * old.slots : 16;
    table->items = xcalloc(table->slots, sizeof *table->items);
    table->hashes = xcalloc(table->slots, sizeof *table->hashes);
    for (size_t slot = 0; slot < old.slots; slot++)
        if (old.items[slot])
            place(table, old.items[slot], old.hashes[slot]);
    free(old.items);
    free(old.hashes);
}

void table_add(struct table *table, void *item, const void *key, size_t length)
{
    if (++table->count * 5 > table->slots * 4)
        grow(table);
    place(table, item, table_hash(key, length));
}

void table_remove(struct table *table, const void *item, const void *key, size_t length)
{
    size_t mask = table->slots - 1, gap = table_hash(key, length) & mask;
    while (table->items[gap] != item)
        gap = (gap + 1) & mask;
    /* Later items move up if the gap would cut them off from their home slot. */
    for (size_t slot = (gap + 1) & mask; table->items[slot]; slot = (slot + 1) & mask) {
        if (((slot - table->hashes[slot]) & mask) < ((slot - gap) & mask))
            continue;
        table->items[gap] = table->items[slot];
        table->hashes[gap] = table->hashes[slot];
        gap = slot;
    }
    table->items[gap] = NULL;
    table->count--;
}

void table_free(struct table *table)
{
    for (size_t slot = 0; slot < table->slots; slot++)
        free(table->items[slot]);
    free(table->items);
    free(table->hashes);
    *table = (struct table){0};
}
