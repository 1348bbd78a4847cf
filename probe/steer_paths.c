#include "probe/steer_paths.h"

#include <stdlib.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"

#define NEWEST_VERSION 1
#define GRAVE_LOSS 0.1

struct reading {
    const json_t *uplinks;
    enum plane plane;
    bool is_stale;
    enum srh_choice srh;
};

static const char *text_at(const json_t *list, size_t index)
{
    const char *text = json_string_value(json_array_get(list, index));
    return text ? text : "";
}

static bool read_uplink(const json_t *uplinks, const char *node, struct steer_path *path,
                        struct error *error)
{
    for (size_t i = 0; i < json_array_size(uplinks); i++) {
        const json_t *uplink = json_array_get(uplinks, i);
        const char *ipv4 = get_text(uplink, "address"), *ipv6 = get_text(uplink, "address6");
        if (text_is(uplink, "node", node))
            return (!*ipv4 || address_parse(ipv4, AF_INET, &path->address, error)) &&
                   (!*ipv6 || address_parse(ipv6, AF_INET6, &path->address6, error));
    }
    return FAIL(error, "there is no uplink \"%s\"", node);
}

static bool read_labels(const json_t *list, struct label_stack *stack, struct error *error)
{
    if (json_array_size(list) > MAX_STACK_DEPTH)
        return FAIL(error, "a path has more than %d labels", MAX_STACK_DEPTH);
    for (; stack->depth < json_array_size(list); stack->depth++) {
        json_int_t label = json_integer_value(json_array_get(list, stack->depth));
        if (label < FIRST_LABEL || label > LAST_LABEL)
            return FAIL(error, "a label is not from %d to %d", FIRST_LABEL, LAST_LABEL);
        stack->labels[stack->depth] = (uint32_t)label;
    }
    return true;
}

static bool read_sids(const json_t *list, struct sid_list *sids, struct error *error)
{
    if (json_array_size(list) > MAX_SIDS)
        return FAIL(error, "a path has more than %d SIDs", MAX_SIDS);
    for (; sids->count < json_array_size(list); sids->count++)
        if (!address_parse(text_at(list, sids->count), AF_INET6, &sids->items[sids->count], error))
            return false;
    return true;
}

static enum harm harm_of(const json_t *path)
{
    double loss = get_real(path, "loss");
    if (get_flag(path, "usable"))
        return HARM_NONE;
    if (text_is(path, "status", "drained"))
        return HARM_DRAINED;
    return loss > 0 && loss < GRAVE_LOSS ? HARM_SLIGHT : HARM_GRAVE;
}

static bool read_path(const struct reading *reading, const json_t *given, struct steer_path *path,
                      struct error *error)
{
    const char *via = *get_text(given, "via") ? get_text(given, "via") : "ECMP";
    const char *uplink = get_text(given, "uplink");
    uint64_t weight = get_count(given, "weight");
    path->name =
        json_array_size(reading->uplinks) > 1 ? xasprintf("%s/%s", uplink, via) : xstrdup(via);
    path->harm = reading->is_stale ? HARM_NONE : harm_of(given);
    path->weight = weight && weight < FULL_WEIGHT ? (uint32_t)weight : FULL_WEIGHT;
    return read_uplink(reading->uplinks, uplink, path, error) &&
           (reading->plane == PLANE_MPLS
                ? read_labels(json_object_get(given, "labels"), &path->stack, error)
                : read_sids(json_object_get(given, "sids"), &path->sids, error));
}

static bool read_destination(const struct reading *reading, const json_t *given,
                             struct steer_destination *to, struct error *error)
{
    const json_t *paths = json_object_get(given, "paths");
    const json_t *prefixes = json_object_get(given, "prefixes");
    bool is_policy = get_flag(given, "is_policy"), has_pinned = false;
    /* A policy may end with an End.X SID, which needs a segment after it. */
    bool inserts = reading->srh == SRH_BY_DESTINATION ? is_policy : reading->srh == SRH_INSERT;
    size_t count = json_array_size(paths);
    if (reading->is_stale && count)
        count = is_policy;
    for (size_t i = 0; i < count; i++)
        has_pinned |= *get_text(json_array_get(paths, i), "via") != '\0';

    to->name = xstrdup(get_text(given, "to"));
    to->paths = xcalloc(count, sizeof *to->paths);
    for (size_t i = 0; i < count && to->path_count < STEER_SLOTS; i++) {
        const json_t *path = json_array_get(paths, i);
        if (has_pinned && !*get_text(path, "via"))
            continue;
        to->paths[to->path_count].sids.is_inserted = inserts;
        if (!read_path(reading, path, &to->paths[to->path_count++], error))
            return false;
    }
    for (size_t i = 0; i < json_array_size(prefixes) && to->path_count > !is_policy; i++) {
        struct prefix prefix;
        if (!prefix_parse(text_at(prefixes, i), &prefix, error))
            return false;
        if (reading->plane == PLANE_MPLS || !inserts || prefix.address.family == AF_INET6)
            prefix_list_add(&to->prefixes, &prefix);
    }
    return true;
}

static void destination_free(struct steer_destination *to)
{
    for (uint32_t i = 0; i < to->path_count; i++)
        free(to->paths[i].name);
    free(to->paths);
    free(to->prefixes.items);
    free(to->name);
    *to = (struct steer_destination){0};
}

static int compare_to_name(const void *name, const void *destination)
{
    return strcmp(name, ((const struct steer_destination *)destination)->name);
}

static int compare_destinations(const void *a, const void *b)
{
    return compare_to_name(((const struct steer_destination *)a)->name, b);
}

bool steer_paths_read(struct steer_paths *paths, const json_t *answer, bool is_stale,
                      enum srh_choice srh, struct error *error)
{
    const json_t *list = json_object_get(answer, "destinations");
    *paths = (struct steer_paths){text_is(answer, "plane", "srv6") ? PLANE_SRV6 : PLANE_MPLS};
    struct reading reading = {json_object_get(answer, "uplinks"), paths->plane, is_stale, srh};
    if (get_count(answer, "version") > NEWEST_VERSION)
        return FAIL(error, "their version is newer than this program");
    if (!json_is_array(list) || !text_is(answer, "plane", plane_name(paths->plane)))
        return FAIL(error, "the answer lacks its plane or destinations");
    paths->destinations = xcalloc(json_array_size(list), sizeof *paths->destinations);
    for (size_t i = 0; i < json_array_size(list); i++) {
        struct steer_destination *to = &paths->destinations[paths->count++];
        if (!read_destination(&reading, json_array_get(list, i), to, error))
            return FAIL_WITHIN(error, "to %s", to->name);
        if (!to->prefixes.count)
            destination_free(&paths->destinations[--paths->count]);
    }
    qsort(paths->destinations, paths->count, sizeof *paths->destinations, compare_destinations);
    return true;
}

void steer_paths_free(struct steer_paths *paths)
{
    for (size_t i = 0; i < paths->count; i++)
        destination_free(&paths->destinations[i]);
    free(paths->destinations);
    *paths = (struct steer_paths){0};
}

const struct steer_destination *steer_paths_find(const struct steer_paths *paths, const char *name)
{
    return paths->count ? bsearch(name, paths->destinations, paths->count,
                                  sizeof *paths->destinations, compare_to_name)
                        : NULL;
}
