#include "fabric/path.h"

#include <string.h>

#define PINNING_WORDS (sizeof(struct pinning) / sizeof(uint32_t))

/* Returns the key's length. */
static size_t make_key(struct path path, uint32_t key[static PINNING_WORDS + MAX_HOPS])
{
    memcpy(key, &path.pinning, sizeof path.pinning);
    memcpy(key + PINNING_WORDS, path.hops, path.length * sizeof *key);
    return (PINNING_WORDS + path.length) * sizeof *key;
}

bool path_set_add(struct intern *set, struct path path, uint32_t *id)
{
    uint32_t key[PINNING_WORDS + MAX_HOPS];
    return intern_add(set, key, make_key(path, key), id);
}

uint32_t path_set_find(const struct intern *set, struct path path)
{
    uint32_t key[PINNING_WORDS + MAX_HOPS];
    return intern_find(set, key, make_key(path, key));
}

struct path path_set_get(const struct intern *set, uint32_t id)
{
    size_t bytes;
    const uint32_t *key = intern_key(set, id, &bytes);
    struct path path = {key + PINNING_WORDS, (uint32_t)(bytes / sizeof *key - PINNING_WORDS)};
    memcpy(&path.pinning, key, sizeof path.pinning);
    return path;
}

uint32_t path_elements(const struct topology *topology, struct path path,
                       uint32_t elements[static MAX_PATH_ELEMENTS])
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < path.length; i++) {
        if (i > 0)
            elements[count++] = path_link(topology, path, i);
        if (!is_host(topology, path.hops[i]))
            elements[count++] = node_element(topology, path.hops[i]);
    }
    return count;
}

uint32_t path_turn(const struct topology *topology, struct path path)
{
    for (uint32_t i = 1; i + 1 < path.length; i++)
        if (is_host(topology, path.hops[i]))
            return i;
    return 0;
}

struct path path_part(struct path path, uint32_t first, uint32_t last)
{
    struct path part = {path.hops + first, last - first + 1, {.plane = path.pinning.plane}};
    part.pinning.ends = (path.pinning.ends & UINT64_MAX >> (MAX_HOPS - 1 - last)) >> first;
    if (path.pinning.cable_hop > first && path.pinning.cable_hop <= last) {
        part.pinning.cable_number = path.pinning.cable_number;
        part.pinning.cable_hop = (uint16_t)(path.pinning.cable_hop - first);
    }
    return part;
}

uint32_t path_spans(const struct topology *topology, struct path path,
                    struct span spans[static MAX_HOPS])
{
    uint32_t count = 0;
    for (uint32_t start = 1, end = 1; end < path.length && path.pinning.ends >> end; end++) {
        if (is_host(topology, path.hops[end])) {
            start = end + 1;
        } else if (path.pinning.ends >> end & 1) {
            spans[count++] = (struct span){start, end};
            start = end;
        }
    }
    return count;
}
