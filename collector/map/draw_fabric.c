/* The frames, links and boxes of the Clos, and the numbers of its faults. */
#include <math.h>

#include "base/json.h"
#include "base/units.h"
#include "collector/map/drawing.h"
#include "fabric/topology_file.h"

/* Past so many, healthy links are thin and have no arrows. */
#define MOST_SPARSE_LANES 150
#define BADGE_RADIUS 11

struct curve {
    struct point start, control, end;
};

static struct point point_along(const struct curve *curve, double t)
{
    double a = (1 - t) * (1 - t), b = 2 * t * (1 - t), c = t * t;
    return (struct point){a * curve->start.x + b * curve->control.x + c * curve->end.x,
                          a * curve->start.y + b * curve->control.y + c * curve->end.y};
}

/* Links leave a box's edge in the order in which they fan out. */
static struct point anchor(const struct box *box, const struct box *other)
{
    double lean = (other->x - box->x) / (fabs(other->x - box->x) + 160);
    bool leaves_below = other->y > box->y;
    return (struct point){box->x + lean * box->width * 0.46,
                          box->y + (leaves_below ? 1 : -1) * box->height / 2};
}

static bool is_dense(const struct scene *scene)
{
    return scene->lane_ids.count > MOST_SPARSE_LANES;
}

/* Each direction keeps to its right, as traffic does. */
static struct curve curve_of(const struct scene *scene, const struct lane *lane)
{
    const struct box *from = &scene->boxes[lane->from], *to = &scene->boxes[lane->to];
    struct point a = anchor(from, to), b = anchor(to, from);
    double length = fmax(hypot(b.x - a.x, b.y - a.y), 1), apart = is_dense(scene) ? 1.6 : 4;
    struct point right = {-(b.y - a.y) / length * apart, (b.x - a.x) / length * apart};
    double rise =
        from->row == to->row ? fmin(24 + length / 4, 2 * ARC_HEIGHT) - 2 * right.y : -right.y;
    return (struct curve){{a.x + right.x, a.y + right.y},
                          {(a.x + b.x) / 2 + right.x, (a.y + b.y) / 2 - rise},
                          {b.x + right.x, b.y + right.y}};
}

static void append_box_name(struct buffer *out, const struct scene *scene, const struct box *box)
{
    const struct topology *topology = scene->map->topology;
    if (box->count > 1) {
        svg_escaped(out, scene->sections[box->section].name);
        buffer_printf(out, " (%s %s)", format_count(box->count).text,
                      tier_name(topology, box->vertex));
    } else {
        svg_escaped(out, vertex_name(topology, box->vertex));
    }
}

static uint32_t links_in(const struct lane *lane)
{
    uint32_t count = 0;
    for (enum look look = 0; look < LOOKS; look++)
        count += lane->counts[look];
    return count;
}

static void append_lane_title(struct buffer *out, const struct scene *scene,
                              const struct lane *lane)
{
    buffer_printf(out, "<title>");
    append_box_name(out, scene, &scene->boxes[lane->from]);
    buffer_printf(out, " \xe2\x86\x92 ");
    append_box_name(out, scene, &scene->boxes[lane->to]);
    const char *between = ":";
    for (enum look look = LOOKS; look-- > 0;) {
        if (lane->counts[look]) {
            buffer_printf(out, "%s%s%s %s", between, links_in(lane) > 1 ? " " : "",
                          links_in(lane) > 1 ? format_count(lane->counts[look]).text : "",
                          LOOK_NAMES[look]);
            between = ",";
        }
    }
    if (lane->condition.look == LOOK_FAULTY && lane->condition.loss > 0)
        buffer_printf(out, "; loss %s", format_percent(lane->condition.loss).text);
    buffer_printf(out, "</title>");
}

static void draw_lane(struct buffer *out, const struct scene *scene, const struct lane *lane)
{
    const struct topology *topology = scene->map->topology;
    struct curve curve = curve_of(scene, lane);
    enum look look = lane->condition.look;
    bool is_plain = is_dense(scene) && look <= LOOK_UNMONITORED && !lane->is_traced;
    const struct box *from = &scene->boxes[lane->from], *to = &scene->boxes[lane->to];
    bool is_trunk = from->section == to->section && !scene->sections[from->section].is_open;
    char path[128];
    snprintf(path, sizeof path, "M%.1f %.1fQ%.1f %.1f %.1f %.1f", curve.start.x, curve.start.y,
             curve.control.x, curve.control.y, curve.end.x, curve.end.y);
    buffer_printf(out, "<g class=\"lane %s%s%s\"", LOOK_NAMES[look],
                  lane->is_traced ? " traced" : "", is_trunk ? " trunk" : "");
    if (links_in(lane) == 1 || look != LOOK_HEALTHY) {
        svg_attribute(out, "data-from", vertex_name(topology, topology->links[lane->link].from));
        svg_attribute(out, "data-to", vertex_name(topology, topology->links[lane->link].to));
    }
    buffer_printf(out, ">");
    append_lane_title(out, scene, lane);
    if (!is_plain)
        buffer_printf(out, "<path class=\"halo\" d=\"%s\"/>", path);
    buffer_printf(out, "<path class=\"line\" d=\"%s\"/>", path);
    if (!is_plain) {
        struct point tip = point_along(&curve, 0.82), behind = point_along(&curve, 0.8);
        svg_arrowhead(out, tip, (struct point){tip.x - behind.x, tip.y - behind.y},
                      look == LOOK_FAULTY                       ? 19
                      : look == LOOK_SUSPECT || lane->is_traced ? 13
                                                                : 8);
    }
    buffer_printf(out, "</g>\n");
}

