/* Gives the boxes and sections their sizes and places. */
#include <math.h>
#include <string.h>

#include "collector/map/scene.h"

#define LEAST_WIDTH 900
#define GUTTER 96
#define BOX_HEIGHT 30
#define UPRIGHT_WIDTH 15
#define MOST_LEVEL_BOXES 16 /* in a row; with more, they stand upright */
#define FRAME 12
#define NAME_ROOM 20

double label_width(const char *text)
{
    double width = 0;
    for (size_t letters = 0; *text && letters < MOST_LETTERS; text++) {
        bool starts_letter = (*text & 0xc0) != 0x80;
        letters += starts_letter;
        /* From U+3000 on, letters are as wide as they are high. */
        width += !starts_letter                 ? 0
                 : (unsigned char)*text >= 0xe3 ? 2 * LETTER_WIDTH
                                                : LETTER_WIDTH;
    }
    return width;
}

/* A slim section has no room under it, so its name goes in its lowest box. */
static void relabel_slim(struct scene *scene, const struct section *section)
{
    struct box *lowest = NULL;
    for (uint32_t i = 0; i < section->boxes.count; i++) {
        struct box *box = &scene->boxes[section->boxes.ids[i]];
        lowest = lowest && lowest->row < box->row ? lowest : box;
        free(box->label);
        box->label = xasprintf("%u", box->count);
    }
    if (lowest) {
        free(lowest->label);
        lowest->label = xstrdup(section->name);
    }
}

static void size_boxes(struct scene *scene)
{
    uint32_t *counts = xcalloc(scene->row_count, sizeof *counts), sections[2] = {0};
    for (uint32_t b = 0; b < scene->box_count; b++)
        counts[scene->boxes[b].row]++;
    for (uint32_t s = 0; s < scene->section_count; s++)
        sections[scene->sections[s].is_upper]++;
    for (uint32_t s = 0; s < scene->section_count; s++) {
        struct section *section = &scene->sections[s];
        section->is_slim = !section->is_open && !section->has_apart &&
                           sections[section->is_upper] > MOST_LEVEL_BOXES;
        if (section->is_slim)
            relabel_slim(scene, section);
    }
    for (uint32_t b = 0; b < scene->box_count; b++) {
        struct box *box = &scene->boxes[b];
        const struct section *section = &scene->sections[box->section];
        bool is_crowded = counts[box->row] > MOST_LEVEL_BOXES;
        box->is_upright = section->is_slim ||
                          (is_crowded && !box->is_apart && (section->is_open || box->is_fold));
        box->width = box->is_upright ? UPRIGHT_WIDTH : fmax(label_width(box->label) + 18, 48);
        box->height =
            box->is_upright ? fmax(label_width(box->label) * 0.88 + 12, BOX_HEIGHT) : BOX_HEIGHT;
    }
    free(counts);
}

static double room_for(const struct box *box)
{
    return box->width + (box->is_upright ? 3 : 12);
}

static double row_width(const struct scene *scene, const struct section *section, uint32_t row)
{
    double width = 0;
    for (uint32_t i = 0; i < section->boxes.count; i++)
        if (scene->boxes[section->boxes.ids[i]].row == row)
            width += room_for(&scene->boxes[section->boxes.ids[i]]);
    return width;
}

static double gap_round(const struct section *section)
{
    return section->is_slim ? 0 : FRAME;
}

/* Sections of one level lie side by side, but in a fabric without pods each tier is a level. */
static uint32_t level_of(const struct scene *scene, const struct section *section)
{
    return scene->groups.has_pods ? section->is_upper : scene->boxes[section->boxes.ids[0]].row - 1;
}

static void place_sections(struct scene *scene)
{
    double *widths = xcalloc(scene->row_count + 1, sizeof *widths),
           *reached = xcalloc(scene->row_count + 1, sizeof *reached);
    double width = LEAST_WIDTH;
    for (struct section *section = scene->sections;
         section < scene->sections + scene->section_count; section++) {
        section->width = section->is_slim ? 0 : label_width(section->name);
        for (uint32_t row = 0; row < scene->row_count; row++)
            section->width = fmax(section->width, row_width(scene, section, row));
        section->width += 2 * gap_round(section);
        width = fmax(width, widths[level_of(scene, section)] += section->width);
    }
    for (struct section *section = scene->sections;
         section < scene->sections + scene->section_count; section++) {
        uint32_t level = level_of(scene, section);
        /* The tiers above are drawn in a little, which reads as a pyramid. */
        double span = level ? fmax(widths[level], 0.8 * width) : width,
               share = section->width * span / widths[level];
        section->x = GUTTER + (width - span) / 2 + reached[level] + gap_round(section) / 2;
        section->width = share - gap_round(section);
        reached[level] += share;
    }
    scene->left = GUTTER;
    scene->width = GUTTER + width + FRAME;
    free(widths);
    free(reached);
}

