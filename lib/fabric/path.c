#include "fabric/path.h"

#include "base/document.h"
#include "base/json.h"

bool path_set_add(struct intern *set, struct path path, uint32_t *id)
{
    return intern_add(set, path.hops, path.length * sizeof *path.hops, id);
}

struct path path_set_get(const struct intern *set, uint32_t id)
{
    size_t bytes;
    const uint32_t *hops = intern_key(set, id, &bytes);
    return (struct path){hops, (uint32_t)(bytes / sizeof *hops)};
}

uint32_t path_elements(const struct topology *topology, struct path path,
                       uint32_t elements[static MAX_PATH_ELEMENTS])
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < path.length; i++) {
        if (i > 0)
            elements[count++] = topology_link(topology, path.hops[i - 1], path.hops[i]);
        if (!is_host(topology, path.hops[i]))
            elements[count++] = node_element(topology, path.hops[i]);
    }
    return count;
}

bool walk_from_json(const struct topology *topology, const json_t *names, struct walk *walk,
                    struct error *error)
{
    size_t length = json_array_size(names);
    if (length < 2 || length > MAX_HOPS)
        return FAIL(error, "hops are no path: expected a list of 2 to %d names", MAX_HOPS);
    walk->length = (uint32_t)length;
    for (size_t i = 0; i < length; i++) {
        char spare[32];
        const char *name = document_scalar(json_array_get(names, i), spare);
        if (!name)
            return FAIL(error, "hop %zu is not a name", i + 1);
        if (!topology_require(topology, name, &walk->hops[i], error))
            return FAIL_WITHIN(error, "hop %zu", i + 1);
        if (i > 0 && topology_link(topology, walk->hops[i - 1], walk->hops[i]) == NONE)
            return FAIL(error, "hops are no path: no link joins %s and %s",
                        vertex_name(topology, walk->hops[i - 1]), name);
    }
    return true;
}

void put_path(json_t *object, const struct topology *topology, struct path path)
{
    put_text(object, "agent", vertex_name(topology, path.hops[0]));
    json_t *hops = put_list(object, "hops");
    for (uint32_t i = 0; i < path.length; i++)
        json_array_append_new(hops, json_string(vertex_name(topology, path.hops[i])));
}
