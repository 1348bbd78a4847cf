#include "fabric/import/lldp_names.h"

#include <ctype.h>
#include <string.h>

#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "fabric/import/vocabulary.h"

/* In the first three, null stands where a key has several values. */
struct naming {
    json_t *by_short;   /* the names of those with an output, by their start up to the domain */
    json_t *by_chassis; /* neighbours' names */
    json_t *chassis;    /* neighbours' chassis IDs, by name */
    json_t
        *seen_as; /* by the name of an output, what neighbours call it, with a domain if any do */
};

/* The caller frees it. */
static char *short_name(const char *name)
{
    bool is_address = !name[strspn(name, "0123456789.")];
    char *copy = allocated(strndup(name, is_address ? strlen(name) : strcspn(name, ".")));
    for (char *letter = copy; *letter; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    return copy;
}

static void note_if_unique(json_t *index, const char *key, json_t *value)
{
    const json_t *earlier = json_object_get(index, key);
    if (*key && value)
        json_object_set(index, key, !earlier || json_equal(earlier, value) ? value : json_null());
}

static void index_names(struct naming *naming, const json_t *output)
{
    char *key = short_name(get_text(output, "name"));
    note_if_unique(naming->by_short, key, json_object_get(output, "name"));
    free(key);
    const json_t *neighbours = json_object_get(output, "neighbours");
    for (size_t i = 0; i < json_array_size(neighbours); i++) {
        const json_t *neighbour = json_array_get(neighbours, i);
        note_if_unique(naming->by_chassis, get_text(neighbour, "chassis"),
                       json_object_get(neighbour, "name"));
        if (get_flag(neighbour, "is_lldp"))
            note_if_unique(naming->chassis, get_text(neighbour, "name"),
                           json_object_get(neighbour, "chassis"));
    }
}

static const char *announced_name(const struct naming *naming, const json_t *neighbour)
{
    const char *name = get_text(neighbour, "name"), *chassis = get_text(neighbour, "chassis");
    name = *name ? name : get_text(naming->by_chassis, chassis);
    bool is_shared = is_factory_name(name) && json_is_null(json_object_get(naming->chassis, name));
    return *name && (!is_shared || !*chassis) ? name : chassis;
}

/* leaf1.example.net is the leaf1 that has an output, but not leaf1.example.org. */
static bool settle_name(struct naming *naming, json_t *neighbour, struct error *error)
{
    const char *name = announced_name(naming, neighbour);
    char *key = short_name(name);
    const char *own = get_text(naming->by_short, key), *earlier = get_text(naming->seen_as, own);
    free(key);
    if (!*own || (strchr(own, '.') && strchr(name, '.') && strcasecmp(own, name) != 0)) {
        put_text(neighbour, "name", name);
        return true;
    }
    if (strchr(earlier, '.') && strchr(name, '.') && strcasecmp(earlier, name) != 0)
        return FAIL(
            error, "the output of %s may be that of %s or of %s; put the domain in its file's name",
            own, earlier, name);
    if (!strchr(earlier, '.'))
        put_text(naming->seen_as, own, name);
    put_text(neighbour, "name", own);
    return true;
}

/* No more than a warning, since some switches give each port a chassis ID of its own. */
static void point_out_doubts(const struct naming *naming, const json_t *outputs)
{
    for (struct member m = first_member(naming->chassis); m.key; m = next_member(m))
        if (json_is_null(m.value) && !is_factory_name(m.key))
            log_warning("%s has several chassis IDs, but counts as one device; if it is more, give "
                        "each its own name",
                        m.key);
    if (json_array_size(outputs) > 1 && !json_object_size(naming->seen_as))
        log_warning("%s and the other outputs do not name each other's devices as neighbours; is "
                    "each file named as its neighbours call the device?",
                    get_text(json_array_get(outputs, 0), "file"));
}

bool settle_lldp_names(const json_t *outputs, struct error *error)
{
    struct naming naming = {json_object(), json_object(), json_object(), json_object()};
    for (size_t i = 0; i < json_array_size(outputs); i++)
        index_names(&naming, json_array_get(outputs, i));
    bool ok = true;
    for (size_t i = 0; ok && i < json_array_size(outputs); i++) {
        const json_t *output = json_array_get(outputs, i),
                     *neighbours = json_object_get(output, "neighbours");
        for (size_t n = 0; ok && n < json_array_size(neighbours); n++)
            ok = settle_name(&naming, json_array_get(neighbours, n), error) ||
                 FAIL_WITHIN(error, "%s", get_text(output, "file"));
    }
    if (ok)
        point_out_doubts(&naming, outputs);
    json_decref(naming.by_short);
    json_decref(naming.by_chassis);
    json_decref(naming.chassis);
    json_decref(naming.seen_as);
    return ok;
}
