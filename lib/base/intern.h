/* A set of byte strings, numbered from 0 in order of arrival. Starts zeroed. */
#ifndef BASE_INTERN_H
#define BASE_INTERN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/buffer.h"

/* "No such item", wherever items are numbered. */
#define NONE UINT32_MAX

struct intern {
    uint32_t count;
    struct buffer keys; /* back to back, so keys of whole words stay aligned */
    size_t *ends, ends_capacity;
    uint32_t *slots; /* open addressing: a number plus one, or 0 */
    size_t slot_count;
};

/* Makes room for so many keys, of so many bytes in all. */
void intern_reserve(struct intern *set, uint32_t count, size_t bytes);

uint32_t intern_find(const struct intern *set, const void *key, size_t length);

/* Stores the key's number in `id`; true if the key is new. */
bool intern_add(struct intern *set, const void *key, size_t length, uint32_t *id);

/* Valid until the next addition. */
const void *intern_key(const struct intern *set, uint32_t id, size_t *length);

void intern_free(struct intern *set);

/* A stable, unkeyed 64-bit hash. Plan identifiers in Redis are made with it. */
uint64_t hash_bytes(const void *bytes, size_t length);

#endif
