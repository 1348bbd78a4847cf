#include "router/tables.h"

#include <stdlib.h>
#include <string.h>

#include "base/json.h"
#include "bgp/as_path.h"
#include "bgp/prefix_sid.h"
#include "router/egress.h"
#include "router/ingress.h"

static void put_id(json_t *row, const char *key, uint32_t id)
{
    struct address address = address_from_id(id);
    if (id)
        put_address(row, key, &address);
}

void put_numbers(json_t *row, const char *key, const uint32_t *numbers, uint32_t count)
{
    json_t *list = put_list(row, key);
    for (uint32_t i = 0; i < count; i++)
        json_array_append_new(list, json_integer(numbers[i]));
}

static void put_families(json_t *row, const char *key, family_set families)
{
    json_t *list = put_list(row, key);
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        if (family_in(families, family))
            json_array_append_new(list, json_string(family_name(family)));
}

static json_t *peer_row(const struct peer *peer)
{
    const struct outbox *outbox = peer->session ? peer->user : NULL;
    json_t *row = json_object();
    put_text(row, "peer", peer->config->name);
    put_address(row, "address", &peer->config->address);
    put_count(row, "asn", peer->config->asn);
    put_text(row, "state", peer_state_name(peer_state(peer)));
    put_count(row, "seconds", (uint64_t)((monotonic_ns() - peer->changed_ns) / SECOND));
    put_id(row, "router_id", outbox ? peer->open.router_id : 0);
    put_families(row, "families", outbox ? peer->dialect.families : 0);
    put_families(row, "end_of_rib", outbox ? peer->ended : 0);
    put_count(row, "received", peer->route_count);
    put_count(row, "sent", outbox ? outbox->sent_count : 0);
    put_count(row, "waiting", outbox ? outbox->due_count : 0);
    put_count(row, "backlog_bytes", outbox ? peer_backlog(peer) : 0);
    put_text(row, "last_error", *peer->last_error.message ? peer->last_error.message : NULL);
    return row;
}

static json_t *status_row(const struct forwarding *forwarding)
{
    json_t *row = json_object();
    put_count(row, "destinations", forwarding->routing.rib.table.count);
    put_count(row, "changes", forwarding->routing.changes);
    put_count(row, "kernel_routes",
              forwarding->programmer.installed.routes.count +
                  forwarding->overlay.installed.routes.count);
    put_count(row, "kernel_failures",
              forwarding->programmer.installed.failures + forwarding->overlay.installed.failures);
    return row;
}

static void put_attributes(json_t *row, const struct attribute_view *view)
{
    static const char *const origins[] = {"igp", "egp", "incomplete"};
    json_t *path = put_list(row, "as_path"), *clusters = put_list(row, "cluster_list");
    for (struct as_walk walk = {view->as_path}; as_walk_next(&walk);)
        json_array_append_new(path, json_integer(walk.asn));
    for (struct cursor list = attributes_find(view, CLUSTER_LIST); list.left;) {
        struct address id = address_from_id(cursor_u32(&list));
        json_array_append_new(clusters, json_string(address_format(&id).text));
    }
    put_address(row, "next_hop", &view->fields.next_hop);
    put_text(row, "origin", origins[view->fields.origin]);
    put_count(row, "local_pref", view->fields.local_pref);
    if (view->fields.has_med)
        put_count(row, "med", view->fields.med);
    put_id(row, "originator_id", view->fields.originator_id);
    uint64_t metric;
    if (attributes_aigp(view, &metric))
        put_count(row, "aigp", metric < INT64_MAX ? metric : INT64_MAX);
    struct prefix_sid sid;
    if (prefix_sid_read(attributes_find(view, PREFIX_SID), &sid))
        put_srgb(row, &sid.srgb);
    struct cursor tunnels = attributes_find(view, TUNNEL_ENCAPSULATION);
    json_t *endpoints = tunnels.left ? put_list(row, "gateways") : NULL;
    for (struct tunnel tunnel; tunnels.left && tunnel_read(&tunnels, &tunnel);)
        if (tunnel.endpoint.family)
            json_array_append_new(endpoints, json_string(address_format(&tunnel.endpoint).text));
}

static json_t *route_row(const struct destination *destination, const struct bgp_route *route)
{
    json_t *row = json_object();
    put_text(row, "prefix", prefix_format(&destination->key.prefix).text);
    put_text(row, "family", family_name(destination->key.family));
    put_text(row, "status",
             route == best_route(destination) ? "best"
             : route->is_chosen               ? "multipath"
             : route->is_usable               ? "spare"
                                              : "unreachable");
    put_text(row, "peer", route->source ? route->source->config->name : NULL);
    put_count(row, "path_id", route->path_id);
    put_numbers(row, "labels", route->labels, route->depth);
    if (route->index != NONE)
        put_count(row, "index", route->index);
    struct attribute_view view = attributes_view(route->attributes);
    put_attributes(row, &view);
    return row;
}

