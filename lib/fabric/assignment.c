#include "fabric/assignment.h"

#include <string.h>

#include "base/json.h"

static json_t *uplink_json(const struct topology *topology, const struct link *link)
{
    const struct cable *cable = &topology->cables[link->cable];
    const struct vertex *node = &topology->vertices[link->to];
    json_t *entry = json_object();
    put_text(entry, "node", node->name);
    put_address(entry, "address", &cable->address);
    put_address(entry, "address6", &cable->address6);
    put_address(entry, "loopback", &node->loopback);
    put_address(entry, "sid6", &node->sid6);
    return entry;
}

json_t *assignment_json(const struct topology *topology, const struct plan *plan, uint32_t host,
                        const struct id_list *paths)
{
    json_t *root = json_object();
    put_count(root, "version", ASSIGNMENT_VERSION);
    put_text(root, "agent", vertex_name(topology, host));
    put_text(root, "plane", plane_name(plan->plane));
    json_t *uplinks = put_list(root, "uplinks");
    for (uint32_t l = topology->first_link[host]; l < topology->first_link[host + 1]; l++)
        json_array_append_new(uplinks, uplink_json(topology, &topology->links[l]));

    json_t *lines = put_list(root, "paths");
    for (uint32_t i = 0; i < paths->count; i++) {
        json_t *line = plan_path_json(topology, plan, paths->ids[i]);
        json_object_del(line, "agent");
        json_t *spans = put_list(line, "segment_links");
        for (uint32_t start = 1, end = 1; end < MAX_HOPS; end++) {
            if (plan->ends[paths->ids[i]] >> end & 1) {
                json_array_append_new(spans, json_integer(end - start));
                start = end;
            }
        }
        json_array_append_new(lines, line);
    }
    return root;
}

static bool read_address(const json_t *entry, const char *key, int family, struct address *address,
                         struct error *error)
{
    const char *text = get_text(entry, key);
    return !*text || address_parse(text, family, address, error);
}

static bool read_uplink(const json_t *entry, struct assigned_uplink *uplink, struct error *error)
{
    uplink->node = xstrdup(get_text(entry, "node"));
    return read_address(entry, "address", AF_INET, &uplink->address, error) &&
           read_address(entry, "address6", AF_INET6, &uplink->address6, error) &&
           read_address(entry, "loopback", AF_INET, &uplink->loopback, error) &&
           read_address(entry, "sid6", AF_INET6, &uplink->sid6, error);
}

static bool read_segment(enum plane plane, const json_t *value, const json_t *span,
                         struct segment *segment, struct error *error)
{
    json_int_t links = json_integer_value(span), label = json_integer_value(value);
    if (!json_is_integer(span) || links < 0 || links >= MAX_HOPS)
        return FAIL(error, "a segment has no valid length");
    *segment = (struct segment){.links = (uint8_t)links, .label = (uint32_t)label};
    if (plane == PLANE_SRV6)
        return address_parse(json_is_string(value) ? json_string_value(value) : "", AF_INET6,
                             &segment->sid, error);
    return (label >= FIRST_LABEL && label <= LAST_LABEL) || FAIL(error, "a label is out of range");
}

static uint32_t find_uplink(const struct assignment *assignment, const char *node)
{
    for (uint32_t u = 0; node && u < assignment->uplink_count; u++)
        if (strcmp(assignment->uplinks[u].node, node) == 0)
            return u;
    return NONE;
}

static const json_t *segments_of(const struct assignment *assignment, const json_t *line)
{
    return json_object_get(line, assignment->plane == PLANE_MPLS ? "labels" : "sids");
}

static bool read_path(struct assignment *assignment, const json_t *line, struct assigned_path *path,
                      struct error *error)
{
    const json_t *hops = json_object_get(line, "hops"), *segments = segments_of(assignment, line);
    size_t hop_count = json_array_size(hops), segment_count = json_array_size(segments);
    if (hop_count < 3 || hop_count > MAX_HOPS || !json_is_array(segments) ||
        segment_count > MAX_SEGMENTS)
        return FAIL(error, "expected 3 to %d hops and at most %d segments", MAX_HOPS, MAX_SEGMENTS);
    path->switches = (uint8_t)(hop_count - 2);
    path->segment_count = (uint8_t)segment_count;
    path->uplink = find_uplink(assignment, json_string_value(json_array_get(hops, 1)));
    if (path->uplink == NONE)
        return FAIL(error, "it leaves by no uplink of this host");
    const json_t *spans = json_object_get(line, "segment_links");
    for (size_t i = 0; i < segment_count; i++)
        if (!read_segment(assignment->plane, json_array_get(segments, i), json_array_get(spans, i),
                          &assignment->segments[path->first_segment + i], error))
            return false;
    return true;
}

static bool read_paths(struct assignment *assignment, const json_t *lines, struct error *error)
{
    assignment->path_count = (uint32_t)json_array_size(lines);
    assignment->paths = xcalloc(assignment->path_count, sizeof *assignment->paths);
    size_t segments = 0;
    for (uint32_t p = 0; p < assignment->path_count; p++) {
        assignment->paths[p].first_segment = (uint32_t)segments;
        segments += json_array_size(segments_of(assignment, json_array_get(lines, p)));
    }
    assignment->segments = xcalloc(segments, sizeof *assignment->segments);
    for (uint32_t p = 0; p < assignment->path_count; p++)
        if (!read_path(assignment, json_array_get(lines, p), &assignment->paths[p], error))
            return FAIL_WITHIN(error, "path %u of the plan", p + 1);
    return assignment->path_count || FAIL(error, "the plan has no paths for this host");
}

bool assignment_from_json(const json_t *root, struct assignment *assignment, struct error *error)
{
    *assignment = (struct assignment){0};
    if (get_count(root, "version") != ASSIGNMENT_VERSION)
        return FAIL(error, "the plan is not of format version %d", ASSIGNMENT_VERSION);
    const char *plane = get_text(root, "plane");
    assignment->plane = strcmp(plane, plane_name(PLANE_MPLS)) == 0 ? PLANE_MPLS : PLANE_SRV6;
    if (strcmp(plane, plane_name(assignment->plane)) != 0)
        return FAIL(error, "the plan is for an unknown plane \"%s\"", plane);

    const json_t *uplinks = json_object_get(root, "uplinks");
    assignment->uplink_count = (uint32_t)json_array_size(uplinks);
    assignment->uplinks = xcalloc(assignment->uplink_count, sizeof *assignment->uplinks);
    for (uint32_t u = 0; u < assignment->uplink_count; u++)
        if (!read_uplink(json_array_get(uplinks, u), &assignment->uplinks[u], error))
            return FAIL_WITHIN(error, "uplink %u of the plan", u + 1);
    return read_paths(assignment, json_object_get(root, "paths"), error);
}

void assignment_free(struct assignment *assignment)
{
    for (uint32_t u = 0; u < assignment->uplink_count; u++)
        free(assignment->uplinks[u].node);
    free(assignment->uplinks);
    free(assignment->paths);
    free(assignment->segments);
    *assignment = (struct assignment){0};
}
