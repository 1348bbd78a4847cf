#include "correlate/sightings.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/rng.h"
#include "bgp/as_path.h"
#include "bgp/prefix_sid.h"

#define MOST_SRGBS 65536

struct feed *view_add_feed(struct view *view, const struct feed *description)
{
    struct feed *feed = xcalloc(1, sizeof *feed);
    *feed = *description;
    view->feeds =
        array_reserve(view->feeds, &view->feed_capacity, view->feed_count + 1, sizeof(void *));
    view->feeds[view->feed_count++] = feed;
    view->changes++;
    return feed;
}

void view_remove_feed(struct view *view, struct feed *feed)
{
    for (size_t i = 0; i < view->feed_count; i++)
        if (view->feeds[i] == feed)
            view->feeds[i] = view->feeds[--view->feed_count];
    sighting_set_free(&feed->sightings, &view->prefixes);
    table_free(&feed->peerings);
    free(feed);
    view->changes++;
}

void view_set_live(struct view *view, struct feed *feed)
{
    view->changes += !feed->is_live;
    feed->is_live = true;
}

/* Prepending repeats a number without adding a hop. */
static unsigned count_as_hops(const struct feed *feed, struct cursor path, uint32_t *origin_as)
{
    unsigned hops = feed->is_external && as_path_first(path) != feed->asn ? UNKNOWN_HOPS : 0;
    *origin_as = feed->asn;
    for (struct as_walk walk = {path}; as_walk_next(&walk); *origin_as = walk.asn)
        hops += as_walk_in_sequence(&walk) ? walk.asn != *origin_as : UNKNOWN_HOPS;
    return hops;
}

static uint32_t srgb_in(struct view *view, const struct attribute_view *attributes)
{
    struct prefix_sid sid;
    uint32_t id = NONE;
    if (prefix_sid_read(attributes_find(attributes, PREFIX_SID), &sid) && sid.srgb.count &&
        (id = intern_find(&view->srgbs, &sid.srgb, sizeof sid.srgb)) == NONE &&
        view->srgbs.count < MOST_SRGBS)
        intern_add(&view->srgbs, &sid.srgb, sizeof sid.srgb, &id);
    return id;
}

static void describe(struct view *view, const struct feed *feed, const struct route_change *change,
                     struct sighting *sighting)
{
    const struct attribute_view *attributes = change->attributes;
    const struct address *next_hop = &attributes->fields.next_hop;
    unsigned as_hops = count_as_hops(feed, attributes->as_path, &sighting->origin_as);
    size_t reflections = attributes_find(attributes, CLUSTER_LIST).left / 4;
    uint32_t reflected_from = attributes->fields.originator_id;
    /* A reflector whose clients peer by their loopbacks need not be next to them. */
    bool is_remote = reflections && (address_equal(next_hop, &change->nlri.prefix.address) ||
                                     (reflected_from && address_id(next_hop) == reflected_from));
    size_t hops = as_hops + reflections;
    sighting->hops = is_remote || hops > UNKNOWN_HOPS ? UNKNOWN_HOPS : (uint8_t)hops;

    struct origin_mark mark = {as_hops ? 0 : reflected_from, ORIGIN_UNMARKED};
    for (struct cursor list = attributes_find(attributes, EXTENDED_COMMUNITIES); list.left;)
        origin_mark_read(cursor_number(&list, 8), &mark);
    sighting->originator = mark.router_id;
    sighting->kind = (uint16_t)mark.kind;
    sighting->index = change->index;
    sighting->srgb = srgb_in(view, attributes);
    bool is_next_hop = (feed->is_external && as_hops < UNKNOWN_HOPS) || !hops ||
                       address_equal(next_hop, &feed->address) ||
                       address_id(next_hop) == feed->router_id;
    sighting->label =
        is_next_hop && change->nlri.stack.depth == 1 ? change->nlri.stack.labels[0] : NONE;
}

/* NULL if the route is withdrawn, or about something else. */
static struct peering_sighting *read_peerings(const struct route_change *change)
{
    if (!change->attributes)
        return NULL;
    struct peering_walk start = {change->nlri.link_state,
                                 attributes_find(change->attributes, LINK_STATE_ATTRIBUTE)};
    size_t count = 0;
    for (struct peering_walk walk = start; peering_next(&walk, &(struct peering){0});)
        count++;
    if (!count)
        return NULL;
    struct peering_sighting *seen = xcalloc(1, sizeof *seen + count * sizeof *seen->peerings);
    while (seen->count < count)
        peering_next(&start, &seen->peerings[seen->count++]);
    return seen;
}

static void apply_link_state(struct view *view, struct feed *feed,
                             const struct route_change *change, bool is_post_policy)
{
    uint64_t key = hash_bytes(change->nlri.link_state.next, change->nlri.link_state.left) ^
                   scramble((uint64_t)change->nlri.path_id << 1 | is_post_policy);
    struct peering_sighting *known = table_find(&feed->peerings, &key, sizeof key, 0);
    struct peering_sighting *seen = read_peerings(change);
    view->changes += feed->is_live && (known || seen);
    if (known)
        table_remove(&feed->peerings, known, &key, sizeof key);
    free(known);
    if (seen) {
        seen->key = key;
        table_add(&feed->peerings, seen, &key, sizeof key);
    }
}

void view_apply(struct view *view, struct feed *feed, const struct route_change *change,
                bool is_post_policy)
{
    if (change->family == LINK_STATE) {
        apply_link_state(view, feed, change, is_post_policy);
        return;
    }
    const struct prefix *prefix = &change->nlri.prefix;
    struct sighting seen = {.path_id = change->nlri.path_id,
                            .rib = (uint8_t)(2 * change->family + is_post_policy)};
    if (change->attributes)
        describe(view, feed, change, &seen);
    /* Most of what a failure changes is the middle of AS paths, which is no news here. */
    bool is_news = change->attributes
                       ? sighting_set_put(&feed->sightings, &view->prefixes, prefix, &seen)
                       : sighting_set_remove(&feed->sightings, &view->prefixes, prefix, &seen);
    view->changes += feed->is_live && is_news;
}

void view_free(struct view *view)
{
    while (view->feed_count)
        view_remove_feed(view, view->feeds[0]);
    free(view->feeds);
    prefix_numbers_free(&view->prefixes);
    intern_free(&view->srgbs);
}
