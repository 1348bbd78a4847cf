/* Cuts a fleet's plan into each agent's share. A share that says the same keeps its text and id. */
#include <string.h>

#include "base/json.h"
#include "collector/fleet.h"
#include "fabric/assignment.h"

/* What a plan has for one host. */
struct part {
    struct id_list paths;
    struct id_list callers; /* the uplinks from which it reflects probes */
};

void share_free(struct share *share)
{
    free(share->text);
    id_list_free(&share->aimed);
    id_list_free(&share->paths);
    *share = (struct share){0};
}

static void put_callers(json_t *json, const struct topology *topology,
                        const struct id_list *uplinks)
{
    json_t *list = uplinks->count ? put_list(json, "reflect_for") : NULL;
    for (uint32_t i = 0; i < uplinks->count; i++) {
        const struct cable *cable = link_cable(topology, uplinks->ids[i], 1);
        const struct address *addresses[] = {&cable->address, &cable->address6};
        for (size_t a = 0; a < COUNT_OF(addresses); a++)
            if (addresses[a]->family)
                json_array_append_new(list, json_string(address_format(addresses[a]).text));
    }
}

static bool says_the_same(const struct share *share, json_t *json)
{
    put_text(json, "topology_id", share->topology_id);
    char *text = json_line(json);
    bool is_same = !strcmp(text, share->text);
    free(text);
    return is_same;
}

static void write_share(struct fleet *fleet, const struct plan *plan, uint32_t host,
                        const struct part *part)
{
    struct share *share = &fleet->shares[host];
    json_t *json = assignment_json(fleet->topology, plan, host, &part->paths);
    assignment_set_spurs_aside(json);
    put_text(json, "topology_id", fleet->topology_id);
    put_count(json, "interval_ms", (uint64_t)fleet->interval_ms);
    put_count(json, "report_version", REPORT_VERSION);
    put_callers(json, fleet->topology, &part->callers);
    put_text(json, "job", fleet->job->name);
    json_object_update(json, fleet->job->probing);
    if (fleet->until_ms)
        put_time(json, "until_ms", fleet->until_ms);
    if (!share->text || share->path_count != part->paths.count || !says_the_same(share, json)) {
        share_free(share);
        put_text(json, "topology_id", fleet->topology_id);
        memcpy(share->topology_id, fleet->topology_id, sizeof share->topology_id);
        share->text = json_line(json);
        share->id = hash_bytes(share->text, strlen(share->text));
        share->path_count = part->paths.count;
        share->spur_count = (uint32_t)json_array_size(json_object_get(json, "spurs"));
    }
    json_decref(json);
}

static struct part *divide(const struct topology *topology, const struct plan *plan)
{
    struct part *parts = xcalloc(topology->vertex_count, sizeof *parts);
    for (uint32_t p = 0; p < plan_size(plan); p++) {
        struct path path = plan_path(plan, p);
        uint32_t turn = path_turn(topology, path);
        id_list_add(&parts[path.hops[0]].paths, p);
        if (turn && !id_list_has(&parts[path.hops[turn]].callers, path_link(topology, path, 1)))
            id_list_add(&parts[path.hops[turn]].callers, path_link(topology, path, 1));
    }
    return parts;
}

void share_out(struct fleet *fleet, const struct plan *plan, const struct id_list *agents,
               const bool *is_changed)
{
    struct part *parts = divide(fleet->topology, plan);
    for (uint32_t i = 0; i < agents->count; i++) {
        uint32_t host = agents->ids[i];
        struct share *share = &fleet->shares[host];
        if (!parts[host].paths.count)
            share_free(share);
        else if (!is_changed || is_changed[host] || !share->paths.count)
            write_share(fleet, plan, host, &parts[host]);
        id_list_free(&share->paths);
        if (plan == &fleet->plan)
            share->paths = parts[host].paths;
        else
            id_list_free(&parts[host].paths);
        id_list_free(&parts[host].callers);
    }
    free(parts);
}
