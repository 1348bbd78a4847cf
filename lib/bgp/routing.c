#include "bgp/routing.h"

#include <stdlib.h>

#include "base/memory.h"
#include "bgp/origin_mark.h"
#include "bgp/policy.h"
#include "bgp/prefix_sid.h"

static void on_flush(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    const struct speaker *speaker = context;
    for (size_t i = 0; i < speaker->config->peer_count; i++)
        if (speaker->peers[i].session)
            outbox_flush(speaker->peers[i].user);
}

/* Sending waits until the input at hand is read, so that changes are packed together. */
static void flush_soon(struct routing *routing)
{
    event_active(routing->flush, EV_TIMEOUT, 0);
}

static void tell_peers(struct routing *routing, const struct destination *destination,
                       bool has_new_best)
{
    const struct speaker *speaker = &routing->speaker;
    for (size_t i = 0; speaker->peers && i < speaker->config->peer_count; i++)
        if (speaker->peers[i].session)
            outbox_note(speaker->peers[i].user, destination, has_new_best);
    routing->changes++;
    flush_soon(routing);
}

static void announce_site(struct routing *routing)
{
    const struct speaker *speaker = &routing->speaker;
    for (uint32_t id = 0; id < routing->rib.id_count; id++) {
        const struct destination *destination = routing->rib.by_id[id];
        if (!destination || !site_holds(&routing->site, destination))
            continue;
        for (size_t i = 0; i < speaker->config->peer_count; i++)
            if (speaker->peers[i].session && speaker->peers[i].config->is_backbone)
                outbox_note(speaker->peers[i].user, destination, true);
    }
}

static void follow(struct routing *routing, struct rib_change change)
{
    if (!change.destination)
        return;
    routing->hooks.changed(routing->hooks.context, change.destination);
    tell_peers(routing, change.destination, change.has_new_best);
    if (site_note(&routing->site, &routing->rib, change.destination))
        announce_site(routing);
    rib_prune(&routing->rib, change.destination);
}

void routing_set_label(struct routing *routing, struct destination *destination, uint32_t label)
{
    destination->label = label;
    tell_peers(routing, destination, true);
}

void routing_reconsider(struct routing *routing)
{
    for (uint32_t id = 0; id < routing->rib.id_count; id++)
        if (routing->rib.by_id[id])
            follow(routing, rib_reconsider(&routing->rib, routing->rib.by_id[id]));
}

static void on_established(void *context, struct peer *peer)
{
    struct routing *routing = context;
    struct outbox *outbox = peer->user = xcalloc(1, sizeof *outbox);
    *outbox = (struct outbox){peer, &routing->rib, &routing->site,
                              .owes_end_of_rib = peer->dialect.families};
    outbox_note_all(outbox, peer->dialect.families);
    flush_soon(routing);
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        if (family_in(peer->dialect.families, family) && !own_next_hop(peer, family).family)
            log_warning("peer %s takes no IPv6 next hop for %s, and we have no IPv4 one; set "
                        "next_hop",
                        peer->config->name, family_name(family));
    routing->hooks.peers_changed(routing->hooks.context);
}

static void on_closed(void *context, struct peer *peer)
{
    struct routing *routing = context;
    outbox_free(peer->user);
    free(peer->user);
    peer->user = NULL;
    peer->route_count = 0;
    for (uint32_t id = 0; !routing->is_stopping && id < routing->rib.id_count; id++)
        if (routing->rib.by_id[id])
            follow(routing, rib_forget(&routing->rib, routing->rib.by_id[id], peer));
    if (!routing->is_stopping)
        routing->hooks.peers_changed(routing->hooks.context);
}

static void on_route(void *context, struct peer *peer, const struct route_change *received)
{
    struct routing *routing = context;
    struct route_change admitted = *received;
    struct attribute_view edited;
    import_route(peer, &admitted, &edited, &routing->scratch);
    struct rib_change change = rib_apply(&routing->rib, peer, &admitted);
    peer->route_count += (uint32_t)change.routes_added;
    follow(routing, change);
}

static void on_refresh(void *context, struct peer *peer, enum family family)
{
    outbox_note_all(peer->user, family_bit(family));
    flush_soon(context);
}

static void on_drained(void *context, struct peer *peer)
{
    (void)context;
    outbox_flush(peer->user);
}

/* Frees the value. */
static void add_attribute(struct buffer *out, uint8_t flags, uint8_t type, struct buffer *value)
{
    attribute_write(out,
                    &(struct attribute){flags, type, cursor_over(value->bytes, value->length)});
    buffer_free(value);
}