static void spread_row(struct scene *scene, const struct section *section, uint32_t row)
{
    double inset = gap_round(section) / 2, x = section->x + inset;
    double stretch = (section->width - 2 * inset) / fmax(row_width(scene, section, row), 1);
    for (uint32_t i = 0; i < section->boxes.count; i++) {
        struct box *box = &scene->boxes[section->boxes.ids[i]];
        if (box->row == row) {
            box->x = x + room_for(box) * stretch / 2;
            x += room_for(box) * stretch;
        }
    }
}

static int compare_places(const void *left, const void *right)
{
    const struct box *a = *(struct box *const *)left, *b = *(struct box *const *)right;
    return a->x != b->x ? (a->x > b->x) - (a->x < b->x) : (a > b) - (a < b);
}

/* Each goes under its switches, as far as its neighbours and the frame let it. */
static void place_hosts(struct scene *scene, const struct section *section)
{
    const struct topology *topology = scene->map->topology;
    struct box **hosts = xcalloc(section->boxes.count, sizeof(struct box *));
    size_t count = 0;
    for (uint32_t i = 0; i < section->boxes.count; i++) {
        struct box *box = &scene->boxes[section->boxes.ids[i]];
        if (box->row)
            continue;
        uint32_t first = topology->first_link[box->vertex],
                 end = topology->first_link[box->vertex + 1];
        for (uint32_t l = first; l < end; l++)
            box->x += scene->boxes[scene->box_of[topology->links[l].to]].x / (end - first);
        hosts[count++] = box;
    }
    qsort(hosts, count, sizeof(struct box *), compare_places);
    double edge = section->x;
    for (size_t i = 0; i < count; i++) {
        hosts[i]->x = fmax(hosts[i]->x, edge + room_for(hosts[i]) / 2);
        edge = hosts[i]->x + room_for(hosts[i]) / 2;
    }
    edge = section->x + section->width;
    for (size_t i = count; i-- > 0;) {
        hosts[i]->x = fmin(hosts[i]->x, edge - room_for(hosts[i]) / 2);
        edge = hosts[i]->x - room_for(hosts[i]) / 2;
    }
    free(hosts);
}

static bool has_arcs_on_top(const struct scene *scene)
{
    for (uint32_t l = 0; l < scene->lane_ids.count; l++)
        if (scene->boxes[scene->lanes[l].from].row + 1 == scene->row_count &&
            scene->boxes[scene->lanes[l].to].row + 1 == scene->row_count)
            return true;
    return false;
}

static void stack_rows(struct scene *scene)
{
    double y = FRAME + NAME_ROOM,
           gap = fmin(fmax(scene->width / 9, 110), 230) * (scene->row_count == 3 ? 1.5 : 1);
    y += has_arcs_on_top(scene) ? ARC_HEIGHT - NAME_ROOM : 0;
    for (uint32_t row = scene->row_count; row-- > 0;) {
        double height = 0;
        for (uint32_t b = 0; b < scene->box_count; b++)
            height = scene->boxes[b].row == row ? fmax(height, scene->boxes[b].height) : height;
        if (height && row + 1 < scene->row_count)
            y += row ? gap : gap / 2;
        for (struct box *box = scene->boxes; box < scene->boxes + scene->box_count; box++) {
            if (box->row == row) {
                box->y = y + height / 2;
                box->height = height;
            }
        }
        y += height;
    }
    scene->height = y + FRAME + NAME_ROOM;
}

static void frame(const struct scene *scene, struct section *section)
{
    section->top = scene->height;
    for (uint32_t i = 0; i < section->boxes.count; i++) {
        const struct box *box = &scene->boxes[section->boxes.ids[i]];
        section->top = fmin(section->top, box->y - box->height / 2 - FRAME);
        section->bottom = fmax(section->bottom, box->y + box->height / 2 + FRAME);
    }
    if (section->is_upper)
        section->top -= NAME_ROOM - 4;
    else
        section->bottom += NAME_ROOM - 4;
}

void scene_lay_out(struct scene *scene)
{
    size_boxes(scene);
    place_sections(scene);
    for (uint32_t s = 0; s < scene->section_count; s++)
        for (uint32_t row = 1; row < scene->row_count; row++)
            spread_row(scene, &scene->sections[s], row);
    stack_rows(scene);
    for (uint32_t s = 0; s < scene->section_count; s++) {
        place_hosts(scene, &scene->sections[s]);
        frame(scene, &scene->sections[s]);
    }
}
