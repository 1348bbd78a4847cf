#include "router/egress.h"

#include "base/json.h"
#include "label/interfaces.h"

/* A link that can carry packets now. */
struct live_link {
    const struct egress_peer *peer;
    const struct egress_link *link;
    const struct peer *session; /* or NULL */
    uint32_t interface;
};

/* The links of one peer follow each other. */
struct live_links {
    struct live_link *items;
    size_t count, capacity;
};

static const struct peer *session_of(const struct forwarding *forwarding,
                                     const struct egress_peer *peer)
{
    return peer->session == NONE ? NULL : &forwarding->routing.speaker.peers[peer->session];
}

static struct bgp_node node_of(const struct live_link *live)
{
    return (struct bgp_node){live->peer->node.asn, live->session ? live->session->open.router_id
                                                                 : live->peer->node.router_id};
}

static struct live_links list_live_links(const struct forwarding *forwarding)
{
    const struct egress_config *config = &forwarding->config->egress;
    struct live_links list = {0};
    for (const struct egress_peer *peer = config->peers; peer < config->peers + config->count;
         peer++) {
        const struct peer *session = session_of(forwarding, peer);
        for (size_t l = 0; (!session || session->session) && l < peer->link_count; l++) {
            struct interface_state state =
                interface_ask(forwarding->queries, peer->links[l].interface);
            if (!state.is_up)
                continue;
            list.items =
                array_reserve(list.items, &list.capacity, list.count + 1, sizeof *list.items);
            list.items[list.count++] =
                (struct live_link){peer, &peer->links[l], session, state.index};
        }
    }
    return list;
}

/* A label that a static route has is left to that route. */
static void program_label(struct forwarding *forwarding, const struct live_links *list,
                          uint32_t label)
{
    struct next_hop hops[MAX_NEXT_HOPS];
    struct route route = {.key.label = label, .next_hops = hops};
    for (size_t i = 0; i < list->count && route.next_hop_count < MAX_NEXT_HOPS; i++) {
        const struct live_link *live = &list->items[i];
        if (live->link->sid.label == label || live->peer->sid.label == label ||
            live->peer->set.label == label)
            hops[route.next_hop_count++] = (struct next_hop){
                live->interface,
                live->link->address.family ? live->link->address : live->link->address6};
    }
    if (forwarding->programmer.netlink && !programmer_is_taken(&forwarding->programmer, label))
        programmer_put(&forwarding->programmer, &route);
}

static void program_sid(struct forwarding *forwarding, const struct live_links *list,
                        const struct address *sid)
{
    struct overlay_hop hops[MAX_NEXT_HOPS];
    uint32_t count = 0;
    for (size_t i = 0; i < list->count && count < MAX_NEXT_HOPS; i++) {
        const struct live_link *live = &list->items[i];
        if (address_equal(&live->link->sid.sid6, sid) ||
            address_equal(&live->peer->sid.sid6, sid) || address_equal(&live->peer->set.sid6, sid))
            hops[count++] =
                (struct overlay_hop){OVERLAY_END_X, {live->interface, live->link->address6}};
    }
    struct prefix prefix = host_prefix(sid);
    overlay_put(&forwarding->overlay, &prefix, hops, count);
}

struct announcing {
    struct routing *routing;
    struct bgp_node border;
    struct buffer nlri, attribute;
    struct intern announced;
};

/* Empties the two buffers. */
static void announce(struct announcing *announcing)
{
    uint32_t id;
    struct cursor nlri = cursor_over(announcing->nlri.bytes, announcing->nlri.length);
    if (intern_add(&announcing->announced, nlri.next, nlri.left, &id))
        routing_set_link_state(announcing->routing, nlri, &announcing->attribute);
    announcing->nlri.length = announcing->attribute.length = 0;
}

/* It is described by its only link, or else by the ends of its session. */
static void announce_session(struct announcing *announcing, const struct live_link *live)
{
    const struct egress_peer *peer = live->peer;
    struct peering peering = {announcing->border, node_of(live), .label = peer->sid.label,
                              .set_label = peer->set.label};
    if (peer->link_count == 1) {
        peering.address = live->link->address;
        peering.address6 = live->link->address6;
    }
    if (live->session) {
        const struct address *address = &live->session->config->address;
        peering.local = live->session->local.address;
        *(address->family == AF_INET ? &peering.address : &peering.address6) = *address;
    }
    peering_write_link(&announcing->nlri, &announcing->attribute, &peering);
    announce(announcing);
}

static void announce_link(struct announcing *announcing, const struct live_link *live)
{
    const struct egress_link *link = live->link;
    struct peering peering = {
        announcing->border,       node_of(live),
        .is_adjacency = true,     .link_id = live->interface,
        .address = link->address, .address6 = link->address6,
        .label = link->sid.label, .sid6 = link->sid.sid6,
    };
    peering_write_link(&announcing->nlri, &announcing->attribute, &peering);
    announce(announcing);
}

