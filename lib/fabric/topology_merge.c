#include "fabric/topology_merge.h"

#include <stdio.h>
#include <string.h>

#include "fabric/topology_builder.h"

enum match_key { BY_LOOPBACK, BY_SEGMENT, BY_NAME, BY_INDEX, BY_AS, MATCH_KEYS };

/* NULL if the node has no such key. */
static const void *key_of(const struct vertex *node, enum match_key key, size_t *length)
{
    *length = key == BY_NAME  ? strlen(node->name)
              : key < BY_NAME ? sizeof node->loopback
                              : sizeof node->asn;
    const void *const keys[] = {
        node->loopback.family ? &node->loopback : NULL, node->sid6.family ? &node->sid6 : NULL,
        node->name, node->index != NONE ? &node->index : NULL, node->asn ? &node->asn : NULL};
    return keys[key];
}

/* Fills `holders` by the key's number: the one node that has it, or NONE if several do. */
static void index_nodes(const struct topology *topology, enum match_key key, struct intern *keys,
                        struct id_list *holders)
{
    for (uint32_t n = 0, id; n < topology->node_count; n++) {
        size_t length;
        const void *bytes = key_of(&topology->vertices[n], key, &length);
        if (bytes && intern_add(keys, bytes, length, &id))
            id_list_add(holders, n);
        else if (bytes && id < holders->count)
            holders->ids[id] = NONE;
    }
}

static void match_by(const struct topology *from, const struct topology *to, enum match_key key,
                     uint32_t *matches, bool *is_taken)
{
    struct intern own_keys = {0}, keys = {0};
    struct id_list own_holders = {0}, holders = {0};
    index_nodes(from, key, &own_keys, &own_holders);
    index_nodes(to, key, &keys, &holders);
    for (uint32_t own = 0; own < own_holders.count; own++) {
        size_t length;
        const void *bytes = intern_key(&own_keys, own, &length);
        uint32_t node = own_holders.ids[own], id = intern_find(&keys, bytes, length);
        uint32_t other = id < holders.count ? holders.ids[id] : NONE;
        if (node == NONE || other == NONE || matches[node] != NONE || is_taken[other] ||
            (key > BY_NAME &&
             (from->vertices[node].loopback.family || from->vertices[node].sid6.family)))
            continue;
        matches[node] = other;
        is_taken[other] = true;
    }
    intern_free(&own_keys);
    intern_free(&keys);
    id_list_free(&own_holders);
    id_list_free(&holders);
}

static uint32_t *none_for_each(uint32_t count)
{
    uint32_t *list = xcalloc(count, sizeof *list);
    memset(list, 0xff, count * sizeof *list);
    return list;
}

uint32_t *match_nodes(const struct topology *from, const struct topology *to)
{
    uint32_t *matches = none_for_each(from->node_count);
    bool *is_taken = xcalloc(to->node_count, sizeof *is_taken);
    for (enum match_key key = 0; key < MATCH_KEYS; key++)
        match_by(from, to, key, matches, is_taken);
    free(is_taken);
    return matches;
}

bool builder_claim(struct builder *builder, const void *key, size_t length)
{
    uint32_t id;
    return intern_add(&builder->claims, key, length, &id);
}

void claim_address(struct builder *builder, struct address *slot, const struct address *address)
{
    if (!slot->family && address->family && builder_claim(builder, address, sizeof *address))
        *slot = *address;
}

/* Fills in what the node lacks from `source`. */
static void fill_node(struct builder *builder, uint32_t id, const struct vertex *source)
{
    struct vertex *node = &builder->topology->vertices[id];
    node->asn = node->asn ? node->asn : source->asn;
    claim_address(builder, &node->loopback, &source->loopback);
    claim_address(builder, &node->sid6, &source->sid6);
    if (node->index == NONE && node->unusable_index == NONE && !node->lacks_prefix_sid) {
        node->lacks_prefix_sid = source->lacks_prefix_sid;
        node->unusable_index = source->unusable_index;
        if (source->index != NONE && builder_claim(builder, &source->index, sizeof source->index))
            node->index = source->index;
    }
}

