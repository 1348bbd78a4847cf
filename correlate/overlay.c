#include "correlate/overlay.h"

#include "correlate/tiers.h"
#include "fabric/topology_merge.h"

static struct topology *place_loose_hosts(const struct learned *learned,
                                          const struct topology *file)
{
    uint32_t hosts = file->vertex_count - file->node_count, count = 0;
    struct host_claim *claims = xcalloc(hosts, sizeof *claims);
    struct address(*addresses)[2] = xcalloc(hosts, sizeof *addresses);
    for (uint32_t host = file->node_count; host < file->vertex_count; host++) {
        if (file->first_link[host] < file->first_link[host + 1])
            continue;
        addresses[count][0] = file->vertices[host].loopback;
        addresses[count][1] = file->vertices[host].sid6;
        claims[count] = (struct host_claim){vertex_name(file, host), addresses[count], 2};
        count++;
    }
    struct topology *placed = place_hosts(learned, claims, count);
    free(claims);
    free(addresses);
    return placed;
}

struct topology *overlay_file(const struct learned *learned, const struct topology *base,
                              const struct topology *file, bool keeps_unlearned)
{
    static const struct topology no_file;
    file = file ? file : &no_file;
    struct topology *placed = place_loose_hosts(learned, file);
    struct topology *with_hosts = topology_merge(base, placed, MERGE_NAMES);
    struct topology *whole =
        topology_merge(with_hosts, file, keeps_unlearned ? MERGE_FILE : MERGE_NAMES);
    topology_free(placed);
    topology_free(with_hosts);
    topology_tidy(whole);

    struct id_list with_servers = {0};
    bool *is_listed = xcalloc(whole->node_count, sizeof *is_listed);
    for (size_t i = 0; i < learned->server_count; i++) {
        if (!is_listed[learned->servers[i].node])
            id_list_add(&with_servers, learned->servers[i].node);
        is_listed[learned->servers[i].node] = true;
    }
    json_t *learning = json_deep_copy(learned->topology->learning);
    /* With links missing, any node could look like a ToR. */
    bool is_whole = keeps_unlearned || !json_array_size(json_object_get(learning, "peer_with"));
    if (is_whole && !infer_roles(whole, &with_servers))
        json_array_append_new(
            json_object_get(learning, "assumed"),
            json_string("which nodes are ToRs, as none has hosts or server prefixes"));
    json_decref(whole->learning);
    whole->learning = learning;
    free(is_listed);
    id_list_free(&with_servers);
    return whole;
}
