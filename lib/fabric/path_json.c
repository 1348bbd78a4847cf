#include "fabric/path_json.h"

#include <string.h>

#include "base/document.h"
#include "base/json.h"
#include "base/units.h"

bool walk_from_json(const struct topology *topology, const json_t *names, struct walk *walk,
                    struct error *error)
{
    size_t length = json_array_size(names);
    if (length < 2 || length > MAX_HOPS)
        return FAIL(error, "hops are no path: expected a list of 2 to %d names", MAX_HOPS);
    walk->length = (uint32_t)length;
    walk->pinning = (struct pinning){0};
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
    if (path.pinning.is_spur)
        put_text(object, "return", "ip");
    if (path.pinning.anycast_number)
        put_text(object, "anycast", topology->anycasts[path.pinning.anycast_number - 1].name);
    if (!path.pinning.cable_hop)
        return;
    json_t *cable = put_object(object, "cable");
    put_count(cable, "link", path.pinning.cable_hop);
    put_count(cable, "number", path.pinning.cable_number);
}

void put_segment_links(json_t *object, const struct topology *topology, struct path path)
{
    struct span spans[MAX_HOPS];
    json_t *list = put_list(object, "segment_links");
    for (uint32_t i = 0, count = path_spans(topology, path, spans); i < count; i++)
        json_array_append_new(list, json_integer(spans[i].end - spans[i].start));
}

static bool read_small_number(const json_t *value, uint64_t least, uint64_t most, uint32_t *number)
{
    char spare[32];
    const char *text = document_scalar(value, spare);
    struct error unused;
    uint64_t whole = 0;
    bool ok = text && parse_whole(text, least, most, &whole, &unused);
    *number = (uint32_t)whole;
    return ok;
}

static bool read_segment_links(const struct topology *topology, const json_t *list,
                               struct walk *walk)
{
    uint32_t turn = path_turn(topology, walk_path(walk)), start = 1, links;
    bool ends_at_tip = walk->pinning.is_spur && !is_host(topology, walk->hops[walk->length - 1]);
    uint32_t last_switch = walk->length - 2 + ends_at_tip;
    for (size_t i = 0; i < json_array_size(list); i++) {
        uint32_t last = start < turn ? turn - 1 : last_switch;
        if (start > last || !read_small_number(json_array_get(list, i), 0, last - start, &links))
            return false;
        start += links;
        walk->pinning.ends |= UINT64_C(1) << start;
        start = start + 1 == turn ? turn + 1 : start;
    }
    return json_is_array(list) && (!json_array_size(list) || start == last_switch);
}

static bool read_cable(const struct topology *topology, const json_t *choice, struct walk *walk)
{
    uint32_t hop, number;
    if (!read_small_number(document_member(choice, "link"), 1, walk->length - 1, &hop) ||
        !read_small_number(document_member(choice, "number"), 1, topology->cable_count, &number))
        return false;
    walk->pinning.cable_number = number;
    walk->pinning.cable_hop = (uint16_t)hop;
    return link_cable(topology, path_link(topology, walk_path(walk), hop), number) != NULL;
}

static bool read_spur(const struct topology *topology, const json_t *line, struct walk *walk,
                      struct error *error)
{
    uint32_t last = walk->hops[walk->length - 1];
    if (!text_is(line, "return", "ip"))
        return true;
    if (!is_host(topology, walk->hops[0]) || path_turn(topology, walk_path(walk)) ||
        (is_host(topology, last) && !is_egress_peer(topology, last)))
        return FAIL(error, "return: expected hops from a host to a switch or an egress peer");
    walk->pinning.is_spur = true;
    if (!document_member(line, "anycast"))
        return true;
    const struct anycast *anycast = topology_find_anycast(topology, get_text(line, "anycast"));
    if (!anycast || is_host(topology, last))
        return FAIL(error, "anycast: expected one of the topology's, on hops that end at a switch");
    walk->pinning.anycast_number = (uint32_t)(anycast - topology->anycasts) + 1;
    return true;
}

bool pinning_from_json(const struct topology *topology, const json_t *line, const char *plane,
                       struct walk *walk, struct error *error)
{
    const json_t *links = document_member(line, "segment_links");
    const json_t *cable = document_member(line, "cable");
    bool is_srv6 = plane && !strcasecmp(plane, plane_name(PLANE_SRV6));
    if (!read_spur(topology, line, walk, error))
        return false;
    if (json_is_object(cable) && !read_cable(topology, cable, walk))
        return FAIL(error, "cable: the topology has no such cable on that link of the path");
    /* Segments mean nothing without their plane. */
    if (!links || !plane || (!is_srv6 && strcasecmp(plane, plane_name(PLANE_MPLS)) != 0))
        return true;
    walk->pinning.plane = is_srv6 ? PLANE_SRV6 : PLANE_MPLS;
    return read_segment_links(topology, links, walk) ||
           FAIL(error, "segment_links: expected counts that add up to the links between switches");
}
