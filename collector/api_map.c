/* What the page shows. */
#include <string.h>

#include "base/json.h"
#include "collector/alert_subject.h"
#include "collector/api.h"
#include "collector/map/map.h"

#define MOST_OPEN 8
#define MOST_SHOWN 16

/* A fault that has no finding yet, or has lost it to a doubt, is only a suspect. */
static void take_links(struct map *map, const struct link_table *table)
{
    const struct topology *topology = map->topology;
    for (const struct link_row *row = table->rows; row < table->rows + table->count; row++) {
        uint32_t from = topology_find(topology, row->fields[LINK_FROM]),
                 to = topology_find(topology, row->fields[LINK_TO]);
        uint32_t link = from == NONE || to == NONE ? NONE : topology_link(topology, from, to);
        if (link != NONE && *row->fields[LINK_MONITORED] == '1')
            map->elements[link].look =
                strcmp(row->fields[LINK_STATUS], "healthy") ? LOOK_SUSPECT : LOOK_HEALTHY;
    }
}

static void note_places(json_t *known, const json_t *fault)
{
    json_t *subjects = fault_subjects(fault);
    for (size_t i = 0; i < json_array_size(subjects); i++)
        put_flag(known, alert_id(FAULT_ALERT, json_array_get(subjects, i)).text, true);
    json_decref(subjects);
}

/* The alerts' faults come first, and then those that are yet to raise one. */
static void take_findings(struct map *map, const json_t *status)
{
    const json_t *alerts = json_object_get(status, "alerts"),
                 *jobs = json_object_get(status, "jobs");
    json_t *known = json_object();
    for (size_t i = 0; i < json_array_size(alerts); i++) {
        json_t *alert = json_array_get(alerts, i), *fault = json_object_get(alert, "fault");
        if (fault) {
            json_object_set(map_add_finding(map, fault, true), "alert_id",
                            json_object_get(alert, "id"));
            note_places(known, fault);
        }
    }
    for (size_t j = 0; get_flag(status, "fresh") && j < json_array_size(jobs); j++) {
        const json_t *job = json_array_get(jobs, j),
                     *faults = json_object_get(json_object_get(job, "outcome"), "faults");
        for (size_t i = 0; text_is(job, "schedule", "continuous") && i < json_array_size(faults);
             i++) {
            if (json_object_get(known, place_alert_id(json_array_get(faults, i)).text))
                continue;
            map_add_finding(map, json_array_get(faults, i), false);
            note_places(known, json_array_get(faults, i));
        }
    }
    json_decref(known);
}

struct answer api_map(struct api *api, int64_t now_ms, const json_t *query)
{
    const json_t *open = json_object_get(query, "open"), *show = json_object_get(query, "show"),
                 *trace = json_object_get(query, "trace");
    if (json_array_size(open) > MOST_OPEN || json_array_size(show) > MOST_SHOWN ||
        json_array_size(trace) > MAX_HOPS)
        return api_refusal(BAD_REQUEST, "too many names to open, show or trace");
    struct answer status = api_status(api, now_ms);
    if (status.status != OK)
        return status;
    struct map map;
    struct link_table table = {0};
    struct error unused;
    map_start(&map, api->patrols->known);
    map.open = open;
    map.show = show;
    map.trace = trace;
    if (api_link_table(api, status.body, &table, &unused))
        take_links(&map, &table);
    take_findings(&map, status.body);
    char *svg = map_for_page(&map);
    json_t *body = json_pack("{sisosOsiss}", "version", 1, "status", status.body, "findings",
                             map.findings, "switches", (int)map.topology->node_count, "svg", svg);
    free(svg);
    link_table_free(&table);
    map_free(&map);
    return (struct answer){OK, body};
}
