#include "correlate/overlay.h"

#include <string.h>

#include "base/json.h"
#include "base/listing.h"

#include "fabric/roles.h"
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

static bool is_nameless(const struct vertex *node)
{
    return !strcmp(node->name,
                   address_format(node->loopback.family ? &node->loopback : &node->sid6).text);
}

/*
 * A node of the file that has no address may be one that BGP shows under no name. Kept beside that
 * one, its links would pass for withdrawn. Gives the file without such nodes, or NULL if it has
 * none, and lists their names.
 */
static struct topology *without_unmatched(const struct topology *base, const struct topology *file,
                                          json_t *names)
{
    uint32_t *places = match_nodes(file, base), id;
    bool *is_matched = xcalloc(base->node_count, sizeof *is_matched);
    bool *is_doubtful = xcalloc(file->node_count, sizeof *is_doubtful);
    for (uint32_t n = 0; n < file->node_count; n++)
        if (places[n] != NONE)
            is_matched[places[n]] = true;
    struct intern free_asns = {0};
    for (uint32_t n = 0; n < base->node_count; n++)
        if (!is_matched[n] && is_nameless(&base->vertices[n]))
            intern_add(&free_asns, &base->vertices[n].asn, sizeof(uint32_t), &id);
    for (uint32_t n = 0; free_asns.count && n < file->node_count; n++) {
        const struct vertex *node = &file->vertices[n];
        is_doubtful[n] =
            places[n] == NONE && !node->loopback.family && !node->sid6.family &&
            node->index == NONE &&
            (!node->asn || intern_find(&free_asns, &node->asn, sizeof node->asn) != NONE);
        if (is_doubtful[n])
            json_array_append_new(names, json_string(node->name));
    }
    struct topology *rest =
        json_array_size(names) ? topology_without(file, NULL, is_doubtful) : NULL;
    if (rest)
        rest->unprobed = json_incref(file->unprobed);
    intern_free(&free_asns);
    free(places);
    free(is_matched);
    free(is_doubtful);
    return rest;
}

struct topology *overlay_file(const struct learned *learned, const struct topology *base,
                              const struct topology *file, bool keeps_unlearned)
{
    static const struct topology no_file;
    file = file ? file : &no_file;
    struct topology *placed = place_loose_hosts(learned, file);
    struct topology *with_hosts = topology_merge(base, placed, MERGE_NAMES);
    json_t *unmatched = json_array();
    struct topology *matched = without_unmatched(base, file, unmatched);
    struct topology *whole = topology_merge(with_hosts, matched ? matched : file,
                                            keeps_unlearned ? MERGE_FILE : MERGE_NAMES);
    topology_free(matched);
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
    if (json_array_size(unmatched))
        json_object_set(learning, "unmatched", unmatched);
    json_decref(unmatched);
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

char *describe_unmatched(const struct topology *whole)
{
    const json_t *unmatched = json_object_get(whole->learning, "unmatched");
    if (!unmatched)
        return NULL;
    char *names = printed(print_names, unmatched);
    char *text = xasprintf(
        "cannot tell which of BGP's switches these are, so their names and ports are not used: %s; "
        "give each its \"loopback\", \"index\" or an \"asn\" of its own, in the file or an "
        "--overlay",
        names);
    free(names);
    return text;
}
