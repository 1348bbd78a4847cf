#include "bgp/site.h"

#include <string.h>

#include "bgp/tunnel.h"

/* These keep the union, with an index in each TLV, well within an UPDATE. */
#define MOST_TUNNELS 16
#define MOST_TUNNEL_BYTES 128

#define ROUTE_TARGET 2 /* the subtype: RFC 4360 section 4 */
#define LAST_TARGET_TYPE 2

bool is_discovery(const struct destination *destination, const struct bgp_route *route,
                  uint64_t target)
{
    if (!route || destination->key.family == LINK_STATE ||
        !prefix_is_host(&destination->key.prefix))
        return false;
    struct attribute_view view = attributes_view(route->attributes);
    for (struct cursor list = attributes_find(&view, EXTENDED_COMMUNITIES); list.left;) {
        uint64_t community = cursor_number(&list, sizeof community);
        if (target
                ? community == target
                : community >> 56 <= LAST_TARGET_TYPE && (uint8_t)(community >> 48) == ROUTE_TARGET)
            return !attributes_find(&view, TUNNEL_ENCAPSULATION).failed;
    }
    return false;
}

static int compare_tunnels(const struct cursor *a, const struct cursor *b)
{
    return a->left != b->left ? (a->left < b->left ? -1 : 1) : memcmp(a->next, b->next, a->left);
}

/* Keeps the lowest, so that all gateways announce the same whatever they heard first. */
static void insert(struct cursor sorted[static MOST_TUNNELS + 1], size_t *count, struct cursor tlv)
{
    size_t place = 0;
    while (place < *count && compare_tunnels(&sorted[place], &tlv) < 0)
        place++;
    if (place < *count && !compare_tunnels(&sorted[place], &tlv))
        return;
    memmove(sorted + place + 1, sorted + place, (*count - place) * sizeof *sorted);
    sorted[place] = tlv;
    *count += *count < MOST_TUNNELS;
}

static struct buffer unite(const struct site *site, const struct rib *rib)
{
    struct cursor sorted[MOST_TUNNELS + 1];
    size_t count = 0;
    for (uint32_t i = 0; i < site->discoveries.count; i++) {
        struct attribute_view view =
            attributes_view(rib->by_id[site->discoveries.ids[i]]->routes->attributes);
        struct cursor value = attributes_find(&view, TUNNEL_ENCAPSULATION);
        /* On our route, a TLV with no endpoint would stand for us. */
        for (struct tunnel tunnel; value.left && tunnel_read(&value, &tunnel);)
            if (tunnel.endpoint.family && tunnel.bytes.left <= MOST_TUNNEL_BYTES)
                insert(sorted, &count, tunnel.bytes);
    }
    struct buffer tunnels = {0};
    for (size_t i = 0; i < count; i++)
        buffer_append(&tunnels, sorted[i].next, sorted[i].left);
    return tunnels;
}

bool site_note(struct site *site, const struct rib *rib, const struct destination *destination)
{
    if (!site->config->target)
        return false;
    struct id_list *list = &site->discoveries;
    uint32_t place = 0;
    while (place < list->count && list->ids[place] != destination->id)
        place++;
    bool was_one = place < list->count;
    if (was_one)
        list->ids[place] = list->ids[--list->count];
    if (is_discovery(destination, best_route(destination), site->config->target))
        id_list_add(list, destination->id);
    else if (!was_one)
        return false;
    struct buffer old = site->tunnels;
    site->tunnels = unite(site, rib);
    bool has_changed = old.length != site->tunnels.length ||
                       (old.length && memcmp(old.bytes, site->tunnels.bytes, old.length) != 0);
    buffer_free(&old);
    return has_changed;
}

bool site_holds(const struct site *site, const struct destination *destination)
{
    return destination->key.family != LINK_STATE &&
           prefix_list_covers(&site->config->prefixes, &destination->key.prefix);
}

/* The way to a tunnel's endpoint cannot lead through the tunnels. */
static bool is_endpoint(struct cursor tunnels, const struct prefix *prefix)
{
    for (struct tunnel tunnel;
         prefix_is_host(prefix) && tunnels.left && tunnel_read(&tunnels, &tunnel);)
        if (address_equal(&tunnel.endpoint, &prefix->address))
            return true;
    return false;
}

struct cursor site_tunnels(const struct site *site, const struct peer *peer,
                           const struct destination *destination, const struct bgp_route *route)
{
    struct cursor tunnels = cursor_over(site->tunnels.bytes, site->tunnels.length);
    return peer->config->is_backbone && !(route->source && route->source->config->is_backbone) &&
                   site_holds(site, destination) && !is_discovery(destination, route, 0) &&
                   !is_endpoint(tunnels, &destination->key.prefix)
               ? tunnels
               : (struct cursor){0};
}

void site_free(struct site *site)
{
    id_list_free(&site->discoveries);
    buffer_free(&site->tunnels);
}
