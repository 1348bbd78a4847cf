/* Decides what is folded. Whatever is at fault, searched for or traced stands apart, by name. */
#include "collector/map/scene.h"

#include <string.h>

#include "base/json.h"
#include "base/listing.h"
#include "base/units.h"

/* A fabric within these is never folded. */
#define MOST_PLAIN_NODES 64
#define MOST_PLAIN_LINKS 640
#define MOST_PLAIN_HOSTS 24
#define MOST_PLAIN_TIER 16

#define MOST_FINDINGS_APART 24
#define MOST_SECTIONS 96 /* in a row */
#define MOST_BESIDE_AN_OPEN 12

struct wishes {
    bool *is_apart;            /* by vertex */
    bool *is_open, *has_apart; /* by group */
    bool is_plain;
};

static void set_apart(const struct scene *scene, struct wishes *wishes, const json_t *name)
{
    const struct topology *topology = scene->map->topology;
    uint32_t vertex =
        json_is_string(name) ? topology_find(topology, json_string_value(name)) : NONE;
    if (vertex == NONE)
        return;
    wishes->is_apart[vertex] = true;
    if (!is_host(topology, vertex))
        wishes->has_apart[scene->groups.of_node[vertex]] = true;
    for (uint32_t l = topology->first_link[vertex];
         is_host(topology, vertex) && l < topology->first_link[vertex + 1]; l++) {
        wishes->is_apart[topology->links[l].to] = true;
        wishes->has_apart[scene->groups.of_node[topology->links[l].to]] = true;
    }
}

static void gather_wishes(const struct scene *scene, struct wishes *wishes)
{
    const struct map *map = scene->map;
    const struct topology *topology = map->topology;
    uint32_t links = 0;
    for (uint32_t l = 0; l < topology->link_count; l++)
        links += is_fabric_link(topology, l);
    *wishes = (struct wishes){
        xcalloc(topology->vertex_count, sizeof(bool)), xcalloc(scene->groups.count, sizeof(bool)),
        xcalloc(scene->groups.count, sizeof(bool)),
        topology->node_count <= MOST_PLAIN_NODES && links <= MOST_PLAIN_LINKS};
    for (size_t i = 0; i < json_array_size(map->findings) && i < MOST_FINDINGS_APART; i++)
        for (const char *const *key = KEYS("node", "from", "to"); *key; key++)
            set_apart(
                scene, wishes,
                json_object_get(json_object_get(json_array_get(map->findings, i), "fault"), *key));
    for (size_t i = 0; i < json_array_size(map->show); i++)
        set_apart(scene, wishes, json_array_get(map->show, i));
    for (size_t i = 0; i < json_array_size(map->trace); i++)
        set_apart(scene, wishes, json_array_get(map->trace, i));
    for (size_t i = 0; i < json_array_size(map->open); i++) {
        uint32_t node = topology_find(topology, printable(json_array_get(map->open, i)));
        if (node < topology->node_count)
            wishes->is_open[scene->groups.of_node[node]] = true;
    }
}

/* How many quiet groups may share a section. */
static uint32_t longest_run(const struct scene *scene, const struct wishes *wishes, bool is_upper)
{
    uint32_t count = 0, apart = 0;
    bool has_open = false;
    for (uint32_t g = 0; g < scene->groups.count; g++) {
        if (scene->groups.items[g].is_upper == is_upper) {
            count++;
            apart += wishes->has_apart[g];
            has_open |= wishes->is_open[g];
        }
    }
    bool needs_room = (has_open || apart > 4) && count > MOST_BESIDE_AN_OPEN;
    return needs_room ? count : (count + MOST_SECTIONS - 1) / MOST_SECTIONS;
}