/* With no attributes it withdraws the route. */
static void apply_own(struct routing *routing, struct route_change change,
                      const struct buffer *others)
{
    struct attribute_view view = {.fields.local_pref = DEFAULT_LOCAL_PREF};
    if (others)
        view.others = cursor_over(others->bytes, others->length);
    change.attributes = others ? &view : NULL;
    follow(routing, rib_apply(&routing->rib, NULL, &change));
}

void routing_set_link_state(struct routing *routing, struct cursor nlri,
                            const struct buffer *attribute)
{
    struct buffer others = {0};
    if (attribute && attribute->length)
        attribute_write(&others,
                        &(struct attribute){OPTIONAL, LINK_STATE_ATTRIBUTE,
                                            cursor_over(attribute->bytes, attribute->length)});
    apply_own(routing, (struct route_change){LINK_STATE, {.link_state = nlri}, .index = NONE},
              attribute ? &others : NULL);
    buffer_free(&others);
}

void routing_set_discovery(struct routing *routing, const struct address *address,
                           const struct buffer *tunnels)
{
    const struct speaker_config *config = routing->speaker.config;
    struct buffer others = {0}, value = {0};
    buffer_number(&value, config->site.target, 8);
    buffer_number(
        &value, origin_mark_community((struct origin_mark){config->router_id, ORIGIN_LOOPBACK}), 8);
    add_attribute(&others, OPTIONAL | TRANSITIVE, EXTENDED_COMMUNITIES, &value);
    attribute_write(&others, &(struct attribute){OPTIONAL | TRANSITIVE, TUNNEL_ENCAPSULATION,
                                                 cursor_over(tunnels->bytes, tunnels->length)});
    for (int is_labeled = 0; is_labeled < 2; is_labeled++)
        apply_own(routing,
                  (struct route_change){family_of(address->family == AF_INET6, is_labeled),
                                        {host_prefix(address)},
                                        .index = NONE},
                  tunnels->length ? &others : NULL);
    buffer_free(&others);
}

static void originate(struct routing *routing, const struct network *network, bool is_labeled)
{
    const struct speaker_config *config = routing->speaker.config;
    struct buffer *others = &routing->scratch, value = {0};
    others->length = 0;
    enum origin_kind kind = network->is_anycast    ? ORIGIN_ANYCAST
                            : network->is_loopback ? ORIGIN_LOOPBACK
                                                   : ORIGIN_SERVERS;
    buffer_number(&value, origin_mark_community((struct origin_mark){config->router_id, kind}), 8);
    add_attribute(others, OPTIONAL | TRANSITIVE, EXTENDED_COMMUNITIES, &value);
    if (network->has_aigp) {
        buffer_number(&value, 0x01000b, 3); /* the TLV's type and length */
        buffer_number(&value, network->aigp, 8);
        add_attribute(others, OPTIONAL, AIGP, &value);
    }
    uint32_t index = is_labeled && !config->lacks_prefix_sid ? network->index : NONE;
    if (index != NONE) {
        prefix_sid_write(&value, 0, network->is_anycast ? NULL : &config->srgb);
        add_attribute(others, OPTIONAL | TRANSITIVE, PREFIX_SID, &value);
    }
    enum family family = family_of(network->prefix.address.family == AF_INET6, is_labeled);
    apply_own(routing, (struct route_change){family, {network->prefix}, .index = index}, others);
}

bool routing_start(struct routing *routing, struct event_base *loop,
                   const struct speaker_config *config, struct routing_hooks hooks,
                   struct error *error)
{
    static const struct speaker_hooks speaker_hooks = {on_established, on_closed, on_route,
                                                       on_refresh, on_drained};
    *routing = (struct routing){
        .hooks = hooks,
        .speaker = {config, loop, &speaker_hooks, routing, .logs_sessions = true},
        .rib = {config->most_paths, hooks.is_usable, hooks.context},
        .site = {&config->site},
        .flush = allocated(evtimer_new(loop, on_flush, &routing->speaker)),
    };
    if (!speaker_start(&routing->speaker, error))
        return false;
    for (size_t i = 0; i < 2 * config->network_count; i++)
        originate(routing, &config->networks[i / 2], i % 2);
    return true;
}

void routing_stop(struct routing *routing)
{
    routing->is_stopping = true;
    speaker_stop(&routing->speaker);
    rib_free(&routing->rib);
    site_free(&routing->site);
    event_free(routing->flush);
    buffer_free(&routing->scratch);
}
