/*
 * The ToR-by-spine heat map. Its columns lie under the ToRs' boxes and its rows are the spines', so
 * it folds with them. A cell has the worst link on the ways between the two, up and down.
 */
#include <math.h>
#include <string.h>

#include "base/units.h"
#include "collector/map/drawing.h"

#define MOST_ROW_HEIGHT 26
#define LEAST_ROW_HEIGHT 14
#define ROOM_FOR_ROWS 208
#define LEAST_WORDED_WIDTH 54 /* of half a cell */

struct cell {
    bool is_reached;
    struct appearance ways[2]; /* up, and down */
};

struct heat {
    const struct scene *scene;
    struct id_list rows;  /* boxes */
    struct cell *by_node; /* for each node, a cell for each row */
    double row_height;
};

static void merge_cell(struct cell *cell, const struct cell *other)
{
    cell->is_reached |= other->is_reached;
    for (int way = 0; other->is_reached && way < 2; way++)
        worsen(&cell->ways[way], other->ways[way]);
}

/* The tier above must be done. */
static void climb_from(struct heat *heat, uint32_t node)
{
    const struct map *map = heat->scene->map;
    const struct topology *topology = map->topology;
    struct cell *own = heat->by_node + (size_t)node * heat->rows.count;
    for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++) {
        uint32_t above = topology->links[l].to;
        if (is_host(topology, above) || drawn_tier(topology, above) <= drawn_tier(topology, node))
            continue;
        struct cell link = {true, {map->elements[l], map->elements[topology->links[l].reverse]}};
        for (uint32_t r = 0; r < heat->rows.count; r++) {
            const struct cell *onward = heat->by_node + (size_t)above * heat->rows.count + r;
            if (onward->is_reached || heat->rows.ids[r] == heat->scene->box_of[above]) {
                merge_cell(&own[r], &link);
                merge_cell(&own[r], onward);
            }
        }
    }
}

/* The rows are the tier with the most spines, as a border switch above it passes for one too. */
static void choose_rows(struct heat *heat)
{
    const struct scene *scene = heat->scene;
    const struct topology *topology = scene->map->topology;
    uint32_t spines[UNREACHABLE] = {0}, tier = 0;
    for (uint32_t n = 0; n < topology->node_count; n++)
        spines[drawn_tier(topology, n)] += topology_is_spine(topology, n);
    for (uint32_t t = 1; t < UNREACHABLE; t++)
        tier = spines[t] > spines[tier] ? t : tier;
    for (uint32_t b = 0; tier && b < scene->box_count; b++)
        if (scene->boxes[b].row == tier + 1)
            id_list_add(&heat->rows, b);
}

static const char *row_name(const struct scene *scene, const struct box *box)
{
    return box->count > 1 ? scene->sections[box->section].name
                          : vertex_name(scene->map->topology, box->vertex);
}

static struct short_text words_for(struct appearance condition, int way)
{
    static const char *const words[LOOKS] = {"ok", "\xe2\x80\x93", "?", "slow"};
    struct short_text text;
    snprintf(text.text, sizeof text.text, "%s %.20s", way ? "\xe2\x86\x93" : "\xe2\x86\x91",
             condition.look == LOOK_FAULTY && condition.loss > 0
                 ? format_percent(condition.loss).text
                 : words[condition.look]);
    return text;
}

/* Each look has a mark of its own besides its colour. */
static void draw_half(struct buffer *out, struct appearance condition, int way, struct point corner,
                      struct point size)
{
    const char *depth = condition.look != LOOK_FAULTY ? ""
                        : condition.loss >= 0.1       ? " heavy"
                        : condition.loss < 0.01       ? " light"
                                                      : "";
    buffer_printf(out,
                  "<rect class=\"%s%s\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\"/>",
                  LOOK_NAMES[condition.look], depth, corner.x, corner.y, size.x, size.y);
    struct point middle = {corner.x + size.x / 2, corner.y + size.y / 2};
    if (size.x >= LEAST_WORDED_WIDTH) {
        svg_text(out, LOOK_NAMES[condition.look], (struct point){middle.x, middle.y + 4},
                 words_for(condition, way).text, MOST_LETTERS);
    } else if (condition.look >= LOOK_SUSPECT) {
        double arm = fmin(fmin(size.x, size.y) / 2 - 1, 4);
        buffer_printf(out, "<path d=\"M%.1f %.1fl%.1f %.1f", middle.x - arm, middle.y + arm,
                      2 * arm, -2 * arm);
        if (condition.look == LOOK_FAULTY)
            buffer_printf(out, "m0 %.1fl%.1f %.1f", 2 * arm, -2 * arm, -2 * arm);
        buffer_printf(out, "\"/>");
    }
}