static void add_sections(struct scene *scene, const struct wishes *wishes, bool is_upper,
                         uint32_t *section_of)
{
    uint32_t longest = longest_run(scene, wishes, is_upper), run = 0;
    for (uint32_t g = 0; g < scene->groups.count; g++) {
        const struct group *group = &scene->groups.items[g];
        if (group->is_upper != is_upper)
            continue;
        bool is_forced =
            wishes->is_plain || (group->is_whole_tier && group->nodes.count <= MOST_PLAIN_TIER);
        bool is_quiet = !is_forced && !wishes->is_open[g] && !wishes->has_apart[g] &&
                        (scene->groups.has_pods || !is_upper);
        if (!is_quiet || !run || run == longest) {
            scene->sections[scene->section_count++] = (struct section){
                g, g, is_upper, is_forced || wishes->is_open[g], is_forced, wishes->has_apart[g]};
            run = 0;
        }
        run += is_quiet;
        section_of[g] = scene->section_count - 1;
        scene->sections[section_of[g]].last_group = g;
    }
}

static uint32_t add_box(struct scene *scene, struct box box)
{
    scene->boxes =
        array_reserve(scene->boxes, &scene->box_capacity, scene->box_count + 1, sizeof box);
    scene->boxes[scene->box_count] = box;
    scene->row_count = box.row < scene->row_count ? scene->row_count : box.row + 1;
    id_list_add(&scene->sections[box.section].boxes, scene->box_count);
    return scene->box_count++;
}

/* A switch is only as well known as its links. */
static bool is_vouched_for(const struct map *map, uint32_t vertex)
{
    for (uint32_t l = map->topology->first_link[vertex]; l < map->topology->first_link[vertex + 1];
         l++)
        if (map->elements[l].look != LOOK_UNMONITORED)
            return true;
    return false;
}

static void add_switches(struct scene *scene, const struct wishes *wishes,
                         const struct group *group, uint32_t section)
{
    const struct topology *topology = scene->map->topology;
    for (uint32_t i = 0; i < group->nodes.count; i++) {
        uint32_t node = group->nodes.ids[i], id = NONE;
        struct box box = {node, 0, section, 1 + drawn_tier(topology, node),
                          .is_apart = wishes->is_apart[node]};
        box.is_fold = !scene->sections[section].is_open && !box.is_apart;
        const struct id_list *boxes = &scene->sections[section].boxes;
        for (uint32_t b = 0; box.is_fold && b < boxes->count; b++)
            if (scene->boxes[boxes->ids[b]].is_fold && scene->boxes[boxes->ids[b]].row == box.row)
                id = boxes->ids[b];
        id = scene->box_of[node] = id == NONE ? add_box(scene, box) : id;
        scene->boxes[id].count++;
        worsen(&scene->boxes[id].condition, scene->map->elements[node_element(topology, node)]);
        if (!is_vouched_for(scene->map, node))
            worsen(&scene->boxes[id].condition, (struct appearance){LOOK_UNMONITORED});
    }
}

static void add_hosts(struct scene *scene, const struct wishes *wishes)
{
    const struct topology *topology = scene->map->topology;
    bool shows_all =
        wishes->is_plain && topology->vertex_count - topology->node_count <= MOST_PLAIN_HOSTS;
    for (uint32_t host = topology->node_count; host < topology->vertex_count; host++) {
        scene->box_of[host] = NONE;
        uint32_t link = topology->first_link[host];
        if ((!shows_all && !wishes->is_apart[host]) || link == topology->first_link[host + 1])
            continue;
        uint32_t section = scene->boxes[scene->box_of[topology->links[link].to]].section;
        section = scene->sections[section].is_upper ? 0 : section;
        scene->box_of[host] =
            add_box(scene, (struct box){host, 1, section, .is_apart = wishes->is_apart[host],
                                        .condition.look = is_vouched_for(scene->map, host)
                                                              ? LOOK_HEALTHY
                                                              : LOOK_UNMONITORED});
    }
}

