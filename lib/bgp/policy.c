#include "bgp/policy.h"

#include <string.h>

#include "bgp/as_path.h"
#include "bgp/origin_mark.h"

/* RFC 1997. */
#define NO_EXPORT 0xffffff01
#define NO_ADVERTISE 0xffffff02
#define NO_EXPORT_SUBCONFED 0xffffff03

/* BGP-LS, which has no prefix, always is. */
static bool is_kept_in(const struct peer *peer, const struct prefix *prefix)
{
    return peer->config->is_boundary &&
           (!prefix->address.family ||
            prefix_list_covers(&peer->speaker->config->internal, prefix));
}

static bool has_looped(const struct peer *peer, const struct attribute_view *view)
{
    const struct speaker_config *own = peer->speaker->config;
    return as_path_has(view->as_path, own->asn) || view->fields.originator_id == own->router_id ||
           attributes_list_has(view, CLUSTER_LIST, own->cluster_id);
}

static void copy_unmarked(struct buffer *out, struct attribute communities)
{
    struct buffer kept = {0};
    while (communities.value.left) {
        uint64_t community = cursor_number(&communities.value, sizeof community);
        if (!origin_mark_read(community, &(struct origin_mark){0}))
            buffer_number(&kept, community, sizeof community);
    }
    communities.value = cursor_over(kept.bytes, kept.length);
    if (kept.length)
        attribute_write(out, &communities);
    buffer_free(&kept);
}

static void copy_admitted(const struct peer_config *config, struct cursor others,
                          struct buffer *out)
{
    out->length = 0;
    for (struct attribute attribute; attribute_next(&others, &attribute);) {
        uint8_t type = attribute.type;
        if (config->is_boundary && type == EXTENDED_COMMUNITIES)
            copy_unmarked(out, attribute);
        else if (type != AIGP &&
                 !(config->is_boundary && (type == PREFIX_SID || type == TUNNEL_ENCAPSULATION)))
            attribute_write(out, &attribute);
    }
}

void import_route(const struct peer *peer, struct route_change *change,
                  struct attribute_view *edited, struct buffer *scratch)
{
    const struct peer_config *config = peer->config;
    const struct attribute_view *view = change->attributes;
    if (!view || has_looped(peer, view) || !address_is_unicast(&view->fields.next_hop) ||
        (peer->dialect.is_external && as_path_first(view->as_path) != config->asn) ||
        is_kept_in(peer, &change->nlri.prefix) ||
        !filter_permits(&config->import, &change->nlri.prefix)) {
        change->attributes = NULL;
        return;
    }
    /* A boundary never has AIGP. */
    if (config->is_boundary || (!config->has_aigp && !attributes_find(view, AIGP).failed)) {
        copy_admitted(config, view->others, scratch);
        *edited = (struct attribute_view){view->fields, view->as_path,
                                          cursor_over(scratch->bytes, scratch->length)};
        change->attributes = edited;
        change->index = config->is_boundary ? NONE : change->index;
    }
}

struct address own_next_hop(const struct peer *peer, enum family family)
{
    const struct local_end *local = &peer->local;
    if (family == LINK_STATE)
        return local->address;
    struct address ipv6 = peer->config->next_hop6.family ? peer->config->next_hop6 : local->ipv6;
    if (!family_is_ipv6(family)) {
        if (peer->config->next_hop.family)
            return peer->config->next_hop;
        return local->address.family == AF_INET6 &&
                       family_in(peer->dialect.sends_ipv6_next_hop, family)
                   ? ipv6
                   : local->ipv4;
    }
    struct address mapped = {AF_INET6, {[10] = 0xff, [11] = 0xff}}; /* RFC 4798 */
    memcpy(mapped.bytes + 12, local->ipv4.bytes, 4);
    return ipv6.family ? ipv6 : mapped;
}

static bool is_reflected(const struct peer *peer, const struct bgp_route *route)
{
    return route->source && !route->source->dialect.is_external && !peer->dialect.is_external;
}

static bool may_get(const struct peer *peer, const struct destination *destination,
                    const struct bgp_route *route, const struct attribute_view *view)
{
    const struct peer_config *config = peer->config;
    bool stays_in_as = attributes_list_has(view, COMMUNITIES, NO_EXPORT) ||
                       attributes_list_has(view, COMMUNITIES, NO_EXPORT_SUBCONFED);
    return route->source != peer && route->is_usable &&
           (!is_reflected(peer, route) || config->is_client || route->source->config->is_client) &&
           !attributes_list_has(view, COMMUNITIES, NO_ADVERTISE) &&
           !(stays_in_as && peer->dialect.is_external) &&
           !(config->is_boundary && route->index != NONE) &&
           !is_kept_in(peer, &destination->key.prefix) &&
           filter_permits(&config->export, &destination->key.prefix);
}

/* Whoever is the next hop has chosen the label: RFC 8277 section 3.2. */
static bool set_next_hop(const struct peer *peer, const struct destination *destination,
                         const struct bgp_route *route, struct advertisement *advertisement)
{
    enum family family = destination->key.family;
    struct attribute_fields *fields = &advertisement->attributes.fields;
    fields->link_local = (struct address){0};
    if (route->source && !peer->dialect.is_external && !peer->config->sets_next_hop_self &&
        !address_is_link_local(&fields->next_hop)) {
        advertisement->stack = route_stack(route);
        return (route->depth <= 1 || route->depth <= peer->dialect.most_labels[family]) &&
               (family == LINK_STATE || family_is_ipv6(family) ||
                fields->next_hop.family == AF_INET ||
                family_in(peer->dialect.sends_ipv6_next_hop, family));
    }
    fields->next_hop = own_next_hop(peer, family);
    if (address_is_link_local(&fields->next_hop))
        fields->link_local = fields->next_hop;
    advertisement->rewrite.aigp_increase = route->source ? route->source->config->aigp_cost : 0;
    advertisement->stack.depth = family_is_labeled(family);
    advertisement->stack.labels[0] = route->source ? destination->label : IMPLICIT_NULL;
    return fields->next_hop.family &&
           (!family_is_labeled(family) || advertisement->stack.labels[0] != NONE);
}

bool export_route(const struct peer *peer, const struct destination *destination,
                  const struct bgp_route *route, struct advertisement *advertisement)
{
    const struct speaker_config *own = peer->speaker->config;
    advertisement->attributes = attributes_view(route->attributes);
    if (!may_get(peer, destination, route, &advertisement->attributes))
        return false;
    advertisement->rewrite = (struct rewrite){
        .prepended_as = peer->dialect.is_external ? own->asn : 0,
        .prepended_cluster = is_reflected(peer, route) ? own->cluster_id : 0,
        .drops_aigp = !peer->config->has_aigp,
        .drops_segment_routing = !peer->config->gets_prefix_sid,
        .drops_origin_marks = peer->config->is_boundary,
        .passes_prefix_sid_as_unknown = own->lacks_prefix_sid,
    };
    struct attribute_fields *fields = &advertisement->attributes.fields;
    fields->has_med &= !peer->dialect.is_external;
    if (is_reflected(peer, route) && !fields->originator_id)
        fields->originator_id = route->source->open.router_id;
    return set_next_hop(peer, destination, route, advertisement);
}