static void draw_cell(struct buffer *out, const struct heat *heat, const struct box *column,
                      const struct box *row, const struct cell *cell, struct point corner,
                      double width)
{
    buffer_printf(out, "<g class=\"cell\"><title>");
    svg_escaped(out, row_name(heat->scene, column));
    buffer_printf(out, " \xe2\x80\x93 ");
    svg_escaped(out, row_name(heat->scene, row));
    buffer_printf(out, ": up %s, down %s</title>", LOOK_NAMES[cell->ways[0].look],
                  LOOK_NAMES[cell->ways[1].look]);
    struct point size = {width / 2 - 0.5, heat->row_height - 2};
    for (int way = 0; way < 2; way++)
        draw_half(out, cell->ways[way], way,
                  (struct point){corner.x + way * (size.x + 1), corner.y}, size);
    buffer_printf(out, "</g>");
}

/* As wide as the nearest other column lets it be. */
static double column_width(const struct scene *scene, const struct box *column)
{
    double width = 150;
    for (const struct box *other = scene->boxes; other < scene->boxes + scene->box_count; other++)
        if (other != column && other->row == 1)
            width =
                fmin(width, fabs(other->x - column->x) + (column->width - other->width) / 2 - 3);
    return fmin(width, 2 * fmin(column->x - scene->left, scene->width - column->x));
}

static void draw_columns(struct buffer *out, const struct heat *heat, double y)
{
    const struct scene *scene = heat->scene;
    const struct topology *topology = scene->map->topology;
    uint32_t rows = heat->rows.count;
    struct cell *by_box = xcalloc(scene->box_count, rows * sizeof *by_box);
    for (uint32_t n = 0; n < topology->node_count; n++)
        for (uint32_t r = 0; r < rows; r++)
            merge_cell(&by_box[scene->box_of[n] * rows + r], &heat->by_node[(size_t)n * rows + r]);
    for (uint32_t b = 0; b < scene->box_count; b++) {
        const struct box *column = &scene->boxes[b];
        double width = column->row == 1 ? column_width(scene, column) : 0;
        for (uint32_t r = 0; column->row == 1 && r < rows; r++)
            if (by_box[b * rows + r].is_reached)
                draw_cell(out, heat, column, &scene->boxes[heat->rows.ids[r]],
                          &by_box[b * rows + r],
                          (struct point){column->x - width / 2, y + r * heat->row_height}, width);
    }
    free(by_box);
}

double draw_heat(struct buffer *out, const struct scene *scene, double y)
{
    const struct topology *topology = scene->map->topology;
    struct heat heat = {scene};
    choose_rows(&heat);
    if (!heat.rows.count)
        return y;
    heat.row_height =
        fmax(fmin((double)ROOM_FOR_ROWS / heat.rows.count, MOST_ROW_HEIGHT), LEAST_ROW_HEIGHT);
    heat.by_node = xcalloc(topology->node_count, heat.rows.count * sizeof *heat.by_node);
    for (uint32_t tier = scene->row_count; tier-- > 0;)
        for (uint32_t n = 0; n < topology->node_count; n++)
            if (drawn_tier(topology, n) == tier)
                climb_from(&heat, n);

    buffer_printf(out, "<g class=\"heat\">");
    svg_text(out, "caption", (struct point){scene->left + 6, y + 20},
             "The worst link between each column's switches and each spine: on the way up at the "
             "left of a cell, down at the right",
             SIZE_MAX);
    y += 30;
    for (uint32_t r = 0; r < heat.rows.count; r++)
        svg_text(out, "axis", (struct point){scene->left - 10, y + (r + 0.5) * heat.row_height + 3},
                 row_name(scene, &scene->boxes[heat.rows.ids[r]]), 12);
    draw_columns(out, &heat, y);
    buffer_printf(out, "</g>\n");
    y += heat.rows.count * heat.row_height;
    free(heat.by_node);
    id_list_free(&heat.rows);
    return y;
}