static uint32_t add_node(struct builder *builder, const char *name, const struct vertex *source)
{
    struct vertex *node = topology_add_node(builder->topology, name);
    for (unsigned number = 2; !node; number++) {
        char other[256];
        snprintf(other, sizeof other, "%.240s#%u", name, number);
        node = topology_add_node(builder->topology, other);
    }
    node->role = xstrdup(source->role);
    node->srgb = source->srgb;
    node->is_observed = source->is_observed;
    fill_node(builder, builder->topology->node_count - 1, source);
    return builder->topology->node_count - 1;
}

/* `places` gives each of the source's nodes its number in the result, or NONE. */
static void copy_labels(struct builder *builder, const struct vertex *source, uint32_t node,
                        const uint32_t *places)
{
    for (uint32_t i = 0; node != NONE && i < source->label_count; i++)
        if (places[source->labels[i].target] != NONE)
            topology_set_label(builder->topology, node, places[source->labels[i].target],
                               source->labels[i].label);
}

/* Gives what is left of it where SIDs are taken, or a label is of the node's SRGB. */
struct adjacency claim_adjacency(struct builder *builder, uint32_t node, struct adjacency wanted)
{
    struct adjacency granted = {0};
    uint32_t key[] = {node, wanted.label};
    claim_address(builder, &granted.sid6, &wanted.sid6);
    if (wanted.label && !srgb_holds(topology_srgb(builder->topology, node), wanted.label) &&
        builder_claim(builder, key, sizeof key))
        granted.label = wanted.label;
    return granted;
}

void copy_cable(struct builder *builder, const struct cable *source, uint32_t a, uint32_t b)
{
    struct cable *cable = topology_add_cable(builder->topology, a, b);
    cable->a_port = xstrdup(source->a_port);
    cable->b_port = xstrdup(source->b_port);
    cable->at_a = source->at_a;
    cable->at_b = source->at_b;
    claim_adjacency(builder, a, source->at_a);
    struct adjacency at_b = claim_adjacency(builder, b, source->at_b);
    if (is_egress_peer(builder->topology, a))
        cable->at_b = at_b;
    cable->delay_us = source->delay_us;
    claim_address(builder, &cable->address, &source->address);
    claim_address(builder, &cable->address6, &source->address6);
}

static struct topology *finish(struct builder *builder)
{
    intern_free(&builder->claims);
    topology_finish(builder->topology);
    return builder->topology;
}

/* Labels show where a block starts, but not how large it is. */
static void merge_srgb(const struct builder *builder, struct srgb *learned,
                       const struct srgb *given)
{
    bool may_be_guess = builder->merging != MERGE_MEMORY && learned->count == 1 &&
                        srgb_size(learned) == USUAL_SRGB_SIZE;
    if (given->count &&
        (!learned->count || (may_be_guess && learned->ranges[0].first == given->ranges[0].first)))
        *learned = *given;
}

static const struct srgb *given_srgb(const struct builder *builder, const struct topology *extra,
                                     uint32_t node)
{
    return builder->merging == MERGE_MEMORY ? &extra->vertices[node].srgb
                                            : topology_srgb(extra, node);
}

static void merge_common_srgb(struct builder *builder, const struct topology *learned,
                              const struct topology *extra)
{
    builder->topology->srgb = learned->srgb;
    for (uint32_t n = 0; builder->merging == MERGE_MEMORY && n < learned->node_count; n++)
        if (learned->vertices[n].srgb.count)
            return;
    merge_srgb(builder, &builder->topology->srgb, &extra->srgb);
}

static void merge_nodes(struct builder *builder, const struct topology *learned,
                        const struct topology *extra, const uint32_t *twins)
{
    for (uint32_t n = 0; n < learned->node_count; n++) {
        const struct vertex *twin = twins[n] == NONE ? NULL : &extra->vertices[twins[n]];
        /* A name that only repeats the address does not replace a real one. */
        bool is_named = twin && strcmp(twin->name, address_format(&twin->loopback).text) != 0 &&
                        strcmp(twin->name, address_format(&twin->sid6).text) != 0;
        add_node(builder, is_named ? twin->name : vertex_name(learned, n), &learned->vertices[n]);
    }
    for (uint32_t n = 0; n < learned->node_count; n++) {
        struct vertex *node = &builder->topology->vertices[n];
        if (twins[n] == NONE)
            continue;
        fill_node(builder, n, &extra->vertices[twins[n]]);
        merge_srgb(builder, &node->srgb, given_srgb(builder, extra, twins[n]));
        if (extra->vertices[twins[n]].role) {
            free(node->role);
            node->role = xstrdup(extra->vertices[twins[n]].role);
        }
    }
}

