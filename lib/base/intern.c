#include "base/intern.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/rng.h"

uint64_t hash_bytes(const void *bytes, size_t length)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325); /* FNV-1a */
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ ((const uint8_t *)bytes)[i]) * UINT64_C(0x100000001b3);
    return scramble(hash);
}

const void *intern_key(const struct intern *set, uint32_t id, size_t *length)
{
    size_t start = id ? set->ends[id - 1] : 0;
    *length = set->ends[id] - start;
    return set->keys.bytes + start;
}

/* Quicker than hash_bytes, as it takes a word at a time. Nothing that is stored depends on it. */
static uint64_t hash_words(const uint8_t *bytes, size_t length)
{
    uint64_t hash = length, tail = 0;
    for (uint64_t word; length >= sizeof word; bytes += sizeof word, length -= sizeof word) {
        memcpy(&word, bytes, sizeof word);
        hash = scramble(hash ^ word);
    }
    while (length)
        tail = tail << 8 | bytes[--length];
    return scramble(hash ^ tail);
}

static uint32_t *slot_for(const struct intern *set, const void *key, size_t length)
{
    size_t mask = set->slot_count - 1;
    for (size_t i = hash_words(key, length) & mask;; i = (i + 1) & mask) {
        if (!set->slots[i])
            return &set->slots[i];
        size_t stored_length;
        const void *stored = intern_key(set, set->slots[i] - 1, &stored_length);
        if (stored_length == length && memcmp(stored, key, length) == 0)
            return &set->slots[i];
    }
}

static void grow(struct intern *set, size_t slot_count)
{
    free(set->slots);
    set->slot_count = slot_count;
    set->slots = xcalloc(set->slot_count, sizeof *set->slots);
    for (uint32_t id = 0; id < set->count; id++) {
        size_t length;
        const void *key = intern_key(set, id, &length);
        *slot_for(set, key, length) = id + 1;
    }
}

void intern_reserve(struct intern *set, uint32_t count, size_t bytes)
{
    size_t slot_count = 16;
    while (slot_count / 2 <= count)
        slot_count *= 2;
    if (slot_count > set->slot_count)
        grow(set, slot_count);
    set->keys.bytes = array_reserve(set->keys.bytes, &set->keys.capacity, bytes + 1, 1);
}

uint32_t intern_find(const struct intern *set, const void *key, size_t length)
{
    return set->count ? *slot_for(set, key, length) - 1 : NONE;
}

bool intern_add(struct intern *set, const void *key, size_t length, uint32_t *id)
{
    if (set->count >= set->slot_count / 2)
        grow(set, set->slot_count ? set->slot_count * 2 : 16);
    uint32_t *slot = slot_for(set, key, length);
    bool is_new = !*slot;
    if (is_new) {
        buffer_append(&set->keys, key, length);
        set->ends =
            array_reserve(set->ends, &set->ends_capacity, set->count + 1, sizeof *set->ends);
        set->ends[set->count] = set->keys.length;
        *slot = ++set->count;
    }
    *id = *slot - 1;
    return is_new;
}

void intern_free(struct intern *set)
{
    buffer_free(&set->keys);
    free(set->ends);
    free(set->slots);
    *set = (struct intern){0};
}
