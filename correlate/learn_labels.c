/* Learns each node's SRGB, from its Originator SRGB or the labels that it uses, and other labels.
 */
#include <string.h>

#include "correlate/learning.h"

/* For each node, the label that the vantage's speaker reads for it, or 0. */
static void list_labels(const struct learning *learning, const struct vantage *vantage,
                        uint32_t *labels)
{
    const struct sighting *sighting;
    memset(labels, 0, learning->topology->node_count * sizeof *labels);
    for (size_t at = 0; vantage->node != NONE && (sighting = next_sighting(vantage->feed, &at));) {
        if (sighting->label == NONE || sighting->label < FIRST_LABEL)
            continue;
        const struct origin *origin = origin_of(learning, sighting);
        if (origin->is_loopback && origin->node != vantage->node &&
            sighting->label > labels[origin->node])
            labels[origin->node] = sighting->label;
    }
}

static uint32_t base_shown(const struct topology *topology, const uint32_t *labels, uint32_t node)
{
    uint32_t index = topology->vertices[node].index;
    return labels[node] && index != NONE && index <= labels[node] - FIRST_LABEL
               ? labels[node] - index
               : 0;
}

/* The block that most of the labels fit, if there is one (Boyer and Moore's majority vote). */
static bool infer_srgb(const struct topology *topology, const uint32_t *labels, struct srgb *srgb)
{
    uint32_t base = 0, lead = 0, votes = 0, voters = 0;
    for (uint32_t n = 0; n < topology->node_count; n++) {
        if (base_shown(topology, labels, n)) {
            base = lead ? base : base_shown(topology, labels, n);
            lead += base == base_shown(topology, labels, n) ? 1 : UINT32_MAX;
        }
    }
    uint32_t last = base + USUAL_SRGB_SIZE - 1;
    for (uint32_t n = 0; base && n < topology->node_count; n++) {
        voters += labels[n] && topology->vertices[n].index != NONE;
        votes += base_shown(topology, labels, n) == base;
        last = base_shown(topology, labels, n) == base && labels[n] > last ? labels[n] : last;
    }
    struct error unused;
    return 2 * votes > voters &&
           srgb_add(srgb, base, last < LAST_LABEL ? last : LAST_LABEL, &unused);
}

/* An index that two prefixes have gives neither a label: RFC 8669 section 4.1. */
static void give_indexes(struct learning *learning)
{
    struct intern indexes = {0};
    uint32_t *users = xcalloc(learning->origin_count, sizeof *users), id;
    for (size_t i = 0; i < learning->origin_count; i++) {
        intern_add(&indexes, &learning->origins[i]->index, sizeof(uint32_t), &id);
        users[id]++;
    }
    for (size_t i = 0; i < learning->origin_count; i++) {
        const struct origin *origin = learning->origins[i];
        if (!origin->is_loopback)
            continue;
        struct vertex *node = &learning->topology->vertices[origin->node];
        bool is_usable = users[intern_find(&indexes, &origin->index, sizeof(uint32_t))] == 1 &&
                         origin->index <= LAST_LABEL;
        node->index = is_usable ? origin->index : NONE;
        node->unusable_index = is_usable ? NONE : origin->index;
        node->lacks_prefix_sid = learning->has_indexes && origin->index == NONE;
        size_t length;
        if (origin->srgb != NONE)
            memcpy(&node->srgb, intern_key(&learning->view->srgbs, origin->srgb, &length),
                   sizeof node->srgb);
    }
    free(users);
    intern_free(&indexes);
}

/* The block that an inferred one stands for, if some node has announced one with that base. */
static bool adopt_announced(const struct view *view, struct srgb *srgb)
{
    for (uint32_t id = 0; id < view->srgbs.count; id++) {
        size_t length;
        const struct srgb *announced = intern_key(&view->srgbs, id, &length);
        if (announced->count == 1 && announced->ranges[0].first == srgb->ranges[0].first) {
            *srgb = *announced;
            return true;
        }
    }
    return false;
}

static void choose_common_srgb(struct learning *learning)
{
    struct topology *topology = learning->topology;
    struct id_list unknown = {0};
    bool is_common = true;
    for (uint32_t n = 0; n < topology->node_count; n++) {
        const struct vertex *node = &topology->vertices[n];
        if (!node->srgb.count && !node->lacks_prefix_sid)
            id_list_add(&unknown, n);
        else if (node->srgb.count && topology->srgb.count)
            is_common &= !memcmp(&topology->srgb, &node->srgb, sizeof node->srgb);
        else if (node->srgb.count)
            topology->srgb = node->srgb;
    }
    if (!is_common)
        topology->srgb = (struct srgb){0};
    char *names = list_nodes(learning, &unknown);
    if (unknown.count && topology->srgb.count)
        note(learning, "assumed", "the SRGB of %s is the same as the others'", names);
    else if (unknown.count && learning->has_indexes)
        note(learning, "assumed",
             "no SRGB is known for %s, so no MPLS segment can start there; peer with them, or give "
             "it in a topology file",
             names);
    free(names);
    id_list_free(&unknown);
}

static void list_unreadable(struct learning *learning)
{
    const struct topology *topology = learning->topology;
    struct id_list nodes = {0};
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (topology->vertices[n].lacks_prefix_sid && !topology->vertices[n].label_count)
            id_list_add(&nodes, n);
    char *names = list_nodes(learning, &nodes);
    if (nodes.count)
        note(learning, "assumed",
             "no MPLS segment can start at %s: it has no Prefix-SID, and only peering with it "
             "shows its labels",
             names);
    free(names);
    id_list_free(&nodes);
}

void learn_labels(struct learning *learning)
{
    struct topology *topology = learning->topology;
    uint32_t *labels = xcalloc(topology->node_count, sizeof *labels);
    bool has_guessed_size = false;
    give_indexes(learning);
    for (size_t i = 0; i < learning->vantage_count; i++) {
        uint32_t reader = learning->vantages[i].node;
        if (reader == NONE || topology->vertices[reader].srgb.count ||
            topology->vertices[reader].lacks_prefix_sid)
            continue;
        list_labels(learning, &learning->vantages[i], labels);
        if (infer_srgb(topology, labels, &topology->vertices[reader].srgb))
            has_guessed_size |= !adopt_announced(learning->view, &topology->vertices[reader].srgb);
    }
    if (has_guessed_size)
        note(learning, "assumed", "an SRGB that is known only from labels holds %d",
             USUAL_SRGB_SIZE);
    choose_common_srgb(learning);

    for (uint32_t n = 0; n < topology->node_count; n++) {
        struct vertex *node = &topology->vertices[n];
        if (node->index != NONE && topology_srgb(topology, n)->count &&
            srgb_label(topology_srgb(topology, n), node->index) == NONE) {
            node->unusable_index = node->index;
            node->index = NONE;
        }
    }
    for (size_t i = 0; i < learning->vantage_count; i++) {
        list_labels(learning, &learning->vantages[i], labels);
        for (uint32_t target = 0; target < topology->node_count; target++)
            if (labels[target])
                topology_set_label(topology, learning->vantages[i].node, target, labels[target]);
    }
    list_unreadable(learning);
    free(labels);
}