static void add_lanes(struct scene *scene)
{
    const struct topology *topology = scene->map->topology;
    for (uint32_t l = 0, id; l < topology->link_count; l++) {
        uint32_t ends[] = {scene->box_of[topology->links[l].from],
                           scene->box_of[topology->links[l].to]};
        struct appearance condition = scene->map->elements[l];
        if (ends[0] == NONE || ends[1] == NONE || ends[0] == ends[1]) {
            /* Most hosts run no agent, so their links would make every ToR look unmonitored. */
            if (ends[0] == ends[1] || condition.look > LOOK_UNMONITORED)
                worsen(&scene->boxes[ends[ends[0] == NONE]].condition, condition);
            continue;
        }
        if (intern_add(&scene->lane_ids, ends, sizeof ends, &id)) {
            scene->lanes =
                array_reserve(scene->lanes, &scene->lane_capacity, id + 1, sizeof *scene->lanes);
            scene->lanes[id] = (struct lane){ends[0], ends[1], l, .condition = condition};
        }
        struct lane *lane = &scene->lanes[id];
        lane->link = condition.look > lane->condition.look ? l : lane->link;
        lane->counts[condition.look]++;
        worsen(&lane->condition, condition);
    }
}

const struct lane *scene_lane(const struct scene *scene, uint32_t link)
{
    const struct link *found = &scene->map->topology->links[link];
    uint32_t ends[] = {scene->box_of[found->from], scene->box_of[found->to]};
    uint32_t id = intern_find(&scene->lane_ids, ends, sizeof ends);
    return id == NONE ? NULL : &scene->lanes[id];
}

static void trace_path(struct scene *scene)
{
    const struct topology *topology = scene->map->topology;
    const json_t *hops = scene->map->trace;
    for (size_t i = 1; i < json_array_size(hops); i++) {
        uint32_t link;
        struct error unused;
        if (topology_require_link(topology, printable(json_array_get(hops, i - 1)),
                                  printable(json_array_get(hops, i)), &link, &unused) &&
            scene_lane(scene, link))
            scene->lanes[scene_lane(scene, link) - scene->lanes].is_traced = true;
    }
}

static void add_labels(struct scene *scene)
{
    const struct topology *topology = scene->map->topology;
    for (uint32_t s = 0; s < scene->section_count; s++) {
        struct section *section = &scene->sections[s];
        const char *first = scene->groups.items[section->first_group].name,
                   *last = scene->groups.items[section->last_group].name;
        section->name =
            first == last ? xstrdup(first) : xasprintf("%s \xe2\x80\x93 %s", first, last);
    }
    for (uint32_t b = 0; b < scene->box_count; b++) {
        struct box *box = &scene->boxes[b];
        box->label = box->is_fold && box->count > 1
                         ? xasprintf("%s %s", format_count(box->count).text,
                                     tier_name(topology, box->vertex))
                         : xstrdup(vertex_name(topology, box->vertex));
    }
}

void scene_build(struct scene *scene, const struct map *map)
{
    *scene = (struct scene){map, .box_of = xcalloc(map->topology->vertex_count, sizeof(uint32_t))};
    find_groups(map->topology, &scene->groups);
    struct wishes wishes;
    gather_wishes(scene, &wishes);
    uint32_t *section_of = xcalloc(scene->groups.count, sizeof *section_of);
    scene->sections = xcalloc(scene->groups.count, sizeof *scene->sections);
    add_sections(scene, &wishes, false, section_of);
    add_sections(scene, &wishes, true, section_of);
    for (uint32_t g = 0; g < scene->groups.count; g++)
        add_switches(scene, &wishes, &scene->groups.items[g], section_of[g]);
    add_hosts(scene, &wishes);
    add_lanes(scene);
    trace_path(scene);
    add_labels(scene);
    free(section_of);
    free(wishes.is_apart);
    free(wishes.is_open);
    free(wishes.has_apart);
}

void scene_free(struct scene *scene)
{
    for (uint32_t s = 0; s < scene->section_count; s++) {
        free(scene->sections[s].name);
        id_list_free(&scene->sections[s].boxes);
    }
    for (uint32_t b = 0; b < scene->box_count; b++)
        free(scene->boxes[b].label);
    free(scene->sections);
    free(scene->boxes);
    free(scene->lanes);
    free(scene->box_of);
    intern_free(&scene->lane_ids);
    groups_free(&scene->groups);
}
