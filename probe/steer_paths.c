#include "probe/steer_paths.h"

#include <stdlib.h>
#include <string.h>

#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"

#define NEWEST_VERSION 1
#define GRAVE_LOSS 0.1
#define TOTAL_LOSS 0.9

struct reading {
    const json_t *uplinks;
    enum plane plane;
    bool is_stale, is_at_policy;
    enum srh_choice srh;
    struct prefix_list policies;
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
    if (!json_object_get(path, "loss"))
        return HARM_GRAVE;
    return loss < GRAVE_LOSS ? HARM_SLIGHT : loss < TOTAL_LOSS ? HARM_GRAVE : HARM_TOTAL;
}

static bool read_path(const struct reading *reading, const json_t *given, struct steer_path *path,
                      struct error *error)
{
    const char *via = *get_text(given, "via") ? get_text(given, "via") : "ECMP";
    const char *uplink = get_text(given, "uplink");
    uint64_t weight = get_count(given, "weight");
    const char *peer = *get_text(given, "peer") || !reading->is_at_policy ? get_text(given, "peer")
                                                                          : get_text(given, "exit");
    bool has_several = json_array_size(reading->uplinks) > 1;
    path->name = xasprintf("%s%s%s%s%s", has_several ? uplink : "", has_several ? "/" : "", via,
                           *peer ? "/" : "", peer);
    path->harm = reading->is_stale ? HARM_NONE : harm_of(given);
    path->weight = weight && weight < FULL_WEIGHT ? (uint32_t)weight : FULL_WEIGHT;
    return read_uplink(reading->uplinks, uplink, path, error) &&
           (reading->plane == PLANE_MPLS
                ? read_labels(json_object_get(given, "labels"), &path->stack, error)
                : read_sids(json_object_get(given, "sids"), &path->sids, error));
}

/* Plain ECMP gives way to the paths by one switch each that lead to the same place, and an anycast
 * segment to its members. */
static bool is_superseded(const json_t *paths, const json_t *path)
{
    for (size_t i = 0; i < json_array_size(paths); i++) {
        const json_t *other = json_array_get(paths, i);
        if (!*get_text(path, "exit") && *get_text(other, "exit"))
            return true;
        if (!*get_text(path, "via") && *get_text(other, "via") &&
            text_is(other, "uplink", get_text(path, "uplink")) &&
            strcmp(get_text(other, "exit"), get_text(path, "exit")) == 0 &&
            strcmp(get_text(other, "peer"), get_text(path, "peer")) == 0)
            return true;
    }
    return false;
}

static bool add_prefixes(const json_t *given, struct prefix_list *prefixes, struct error *error)
{
    const json_t *list = json_object_get(given, "prefixes");
    for (size_t i = 0; i < json_array_size(list); i++) {
        struct prefix prefix;
        if (!prefix_parse(text_at(list, i), &prefix, error))
            return false;
        prefix_list_add(prefixes, &prefix);
    }
    return true;
}

/* With one path it is needed only by a policy, or to keep a host out of a policy's route. */
static bool needs_route(const struct reading *reading, const struct steer_destination *to,
                        const struct prefix *prefix)
{
    static struct log_limit limit;
    if (!to->path_count)
        return false;
    if (reading->plane == PLANE_SRV6 && to->paths->sids.is_inserted &&
        prefix->address.family == AF_INET) {
        if (reading->is_at_policy && log_limit_allows(&limit))
            log_warning("not steering to %s: IPv4 needs --srh encap", prefix_format(prefix).text);
        return false;
    }
    return to->path_count > 1 || prefix_list_covers(&reading->policies, prefix);
}

static size_t least_harmed(const json_t *paths)
{
    size_t best = 0;
    for (size_t i = 1; i < json_array_size(paths); i++)
        best = harm_of(json_array_get(paths, i)) < harm_of(json_array_get(paths, best)) ? i : best;
    return best;
}

static bool read_destination(const struct reading *reading, const json_t *given,
                             struct steer_destination *to, struct error *error)
{
    const json_t *paths = json_object_get(given, "paths");
    /* A policy may end with an End.X SID, which needs a segment after it. */
    bool inserts = reading->srh == SRH_BY_DESTINATION ? get_flag(given, "is_policy")
                                                      : reading->srh == SRH_INSERT;
    uint32_t most = reading->is_stale ? 1 : STEER_SLOTS;
    to->name = xstrdup(get_text(given, "to"));
    to->paths = xcalloc(json_array_size(paths), sizeof *to->paths);
    size_t first = reading->is_stale && reading->is_at_policy ? least_harmed(paths) : 0;
    for (size_t i = first; i < json_array_size(paths) && to->path_count < most; i++) {
        const json_t *path = json_array_get(paths, i);
        if (!reading->is_stale && is_superseded(paths, path))
            continue;
        to->paths[to->path_count].sids.is_inserted = inserts;
        if (!read_path(reading, path, &to->paths[to->path_count++], error))
            return false;
    }
    if (!add_prefixes(given, &to->prefixes, error))
        return false;
    size_t kept = 0;
    for (size_t i = 0; i < to->prefixes.count; i++)
        if (needs_route(reading, to, &to->prefixes.items[i]))
            to->prefixes.items[kept++] = to->prefixes.items[i];
    to->prefixes.count = kept;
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

static bool read_destinations(struct reading *reading, const json_t *list,
                              struct steer_paths *paths, struct error *error)
{
    for (size_t i = 0; i < json_array_size(list); i++)
        if (get_flag(json_array_get(list, i), "is_policy") &&
            !add_prefixes(json_array_get(list, i), &reading->policies, error))
            return false;
    paths->destinations = xcalloc(json_array_size(list), sizeof *paths->destinations);
    for (size_t i = 0; i < json_array_size(list); i++) {
        struct steer_destination *to = &paths->destinations[paths->count++];
        reading->is_at_policy = get_flag(json_array_get(list, i), "is_policy");
        if (!read_destination(reading, json_array_get(list, i), to, error))
            return FAIL_WITHIN(error, "to %s", to->name);
        if (!to->prefixes.count)
            destination_free(&paths->destinations[--paths->count]);
    }
    qsort(paths->destinations, paths->count, sizeof *paths->destinations, compare_destinations);
    return true;
}

bool steer_paths_read(struct steer_paths *paths, const json_t *answer, bool is_stale,
                      enum srh_choice srh, struct error *error)
{
    const json_t *list = json_object_get(answer, "destinations");
    *paths = (struct steer_paths){text_is(answer, "plane", "srv6") ? PLANE_SRV6 : PLANE_MPLS};
    struct reading reading = {json_object_get(answer, "uplinks"), paths->plane, is_stale,
                              .srh = srh};
    if (get_count(answer, "version") > NEWEST_VERSION)
        return FAIL(error, "their version is newer than this program");
    if (!json_is_array(list) || !text_is(answer, "plane", plane_name(paths->plane)))
        return FAIL(error, "the answer lacks its plane or destinations");
    bool ok = read_destinations(&reading, list, paths, error);
    free(reading.policies.items);
    return ok;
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
