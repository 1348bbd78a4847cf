/* What the map shows, and where. Row 0 is for hosts, and row 1 for the lowest tier. */
#ifndef COLLECTOR_MAP_SCENE_H
#define COLLECTOR_MAP_SCENE_H

#include "collector/map/groups.h"
#include "collector/map/map.h"

#define LETTER_WIDTH 7.2
#define MOST_LETTERS 20
#define ARC_HEIGHT 60 /* at most, of a link within one tier */

/* One group, or a run of folded ones, with a frame round it. */
struct section {
    uint32_t first_group, last_group;
    bool is_upper, is_open, is_forced; /* open whatever the viewer asks */
    bool has_apart;                    /* members that stand apart though it is folded */
    bool is_slim;                      /* just a column of upright boxes */
    char *name;
    struct id_list boxes;
    double x, width, top, bottom;
};

/* A device, or the folded switches of one tier of a section. */
struct box {
    uint32_t vertex, count; /* the first of them, and how many */
    uint32_t section, row;
    bool is_fold, is_apart, is_upright;
    struct appearance condition; /* of its switches, and of the links among them */
    char *label;
    double x, y, width, height; /* of its middle, and its size */
};

/* The links from one box to another. */
struct lane {
    uint32_t from, to;
    uint32_t link; /* the worst */
    uint32_t counts[LOOKS];
    struct appearance condition;
    bool is_traced;
};

struct scene {
    const struct map *map;
    struct groups groups;
    struct section *sections;
    struct box *boxes;
    struct lane *lanes;
    uint32_t section_count, box_count, row_count;
    size_t box_capacity, lane_capacity;
    struct intern lane_ids; /* by their two boxes */
    uint32_t *box_of;       /* by vertex; NONE for a host that is not shown */
    double left, width, height;
};

static inline void worsen(struct appearance *condition, struct appearance other)
{
    if (other.look > condition->look ||
        (other.look == condition->look && other.loss > condition->loss))
        *condition = other;
}

/* scene.c */
void scene_build(struct scene *scene, const struct map *map);
void scene_free(struct scene *scene);

/* NULL if the link's ends are in one box, or one is not shown. */
const struct lane *scene_lane(const struct scene *scene, uint32_t link);

/* layout.c */
void scene_lay_out(struct scene *scene);

/* Once it is cut to MOST_LETTERS. */
double label_width(const char *text);

#endif
