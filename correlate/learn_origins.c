/* Sums up, for each prefix, who announces it and which speakers are next to that device. */
#include <string.h>

#include "correlate/learning.h"

static int compare_vantages(const void *left, const void *right)
{
    const struct feed *a = ((const struct vantage *)left)->feed;
    const struct feed *b = ((const struct vantage *)right)->feed;
    if (a->router_id != b->router_id)
        return a->router_id < b->router_id ? -1 : 1;
    return a->kind != b->kind ? (int)a->kind - (int)b->kind : strcmp(a->name, b->name);
}

const struct vantage *find_vantage(const struct learning *learning, uint32_t router_id)
{
    size_t low = 0, high = learning->vantage_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (learning->vantages[middle].feed->router_id < router_id)
            low = middle + 1;
        else
            high = middle;
    }
    return low < learning->vantage_count && learning->vantages[low].feed->router_id == router_id
               ? &learning->vantages[low]
               : NULL;
}

static bool is_router_id(const struct prefix *prefix, uint32_t id)
{
    return prefix_is_host(prefix) && address_id(&prefix->address) == id;
}

/* A router announces its own loopback with no label to swap. With no labels, only hints tell. */
static bool seems_passed_on(const struct learning *learning, const struct feed *feed,
                            const struct sighting *sighting)
{
    if (sighting->hops || sighting->originator)
        return false;
    const struct prefix *prefix = sighted_prefix(learning->view, sighting);
    if (!prefix_is_host(prefix) || is_router_id(prefix, feed->router_id))
        return false;
    if (sighting->label != NONE)
        return sighting->index != NONE && sighting->label >= FIRST_LABEL;
    return prefix->address.family == AF_INET &&
           (find_vantage(learning, address_id(&prefix->address)) || is_hinted(learning, prefix));
}

static void size_up(const struct learning *learning, struct vantage *vantage)
{
    const struct feed *feed = vantage->feed;
    const struct sighting *sighting;
    const struct prefix *passed_on[2] = {0}; /* by family: it may be the router's one loopback */
    struct address id = address_from_id(feed->router_id);
    struct prefix id_prefix = host_prefix(&id);
    uint32_t own = prefix_number(&learning->view->prefixes, &id_prefix);
    for (size_t at = 0; (sighting = next_sighting(feed, &at));) {
        vantage->has_own_loopback |= sighting->prefix == own;
        vantage->is_transit |= sighting->hops > 0;
        vantage->hides_hops |=
            !sighting->hops && sighting->originator && sighting->originator != feed->router_id;
        if (seems_passed_on(learning, feed, sighting)) {
            const struct prefix *prefix = sighted_prefix(learning->view, sighting),
                                **first = &passed_on[prefix->address.family == AF_INET6];
            vantage->hides_hops |= *first && prefix_compare(*first, prefix);
            *first = prefix;
        }
    }
    vantage->hides_hops |= passed_on[0] && vantage->has_own_loopback;
}

static bool is_seen(const struct origin *origin)
{
    return origin->prefix.address.family;
}

struct origin *find_origin(const struct learning *learning, const struct prefix *prefix)
{
    uint32_t number = prefix_number(&learning->view->prefixes, prefix);
    return number != NONE && is_seen(&learning->numbered[number]) ? &learning->numbered[number]
                                                                  : NULL;
}

static void add_sighting(struct learning *learning, const struct vantage *vantage,
                         const struct sighting *sighting)
{
    struct origin *origin = origin_of(learning, sighting);
    if (!is_seen(origin))
        *origin = (struct origin){*sighted_prefix(learning->view, sighting), sighting->origin_as,
                                  .index = NONE, .srgb = NONE, .node = NONE};
    uint32_t speaker = vantage->feed->router_id, originator = sighting->originator;
    if (!originator && !sighting->hops &&
        !(vantage->hides_hops && seems_passed_on(learning, vantage->feed, sighting)))
        originator = speaker;
    origin->has_many |= origin->as != sighting->origin_as ||
                        (originator && origin->originator && originator != origin->originator);
    origin->originator = originator ? originator : origin->originator;
    origin->kind = sighting->kind ? sighting->kind : origin->kind;
    origin->index = sighting->index < origin->index ? sighting->index : origin->index;
    origin->srgb = sighting->srgb < origin->srgb ? sighting->srgb : origin->srgb;
    if (sighting->hops && vantage->feed->kind == FEED_SESSION)
        origin->witness = speaker;
    struct id_list *near = &origin->near;
    if (sighting->hops == 1 && !vantage->hides_hops &&
        (!near->count || near->ids[near->count - 1] != speaker))
        id_list_add(near, speaker);
}

static int compare_origins(const void *left, const void *right)
{
    return prefix_compare(&(*(struct origin *const *)left)->prefix,
                          &(*(struct origin *const *)right)->prefix);
}

static void list_origins(struct learning *learning)
{
    size_t count = learning->view->prefixes.count;
    learning->origins = xcalloc(count, sizeof(void *));
    learning->family = AF_INET6;
    for (struct origin *origin = learning->numbered; origin < learning->numbered + count;
         origin++) {
        if (!is_seen(origin))
            continue;
        learning->origins[learning->origin_count++] = origin;
        uint32_t id = prefix_is_host(&origin->prefix) ? address_id(&origin->prefix.address) : 0;
        learning->family = id ? AF_INET : learning->family;
        learning->has_indexes |= origin->index != NONE;
        const struct vantage *owner = id ? find_vantage(learning, id) : NULL;
        if (owner && owner->feed->asn == origin->as && !origin->originator)
            origin->originator = id;
    }
    qsort(learning->origins, learning->origin_count, sizeof(void *), compare_origins);
}

void gather_origins(struct learning *learning)
{
    const struct view *view = learning->view;
    learning->numbered = xcalloc(view->prefixes.count, sizeof *learning->numbered);
    learning->vantages = xcalloc(view->feed_count, sizeof *learning->vantages);
    for (size_t i = 0; i < view->feed_count; i++)
        if (view->feeds[i]->is_live && view->feeds[i]->router_id)
            learning->vantages[learning->vantage_count++] =
                (struct vantage){view->feeds[i], .node = NONE};
    qsort(learning->vantages, learning->vantage_count, sizeof *learning->vantages,
          compare_vantages);
    for (size_t i = 0; i < learning->vantage_count; i++) {
        struct vantage *vantage = &learning->vantages[i];
        const struct sighting *sighting;
        size_up(learning, vantage);
        for (size_t at = 0; (sighting = next_sighting(vantage->feed, &at));)
            add_sighting(learning, vantage, sighting);
    }
    list_origins(learning);
}

bool have_same_neighbours(const struct origin *a, const struct origin *b)
{
    return a->near.count == b->near.count &&
           (!a->near.count || !memcmp(a->near.ids, b->near.ids, a->near.count * sizeof(uint32_t)));
}