static json_t *forwarding_row(const struct forwarding *forwarding,
                              const struct destination *destination, const struct route *route)
{
    json_t *row = json_object();
    if (route->key.label) {
        put_count(row, "label", route->key.label);
        put_text(row, "kind",
                 srgb_holds(&forwarding->allocator.srgb, route->key.label) ? "index" : "dynamic");
    } else {
        put_text(row, "kind", "ip");
    }
    put_text(row, "prefix", prefix_format(&destination->key.prefix).text);
    json_t *hops = put_list(row, "next_hops");
    for (uint32_t i = 0; i < route->next_hop_count; i++) {
        const struct next_hop *hop = &route->next_hops[i];
        char name[IF_NAMESIZE];
        json_t *entry = json_object();
        put_numbers(entry, "labels", hop->stack.labels, hop->stack.depth);
        put_address(entry, "gateway", &hop->gateway);
        put_text(entry, "interface", if_indextoname(hop->interface, name));
        json_array_append_new(hops, entry);
    }
    json_object_set_new(row, "installed",
                        json_boolean(programmer_has(&forwarding->programmer, &route->key)));
    return row;
}

static void visit_forwarding(struct forwarding *forwarding, const struct destination *destination,
                             bool is_first_of_prefix, row_visitor *visit, void *context)
{
    struct next_hop hops[MAX_NEXT_HOPS];
    struct route route = ip_route(forwarding, &destination->key.prefix, hops);
    if (route.next_hop_count && is_first_of_prefix)
        visit(context, forwarding_row(forwarding, destination, &route));
    route = label_route(forwarding, destination, hops);
    if (route.next_hop_count)
        visit(context, forwarding_row(forwarding, destination, &route));
}

static int compare_destinations(const void *left, const void *right)
{
    const struct destination *const *a = left, *const *b = right;
    int order = prefix_compare(&(*a)->key.prefix, &(*b)->key.prefix);
    return order ? order : (*a)->key.family - (*b)->key.family;
}

static void visit_destinations(struct forwarding *forwarding, bool as_forwarded,
                               const struct prefix *within, row_visitor *visit, void *context)
{
    const struct rib *rib = &forwarding->routing.rib;
    const struct destination **sorted = xcalloc(rib->id_count, sizeof(void *));
    size_t count = 0;
    for (uint32_t id = 0; id < rib->id_count; id++)
        if (rib->by_id[id] && rib->by_id[id]->key.family != LINK_STATE &&
            (!within || prefix_covers(within, &rib->by_id[id]->key.prefix)))
            sorted[count++] = rib->by_id[id];
    qsort(sorted, count, sizeof(void *), compare_destinations);
    for (size_t i = 0; i < count; i++) {
        if (as_forwarded)
            visit_forwarding(forwarding, sorted[i],
                             !i ||
                                 prefix_compare(&sorted[i - 1]->key.prefix, &sorted[i]->key.prefix),
                             visit, context);
        for (const struct bgp_route *route = sorted[i]->routes; route && !as_forwarded;
             route = route->next)
            visit(context, route_row(sorted[i], route));
    }
    free(sorted);
}

json_t *tunnel_row(const char *site, const struct tunnel *tunnel)
{
    json_t *row = json_pack("{ss}", "site", site);
    const char *name = tunnel_type_name(tunnel->type);
    put_address(row, "gateway", &tunnel->endpoint);
    json_object_set_new(row, "tunnel",
                        name ? json_string(name) : json_sprintf("type-%u", tunnel->type));
    return row;
}

static void visit_gateways(struct forwarding *forwarding, const struct prefix *within,
                           row_visitor *visit, void *context)
{
    const struct buffer *own = &forwarding->routing.site.tunnels;
    struct cursor tunnels = cursor_over(own->bytes, within ? 0 : own->length);
    for (struct tunnel tunnel; tunnels.left && tunnel_read(&tunnels, &tunnel);) {
        json_t *row = tunnel_row("own", &tunnel);
        put_text(row, "state", "active");
        visit(context, row);
    }
    visit_remote_gateways(forwarding->ingress, within, visit, context);
}

bool visit_table(struct forwarding *forwarding, const char *table, const struct prefix *within,
                 row_visitor *visit, void *context)
{
    const struct speaker *speaker = &forwarding->routing.speaker;
    if (!strcmp(table, "routes") || !strcmp(table, "labels"))
        visit_destinations(forwarding, *table == 'l', within, visit, context);
    else if (!strcmp(table, "gateways"))
        visit_gateways(forwarding, within, visit, context);
    else if (!strcmp(table, "egress"))
        visit_egress(forwarding, visit, context);
    else if (!strcmp(table, "status"))
        visit(context, status_row(forwarding));
    else if (!strcmp(table, "peers"))
        for (size_t i = 0; i < speaker->config->peer_count; i++)
            visit(context, peer_row(&speaker->peers[i]));
    else
        return false;
    return true;
}