static bool is_first_of_peer(const struct live_links *list, size_t place)
{
    return !place || list->items[place - 1].peer != list->items[place].peer;
}

/* A link's own SID goes with that link instead. */
static void announce_sid(struct announcing *announcing, const struct live_links *list,
                         const struct address *sid)
{
    bool has_peers = false;
    peering_write_sid(&announcing->nlri, &announcing->attribute, announcing->border, sid);
    for (size_t i = 0; i < list->count; i++) {
        const struct egress_peer *peer = list->items[i].peer;
        bool is_set = address_equal(&peer->set.sid6, sid);
        if (!is_first_of_peer(list, i) || !(is_set || address_equal(&peer->sid.sid6, sid)))
            continue;
        peering_add_peer(&announcing->attribute, node_of(&list->items[i]), is_set);
        has_peers = true;
    }
    if (has_peers)
        announce(announcing);
    announcing->nlri.length = announcing->attribute.length = 0;
}

static void announce_all(struct forwarding *forwarding, const struct live_links *list)
{
    const struct router_config *config = forwarding->config;
    struct announcing announcing = {&forwarding->routing,
                                    {config->speaker.asn, config->speaker.router_id}};
    size_t length;
    for (size_t i = 0; i < list->count; i++) {
        const struct live_link *live = &list->items[i];
        if (is_first_of_peer(list, i))
            announce_session(&announcing, live);
        if (live->peer->link_count > 1 || live->link->sid.label || live->link->sid.sid6.family)
            announce_link(&announcing, live);
    }
    for (uint32_t id = 0; id < config->egress.sids.count; id++)
        announce_sid(&announcing, list, intern_key(&config->egress.sids, id, &length));
    for (uint32_t id = 0; id < forwarding->peerings.count; id++) {
        const void *nlri = intern_key(&forwarding->peerings, id, &length);
        if (intern_find(&announcing.announced, nlri, length) == NONE)
            routing_set_link_state(&forwarding->routing, cursor_over(nlri, length), NULL);
    }
    intern_free(&forwarding->peerings);
    forwarding->peerings = announcing.announced;
    buffer_free(&announcing.nlri);
    buffer_free(&announcing.attribute);
}

void egress_refresh(struct forwarding *forwarding)
{
    const struct egress_config *config = &forwarding->config->egress;
    struct live_links list = list_live_links(forwarding);
    size_t length;
    for (uint32_t id = 0; id < config->labels.count; id++)
        program_label(forwarding, &list,
                      *(const uint32_t *)intern_key(&config->labels, id, &length));
    for (uint32_t id = 0; id < config->sids.count; id++)
        program_sid(forwarding, &list, intern_key(&config->sids, id, &length));
    announce_all(forwarding, &list);
    free(list.items);
}

static void put_sid(const struct forwarding *forwarding, json_t *row, const char *label_key,
                    const char *sid_key, const struct peering_sid *sid)
{
    json_t *installed = json_object_get(row, "installed");
    struct prefix prefix = host_prefix(&sid->sid6);
    if (sid->label)
        put_count(row, label_key, sid->label);
    put_address(row, sid_key, &sid->sid6);
    if (sid->label && programmer_has(&forwarding->programmer, &(struct route_key){sid->label}))
        json_array_append_new(installed, json_string(label_key));
    if (overlay_has(&forwarding->overlay, &prefix))
        json_array_append_new(installed, json_string(sid_key));
}

static json_t *link_row(const struct forwarding *forwarding, const struct egress_peer *peer,
                        const struct egress_link *link)
{
    const struct peer *session = session_of(forwarding, peer);
    json_t *row = json_object();
    put_count(row, "asn", peer->node.asn);
    put_text(row, "session", session ? session->config->name : NULL);
    put_text(row, "interface", link->interface);
    put_address(row, "address", &link->address);
    put_address(row, "address6", &link->address6);
    put_text(row, "state",
             !interface_ask(forwarding->queries, link->interface).is_up ? "link-down"
             : session && !session->session                             ? "session-down"
                                                                        : "up");
    put_list(row, "installed");
    put_sid(forwarding, row, "label", "sid6", &peer->sid);
    put_sid(forwarding, row, "link_label", "link_sid6", &link->sid);
    put_sid(forwarding, row, "set_label", "set_sid6", &peer->set);
    return row;
}

void visit_egress(struct forwarding *forwarding, row_visitor *visit, void *context)
{
    const struct egress_config *config = &forwarding->config->egress;
    for (size_t p = 0; p < config->count; p++)
        for (size_t l = 0; l < config->peers[p].link_count; l++)
            visit(context, link_row(forwarding, &config->peers[p], &config->peers[p].links[l]));
}
