#include "fabric/assignment.h"

#include <string.h>

#include "base/json.h"
#include "fabric/path_json.h"

static void put_host_addresses(json_t *entry, const struct topology *topology, uint32_t link)
{
    const struct cable *cable = &topology->cables[topology->links[link].cable];
    put_address(entry, "address", &cable->address);
    put_address(entry, "address6", &cable->address6);
}

static json_t *uplink_json(const struct topology *topology, uint32_t link)
{
    const struct vertex *node = &topology->vertices[topology->links[link].to];
    json_t *entry = json_object();
    put_text(entry, "node", node->name);
    put_host_addresses(entry, topology, link);
    put_address(entry, "loopback", &node->loopback);
    put_address(entry, "sid6", &node->sid6);
    return entry;
}

/* A host with two uplinks is two reflectors. `links` lists the access links of those in the root.
 */
static uint32_t place_reflector(json_t *root, const struct topology *topology, uint32_t link,
                                struct intern *links)
{
    uint32_t place;
    if (!intern_add(links, &link, sizeof link, &place))
        return place;
    json_t *entry = json_pack("{ss}", "name", vertex_name(topology, topology->links[link].to));
    put_host_addresses(entry, topology, link);
    json_array_append_new(
        place ? json_object_get(root, "reflectors") : put_list(root, "reflectors"), entry);
    put_count(root, "version", ASSIGNMENT_VERSION);
    return place;
}

json_t *assignment_json(const struct topology *topology, const struct plan *plan, uint32_t host,
                        const struct id_list *paths)
{
    json_t *root = json_object();
    put_count(root, "version", 1);
    put_text(root, "agent", vertex_name(topology, host));
    put_text(root, "plane", plane_name(plan->plane));
    if (plan->plane == PLANE_SRV6 && topology->usid_block.address.family)
        put_text(root, "usid_block", prefix_format(&topology->usid_block).text);
    json_t *uplinks = put_list(root, "uplinks");
    for (uint32_t l = topology->first_link[host]; l < topology->first_link[host + 1]; l++)
        json_array_append_new(uplinks, uplink_json(topology, l));

    struct intern reflectors = {0};
    json_t *lines = put_list(root, "paths");
    for (uint32_t i = 0; i < paths->count; i++) {
        struct path path = plan_path(plan, paths->ids[i]);
        uint32_t turn = path_turn(topology, path);
        json_t *line = plan_path_json(topology, plan, paths->ids[i]);
        json_object_del(line, "agent");
        put_segment_links(line, topology, path);
        if (path_spur(topology, path))
            put_count(line, "links_home", spur_links_home(topology, path));
        if (path_spur(topology, path) == SPUR_PEER)
            put_flag(line, "egress", true);
        if (turn) {
            put_count(line, "turn", turn);
            put_count(
                line, "reflector",
                place_reflector(root, topology, path_link(topology, path, turn), &reflectors));
        }
        json_array_append_new(lines, line);
    }
    intern_free(&reflectors);
    return root;
}

static enum spur spur_of(const json_t *line)
{
    return !json_object_get(line, "return")   ? SPUR_NONE
           : json_object_get(line, "egress")  ? SPUR_PEER
           : json_object_get(line, "anycast") ? SPUR_ANYCAST
                                              : SPUR_BARE;
}

void assignment_set_spurs_aside(json_t *root)
{
    json_t *lines = json_incref(json_object_get(root, "paths")), *spurs = json_array();
    json_t *others = put_list(root, "paths");
    for (size_t i = 0; i < json_array_size(lines); i++)
        json_array_append(spur_of(json_array_get(lines, i)) ? spurs : others,
                          json_array_get(lines, i));
    if (json_array_size(spurs))
        json_object_set(root, "spurs", spurs);
    json_decref(spurs);
    json_decref(lines);
}

