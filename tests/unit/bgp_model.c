#include "tests/unit/bgp_model.h"

#include "fabric/segments.h"
#include "tests/unit/fixtures.h"

static bool is_in_path(const struct topology *truth, const uint32_t *via, uint32_t from,
                       uint32_t asn)
{
    for (uint32_t hop = from; hop != NONE; hop = via[hop])
        if (truth->vertices[hop].asn == asn)
            return true;
    return false;
}

/* Each node's next hop to the origin; NONE there, and where there is no route. */
static uint32_t *spread(const struct bgp_model *model, uint32_t origin)
{
    const struct topology *truth = model->truth;
    uint32_t *via = xcalloc(truth->node_count, sizeof *via),
             *queue = xcalloc(truth->node_count, sizeof *queue);
    memset(via, 0xff, truth->node_count * sizeof *via);
    queue[0] = origin;
    for (uint32_t head = 0, length = 1; head < length; head++) {
        uint32_t sender = queue[head];
        for (uint32_t l = truth->first_link[sender]; l < truth->first_link[sender + 1]; l++) {
            uint32_t node = truth->links[l].to;
            if (is_host(truth, node) || node == origin || via[node] != NONE ||
                (model->is_down && model->is_down[l]) ||
                (!model->is_internal && is_in_path(truth, via, sender, truth->vertices[node].asn)))
                continue;
            via[node] = sender;
            queue[length++] = node;
        }
    }
    free(queue);
    return via;
}

static void announce(struct bgp_model *model, struct feed *feed, uint32_t speaker, uint32_t origin,
                     struct prefix prefix, uint32_t index, enum origin_kind kind)
{
    const struct topology *truth = model->truth;
    uint32_t *via = spread(model, origin), id = address_id(&truth->vertices[origin].loopback);
    struct buffer path = {0}, clusters = {0}, mark = {0}, others = {0};
    for (uint32_t hop = speaker; hop != NONE; hop = via[hop]) {
        if (!model->is_internal)
            buffer_number(&path, UINT64_C(0x0201) << 32 | truth->vertices[hop].asn, 6);
        else if (hop != origin)
            buffer_number(&clusters, 1 + hop, 4);
    }
    buffer_number(&mark, origin_mark_community((struct origin_mark){id, kind}), 8);
    if (clusters.length)
        attribute_write(&others, &(struct attribute){OPTIONAL, CLUSTER_LIST,
                                                     cursor_over(clusters.bytes, clusters.length)});
    if (model->marks_origins)
        attribute_write(&others, &(struct attribute){OPTIONAL | TRANSITIVE, EXTENDED_COMMUNITIES,
                                                     cursor_over(mark.bytes, 8)});
    struct attribute_view view = {
        {.originator_id = clusters.length ? id : 0, .next_hop = feed->address},
        cursor_over(path.bytes, path.length),
        cursor_over(others.bytes, others.length)};
    uint32_t label = srgb_label(topology_srgb(truth, speaker), index);
    label = speaker == origin ? IMPLICIT_NULL : label == NONE ? 500000 + 7 * origin : label;
    struct route_change change = {family_of(prefix.address.family == AF_INET6, true),
                                  {prefix, 0, {1, {label}}},
                                  &view,
                                  index};
    if (prefix.address.family && (speaker == origin || via[speaker] != NONE))
        view_apply(&model->view, feed, &change, false);
    buffer_free(&path);
    buffer_free(&clusters);
    buffer_free(&mark);
    buffer_free(&others);
    free(via);
}

void model_announce(struct bgp_model *model, struct feed *feed, uint32_t speaker, uint32_t origin,
                    const char *prefix, uint32_t index)
{
    struct prefix parsed;
    ASSERT_OK(prefix_parse(prefix, &parsed, &failure));
    announce(model, feed, speaker, origin, parsed, index,
             index == NONE ? ORIGIN_SERVERS : ORIGIN_ANYCAST);
}

struct feed *model_peer(struct bgp_model *model, uint32_t node)
{
    const struct topology *truth = model->truth;
    const struct vertex *own = &truth->vertices[node];
    struct feed *feed =
        view_add_feed(&model->view, &(struct feed){.name = "peer",
                                                   .router_id = address_id(&own->loopback),
                                                   .asn = model->is_internal ? 65000 : own->asn,
                                                   .address = address_from_id(0xa9fe0000 + node),
                                                   .is_external = !model->is_internal,
                                                   .is_live = true});
    for (uint32_t n = 0; n < truth->node_count; n++) {
        const struct vertex *other = &truth->vertices[n];
        announce(model, feed, node, n, host_prefix(&other->loopback), other->index,
                 ORIGIN_LOOPBACK);
        announce(model, feed, node, n, host_prefix(&other->sid6), NONE, ORIGIN_LOOPBACK);
    }
    for (const struct cable *cable = truth->cables; cable < truth->cables + truth->cable_count;
         cable++)
        announce(model, feed, node, cable->b, host_prefix(&cable->address), NONE, ORIGIN_SERVERS);
    return feed;
}
