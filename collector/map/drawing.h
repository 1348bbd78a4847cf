/* The parts that write the map's SVG. Their classes are styled in web/map.css. */
#ifndef COLLECTOR_MAP_DRAWING_H
#define COLLECTOR_MAP_DRAWING_H

#include "base/listing.h"
#include "collector/map/scene.h"

struct point {
    double x, y;
};

/* markup.c. Names reach the SVG through these alone. */
extern const char *const LOOK_NAMES[LOOKS];
void svg_escaped(struct buffer *out, const char *text);
void svg_attribute(struct buffer *out, const char *name, const char *value);

/* Cuts the middle out of text that has more letters than that. */
void svg_text(struct buffer *out, const char *class, struct point at, const char *text,
              size_t most_letters);

void svg_arrowhead(struct buffer *out, struct point tip, struct point heading, double size);

/* draw_fabric.c */
void draw_fabric(struct buffer *out, const struct scene *scene);
void draw_badge(struct buffer *out, struct point at, const json_t *findings, size_t index);

/* draw_heat.c. It starts at `y`, and returns where it ends. */
double draw_heat(struct buffer *out, const struct scene *scene, double y);

/* draw_sheet.c. With a verdict, it has a heading and its own styles. The caller frees it. */
char *draw_map(const struct map *map, const json_t *verdict);

#endif