json_t *assignment_lines(const json_t *root)
{
    json_t *lines = json_array();
    json_array_extend(lines, json_object_get(root, "paths"));
    json_array_extend(lines, json_object_get(root, "spurs"));
    return lines;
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
    if ((span && !json_is_integer(span)) || links < 0 || links >= MAX_HOPS)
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

/* `spans` starts with this leg's at `first_span`. A spur's `tail` has none, and is not compressed.
 */
static bool read_leg(struct assignment *assignment, const json_t *segments, const json_t *spans,
                     size_t first_span, size_t tail, struct leg *leg, struct error *error)
{
    size_t count = json_array_size(segments);
    if (!json_is_array(segments) || count > MAX_SEGMENTS ||
        first_span + count > json_array_size(spans) + tail)
        return FAIL(error, "expected at most %d segments, each with a length", MAX_SEGMENTS);
    leg->segment_count = (uint8_t)count;
    for (size_t i = 0; i < count; i++) {
        struct segment *segment = &assignment->segments[leg->first_segment + i];
        if (!read_segment(assignment->plane, json_array_get(segments, i),
                          json_array_get(spans, first_span + i), segment, error))
            return false;
        segment->is_adjacency = first_span + i >= json_array_size(spans);
    }
    return true;
}

static void mark_adjacency(struct assignment *assignment, const struct leg *leg, uint64_t cable_hop)
{
    for (uint32_t i = 0, hop = 1; i < leg->segment_count; i++) {
        struct segment *segment = &assignment->segments[leg->first_segment + i];
        hop += segment->links;
        segment->is_adjacency = hop == cable_hop;
    }
}

static bool read_path(struct assignment *assignment, const json_t *line, struct assigned_path *path,
                      struct error *error)
{
    const json_t *hops = json_object_get(line, "hops"),
                 *spans = json_object_get(line, "segment_links");
    bool is_mpls = assignment->plane == PLANE_MPLS;
    size_t hop_count = json_array_size(hops), turn = get_count(line, "turn");
    path->spur = spur_of(line);
    path->links_home = (uint8_t)get_count(line, "links_home");
    hop_count += path->spur == SPUR_BARE || path->spur == SPUR_ANYCAST; /* no host ends them */
    if (hop_count < 3 || hop_count > MAX_HOPS)
        return FAIL(error, "expected 3 to %d hops", MAX_HOPS);
    path->out.switches = (uint8_t)(turn ? turn - 1 : hop_count - 2);
    path->uplink = find_uplink(assignment, json_string_value(json_array_get(hops, 1)));
    if (path->uplink == NONE)
        return FAIL(error, "it leaves by no uplink of this host");
    if (!read_leg(assignment, json_object_get(line, is_mpls ? "labels" : "sids"), spans, 0,
                  path->spur ? MOST_TAIL : 0, &path->out, error))
        return false;
    if (path->spur)
        return true;
    if (!turn) {
        mark_adjacency(assignment, &path->out, get_count(json_object_get(line, "cable"), "link"));
        return true;
    }
    if (turn < 2 || turn > hop_count - 3 ||
        get_count(line, "reflector") >= assignment->reflector_count)
        return FAIL(error, "it turns at no reflector");
    path->reflector = (uint32_t)get_count(line, "reflector");
    path->back = (struct leg){path->out.first_segment + path->out.segment_count,
                              .switches = (uint8_t)(hop_count - turn - 2)};
    return read_leg(assignment, json_object_get(line, is_mpls ? "return_labels" : "return_sids"),
                    spans, path->out.segment_count, 0, &path->back, error);
}

static bool read_paths(struct assignment *assignment, const json_t *lines, struct error *error)
{
    assignment->path_count = (uint32_t)json_array_size(lines);
    assignment->paths = xcalloc(assignment->path_count, sizeof *assignment->paths);
    size_t segments = 0;
    for (uint32_t p = 0; p < assignment->path_count; p++) {
        assignment->paths[p].out.first_segment = (uint32_t)segments;
        const json_t *line = json_array_get(lines, p);
        segments += json_array_size(json_object_get(line, "segment_links")) +
                    (spur_of(line) ? MOST_TAIL : 0);
    }
    assignment->segments = xcalloc(segments, sizeof *assignment->segments);
    for (uint32_t p = 0; p < assignment->path_count; p++)
        if (!read_path(assignment, json_array_get(lines, p), &assignment->paths[p], error))
            return FAIL_WITHIN(error, "path %u of the plan", p + 1);
    return assignment->path_count || FAIL(error, "the plan has no paths for this host");
}

static bool read_reflectors(struct assignment *assignment, const json_t *list, struct error *error)
{
    assignment->reflector_count = (uint32_t)json_array_size(list);
    assignment->reflectors = xcalloc(assignment->reflector_count, sizeof *assignment->reflectors);
    for (uint32_t r = 0; r < assignment->reflector_count; r++) {
        const json_t *entry = json_array_get(list, r);
        struct assigned_reflector *reflector = &assignment->reflectors[r];
        reflector->name = xstrdup(get_text(entry, "name"));
        if (!read_address(entry, "address", AF_INET, &reflector->address, error) ||
            !read_address(entry, "address6", AF_INET6, &reflector->address6, error))
            return FAIL_WITHIN(error, "reflector %u of the plan", r + 1);
    }
    return true;
}

static bool read_usid_block(const char *text, struct prefix *block, struct error *error)
{
    return !*text || parse_usid_block(text, block, error) ||
           FAIL_WITHIN(error, "the plan's usid_block");
}

bool assignment_from_json(const json_t *root, struct assignment *assignment, struct error *error)
{
    *assignment = (struct assignment){0};
    if (!get_count(root, "version") || get_count(root, "version") > ASSIGNMENT_VERSION)
        return FAIL(error, "the plan is not of format version 1 to %d", ASSIGNMENT_VERSION);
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
    json_t *lines = assignment_lines(root);
    bool ok = read_usid_block(get_text(root, "usid_block"), &assignment->usid_block, error) &&
              read_reflectors(assignment, json_object_get(root, "reflectors"), error) &&
              read_paths(assignment, lines, error);
    json_decref(lines);
    return ok;
}

void assignment_free(struct assignment *assignment)
{
    for (uint32_t u = 0; u < assignment->uplink_count; u++)
        free(assignment->uplinks[u].node);
    for (uint32_t r = 0; r < assignment->reflector_count; r++)
        free(assignment->reflectors[r].name);
    free(assignment->reflectors);
    free(assignment->uplinks);
    free(assignment->paths);
    free(assignment->segments);
    *assignment = (struct assignment){0};
}