static bool has_link(const struct topology *topology, uint32_t a, uint32_t b)
{
    return a < topology->node_count && b < topology->node_count &&
           topology_link(topology, a, b) != NONE;
}

struct topology *topology_merge(const struct topology *learned, const struct topology *extra,
                                enum merging merging)
{
    struct builder builder = {topology_new(), .merging = merging};
    bool keeps_unlearned = merging != MERGE_NAMES;
    uint32_t *places = match_nodes(extra, learned), *twins = none_for_each(learned->node_count);
    uint32_t *same = xcalloc(learned->node_count, sizeof *same);
    for (uint32_t n = 0; n < extra->node_count; n++)
        if (places[n] != NONE)
            twins[places[n]] = n;
    merge_common_srgb(&builder, learned, extra);
    builder.topology->learning = json_incref(learned->learning);
    builder.topology->unprobed = json_incref(extra->unprobed);
    /* What was remembered must not outlive the file that said it. */
    builder.topology->usid_block =
        merging == MERGE_MEMORY ? learned->usid_block : extra->usid_block;
    merge_nodes(&builder, learned, extra, twins);
    for (uint32_t n = 0; keeps_unlearned && n < extra->node_count; n++) {
        if (places[n] != NONE)
            continue;
        places[n] = add_node(&builder, vertex_name(extra, n), &extra->vertices[n]);
        builder.topology->vertices[places[n]].srgb = *given_srgb(&builder, extra, n);
        builder.topology->vertices[places[n]].is_observed = false;
    }

    for (uint32_t n = 0; n < learned->node_count; n++)
        same[n] = n;
    for (uint32_t n = 0; n < extra->node_count; n++)
        if (places[n] >= learned->node_count || !learned->vertices[places[n]].is_observed)
            copy_labels(&builder, &extra->vertices[n], places[n], places);
    for (uint32_t n = 0; n < learned->node_count; n++)
        copy_labels(&builder, &learned->vertices[n], n, same);

    for (uint32_t c = 0; c < extra->cable_count; c++) {
        const struct cable *cable = &extra->cables[c];
        if (!is_host(extra, cable->a) &&
            (keeps_unlearned || has_link(learned, places[cable->a], places[cable->b])))
            copy_cable(&builder, cable, places[cable->a], places[cable->b]);
    }
    for (uint32_t c = 0; c < learned->cable_count; c++) {
        const struct cable *cable = &learned->cables[c];
        if (!is_host(learned, cable->a) && !has_link(extra, twins[cable->a], twins[cable->b]))
            copy_cable(&builder, cable, cable->a, cable->b);
    }
    merge_edge(&builder, (struct part){learned, same}, (struct part){extra, places});
    free(places);
    free(twins);
    free(same);
    return finish(&builder);
}

struct topology *topology_without(const struct topology *topology, const bool *links,
                                  const bool *nodes)
{
    struct builder builder = {topology_new()};
    uint32_t *places = none_for_each(topology->node_count);
    builder.topology->srgb = topology->srgb;
    builder.topology->usid_block = topology->usid_block;
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (!nodes || !nodes[n])
            places[n] = add_node(&builder, vertex_name(topology, n), &topology->vertices[n]);
    for (uint32_t n = 0; n < topology->node_count; n++)
        copy_labels(&builder, &topology->vertices[n], places[n], places);
    for (uint32_t c = 0; c < topology->cable_count; c++) {
        const struct cable *cable = &topology->cables[c];
        if (!is_host(topology, cable->a) && places[cable->a] != NONE && places[cable->b] != NONE &&
            !(links && links[topology_link(topology, cable->a, cable->b)]))
            copy_cable(&builder, cable, places[cable->a], places[cable->b]);
    }
    copy_edge(&builder, (struct part){topology, places, links});
    struct topology *copy = finish(&builder);
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (places[n] != NONE)
            copy->vertices[places[n]].tier = topology->vertices[n].tier;
    free(places);
    return copy;
}

void topology_tidy(struct topology *topology)
{
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (!memcmp(&topology->vertices[n].srgb, &topology->srgb, sizeof topology->srgb))
            topology->vertices[n].srgb = (struct srgb){0};
}