static void draw_section(struct buffer *out, const struct scene *scene,
                         const struct section *section)
{
    const struct group *group = &scene->groups.items[section->first_group];
    if (section->is_slim || (group->is_whole_tier && section->is_forced))
        return;
    buffer_printf(out, "<g class=\"section\"");
    if (!section->is_forced)
        svg_attribute(out, section->is_open ? "data-fold" : "data-open",
                      vertex_name(scene->map->topology, group->nodes.ids[0]));
    buffer_printf(out, "><rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" rx=\"10\"/>",
                  section->x, section->top, section->width, section->bottom - section->top);
    svg_text(out, "name",
             (struct point){section->x + section->width / 2,
                            section->is_upper ? section->top + 18 : section->bottom - 9},
             section->name, MOST_LETTERS);
    buffer_printf(out, "</g>\n");
}

static void draw_box(struct buffer *out, const struct scene *scene, const struct box *box)
{
    const struct topology *topology = scene->map->topology;
    const struct group *group = &scene->groups.items[scene->sections[box->section].first_group];
    buffer_printf(out, "<g class=\"box %s%s%s%s\" transform=\"translate(%.1f %.1f)\"",
                  LOOK_NAMES[box->condition.look], box->is_fold ? " fold" : "",
                  box->row ? "" : " host", box->is_apart ? " apart" : "", box->x, box->y);
    svg_attribute(out, box->is_fold ? "data-open" : "data-node",
                  vertex_name(topology, box->is_fold ? group->nodes.ids[0] : box->vertex));
    buffer_printf(out, "><title>");
    append_box_name(out, scene, box);
    buffer_printf(out,
                  "</title><rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" rx=\"%d\"/>",
                  -box->width / 2, -box->height / 2, box->width, box->height,
                  box->is_upright ? 3
                  : box->row      ? 5
                                  : 15);
    bool is_turned = box->is_upright && label_width(box->label) > box->width;
    buffer_printf(out, "<g%s>", is_turned ? " transform=\"rotate(-90)\"" : "");
    svg_text(out, box->is_upright ? "label small" : "label", (struct point){0, 4}, box->label,
             MOST_LETTERS);
    buffer_printf(out, "</g></g>\n");
}

void draw_badge(struct buffer *out, struct point at, const json_t *findings, size_t index)
{
    bool is_confirmed = get_flag(json_array_get(findings, index), "confirmed");
    char number[24];
    snprintf(number, sizeof number, "%zu%s", index + 1, is_confirmed ? "" : "?");
    buffer_printf(
        out,
        "<g class=\"badge %s\" data-finding=\"%zu\"><circle cx=\"%.1f\" cy=\"%.1f\" r=\"%d\"/>",
        LOOK_NAMES[is_confirmed ? LOOK_FAULTY : LOOK_SUSPECT], index, at.x, at.y, BADGE_RADIUS);
    svg_text(out, "number", (struct point){at.x, at.y + 4.3}, number, MOST_LETTERS);
    buffer_printf(out, "</g>\n");
}

static struct point badge_place(const struct scene *scene, uint32_t element)
{
    const struct topology *topology = scene->map->topology;
    bool is_link = element_is_link(topology, element);
    const struct lane *lane = is_link ? scene_lane(scene, element) : NULL;
    if (lane) {
        struct curve curve = curve_of(scene, lane);
        return point_along(&curve, 0.42);
    }
    uint32_t node = !is_link ? element_node(topology, element)
                    : is_host(topology, topology->links[element].from)
                        ? topology->links[element].to
                        : topology->links[element].from;
    const struct box *box = &scene->boxes[scene->box_of[node]];
    return (struct point){box->x + box->width / 2, box->y - box->height / 2};
}

static void draw_tier_names(struct buffer *out, const struct scene *scene)
{
    const struct topology *topology = scene->map->topology;
    for (uint32_t row = 0; row < scene->row_count; row++) {
        const struct box *best = NULL;
        for (const struct box *box = scene->boxes; box < scene->boxes + scene->box_count; box++)
            if (box->row == row && (!best || topology->vertices[best->vertex].tier == UNREACHABLE))
                best = box;
        if (best)
            svg_text(out, "axis", (struct point){scene->left - 10, best->y + 4},
                     tier_name(topology, best->vertex), MOST_LETTERS);
    }
}

void draw_fabric(struct buffer *out, const struct scene *scene)
{
    const struct map *map = scene->map;
    buffer_printf(out, "<g class=\"fabric%s%s\">\n", is_dense(scene) ? " dense" : "",
                  json_array_size(map->trace) ? " tracing" : "");
    draw_tier_names(out, scene);
    for (uint32_t s = 0; s < scene->section_count; s++)
        draw_section(out, scene, &scene->sections[s]);
    /* The worst are drawn last, on top. */
    for (enum look look = 0; look < LOOKS; look++)
        for (uint32_t l = 0; l < scene->lane_ids.count; l++)
            if (scene->lanes[l].condition.look == look)
                draw_lane(out, scene, &scene->lanes[l]);
    for (uint32_t b = 0; b < scene->box_count; b++)
        draw_box(out, scene, &scene->boxes[b]);
    for (size_t i = json_array_size(map->findings); i-- > 0;) {
        uint32_t element = element_from_json(
            map->topology, json_object_get(json_array_get(map->findings, i), "fault"));
        if (element != NONE)
            draw_badge(out, badge_place(scene, element), map->findings, i);
    }
    buffer_printf(out, "</g>\n");
}
