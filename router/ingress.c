#include "router/ingress.h"

#include <string.h>

#include "base/json.h"
#include "label/interfaces.h"
#include "router/gateway_watch.h"
#include "router/tunnel_ways.h"

#define MOST_OF_ROUTE 16 /* gateways */
#define PAUSE (20 * MILLISECOND)
#define PAUSE_OVER_WORK 4

struct ingress {
    struct forwarding *forwarding;
    struct gateway_watch watch;
    struct table prefixes; /* whose routes have tunnels */
    struct event *due;
    int64_t work_ns; /* of the last refresh */
};

/* One gateway of one route. */
struct choice {
    struct tunnel tunnel;
    const struct remote_gateway *gateway; /* or NULL */
    struct overlay_hop way;
    enum gateway_state state;
};

struct choices {
    struct choice items[MOST_OF_ROUTE];
    uint32_t count;
    enum gateway_state best;
};

static struct cursor tunnels_of(const struct ingress *ingress, const struct prefix *prefix)
{
    return remote_tunnels(ingress->forwarding,
                          ruling_destination(&ingress->forwarding->routing.rib, prefix));
}

static struct ping ping_for(const struct ingress *ingress, const struct tunnel *tunnel,
                            struct overlay_hop way, const struct address *target)
{
    const struct ingress_config *config = ingress->watch.config;
    struct ping ping = {way, .source = target->family == AF_INET ? config->source : config->source6,
                        .target = *target};
    memcpy(ping.mac, tunnel->mac, MAC_LENGTH);
    return ping;
}

/* A gateway has one tunnel for us: of the first kind that we have a way into. */
static bool fits(const struct ping *own, const struct tunnel *tunnel)
{
    return own->way.kind == OVERLAY_VXLAN
               ? tunnel->has_vxlan && tunnel->vni == own->way.vni &&
                     !memcmp(tunnel->mac, own->mac, MAC_LENGTH)
               : tunnel->type == TUNNEL_MPLS || tunnel->type == TUNNEL_SR;
}

/* The longest of its prefixes that holds a target gives the one to probe through it. */
static void find_target(const struct ingress *ingress, const struct prefix *prefix,
                        const struct tunnel *tunnel, struct remote_gateway *gateway)
{
    const struct prefix_list *targets = &ingress->watch.config->targets;
    struct ping *site = &gateway->wanted[TO_SITE];
    for (size_t i = 0; i < targets->count; i++) {
        struct overlay_hop way = gateway->wanted[TO_ENDPOINT].way;
        if (!prefix_covers(prefix, &targets->items[i]) ||
            (site->target.family && prefix->length <= gateway->target_depth) ||
            !extend_way(ingress->forwarding, tunnel, prefix, &way))
            continue;
        *site = ping_for(ingress, tunnel, way, &targets->items[i].address);
        gateway->target_depth = prefix->length;
    }
}

static void list_gateways(struct ingress *ingress, const struct prefix *prefix, uint32_t device)
{
    struct cursor value = tunnels_of(ingress, prefix);
    for (struct tunnel tunnel; value.left && tunnel_read(&value, &tunnel);) {
        struct remote_gateway *gateway =
            tunnel.endpoint.family ? gateway_watch_list(&ingress->watch, &tunnel.endpoint) : NULL;
        if (!gateway)
            continue;
        struct ping *own = &gateway->wanted[TO_ENDPOINT];
        if (!own->way.hop.interface)
            *own = ping_for(ingress, &tunnel, way_to_endpoint(ingress->forwarding, &tunnel, device),
                            &tunnel.endpoint);
        if (fits(own, &tunnel))
            find_target(ingress, prefix, &tunnel, gateway);
    }
}

static struct choice weigh(const struct ingress *ingress, const struct prefix *prefix,
                           const struct tunnel *tunnel)
{
    struct choice choice = {*tunnel, gateway_watch_find(&ingress->watch, &tunnel->endpoint)};
    const struct ping *own = choice.gateway ? &choice.gateway->probes[TO_ENDPOINT].ping : NULL;
    if (!own || !fits(own, tunnel))
        return choice;
    choice.way = own->way;
    if (extend_way(ingress->forwarding, tunnel, prefix, &choice.way))
        choice.state = choice.gateway->state;
    return choice;
}

static int compare_choices(const void *left, const void *right)
{
    const struct choice *a = left, *b = right;
    return memcmp(&a->tunnel.endpoint, &b->tunnel.endpoint, sizeof a->tunnel.endpoint);
}

/* In a fixed order, so that a change of the best route alone does not move flows. */
static void choose(const struct ingress *ingress, const struct prefix *prefix,
                   struct choices *choices)
{
    struct cursor value = tunnels_of(ingress, prefix);
    choices->count = 0;
    choices->best = GATEWAY_SILENT;
    for (struct tunnel tunnel; value.left && tunnel_read(&value, &tunnel);) {
        struct choice choice = weigh(ingress, prefix, &tunnel);
        uint32_t place = 0;
        while (place < choices->count && compare_choices(&choices->items[place], &choice))
            place++;
        if (!tunnel.endpoint.family || place == MOST_OF_ROUTE ||
            (place < choices->count && choices->items[place].state >= choice.state))
            continue;
        choices->items[place] = choice;
        choices->count += place == choices->count;
        choices->best = choice.state > choices->best ? choice.state : choices->best;
    }
    qsort(choices->items, choices->count, sizeof *choices->items, compare_choices);
}

/* The best there are carry the traffic, however bad. With none, the plain BGP route does. */
static void program(const struct ingress *ingress, const struct prefix *prefix)
{
    struct choices choices;
    struct overlay_hop hops[MOST_OF_ROUTE];
    uint32_t count = 0;
    choose(ingress, prefix, &choices);
    for (uint32_t i = 0; i < choices.count; i++)
        if (choices.items[i].state == choices.best)
            hops[count++] = choices.items[i].way;
    overlay_put(&ingress->forwarding->overlay, prefix, hops, count);
}

void ingress_refresh(struct ingress *ingress)
{
    if (!ingress)
        return;
    int64_t start = monotonic_ns();
    const char *name = ingress->watch.config->device;
    struct interface_state device =
        *name ? interface_ask(ingress->forwarding->queries, name) : (struct interface_state){0};
    const struct table *prefixes = &ingress->prefixes;
    for (size_t slot = 0; slot < prefixes->slots; slot++)
        if (prefixes->items[slot])
            list_gateways(ingress, prefixes->items[slot], device.is_up ? device.index : 0);
    gateway_watch_sweep(&ingress->watch);
    for (size_t slot = 0; slot < prefixes->slots; slot++)
        if (prefixes->items[slot])
            program(ingress, prefixes->items[slot]);
    ingress->work_ns = monotonic_ns() - start;
}

static void on_due(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    ingress_refresh(context);
}

static void refresh_soon(void *context)
{
    struct ingress *ingress = context;
    struct timeval pause = timeval_from_ns(PAUSE + PAUSE_OVER_WORK * ingress->work_ns);
    if (!evtimer_pending(ingress->due, NULL))
        event_add(ingress->due, &pause);
}

/* Any route may be the way to an endpoint. */
void ingress_note(struct ingress *ingress, const struct destination *destination)
{
    if (!ingress)
        return;
    const struct prefix *prefix = &destination->key.prefix;
    struct prefix *known = table_find(&ingress->prefixes, prefix, sizeof *prefix, 0);
    bool has_tunnels = tunnels_of(ingress, prefix).left > 0;
    if (has_tunnels || ingress->prefixes.count)
        refresh_soon(ingress);
    if (has_tunnels && !known) {
        known = xcalloc(1, sizeof *known);
        *known = *prefix;
        table_add(&ingress->prefixes, known, prefix, sizeof *prefix);
    } else if (known && !has_tunnels) {
        overlay_put(&ingress->forwarding->overlay, prefix, NULL, 0);
        table_remove(&ingress->prefixes, known, prefix, sizeof *prefix);
        free(known);
    }
}

struct ingress *ingress_start(struct forwarding *forwarding, struct event_base *loop,
                              struct error *error)
{
    struct ingress *ingress = xcalloc(1, sizeof *ingress);
    *ingress = (struct ingress){
        forwarding,
        {&forwarding->config->ingress, forwarding->queries, refresh_soon, ingress},
        .due = allocated(evtimer_new(loop, on_due, ingress)),
    };
    if (!forwarding->programmer.netlink || gateway_watch_start(&ingress->watch, loop, error))
        return ingress;
    ingress_stop(ingress);
    return NULL;
}

void ingress_stop(struct ingress *ingress)
{
    if (!ingress)
        return;
    gateway_watch_stop(&ingress->watch);
    table_free(&ingress->prefixes);
    event_free(ingress->due);
    free(ingress);
}

static json_t *choice_row(const struct prefix *prefix, const struct choice *choice, bool is_used)
{
    json_t *row = tunnel_row("remote", &choice->tunnel);
    put_text(row, "prefix", prefix_format(prefix).text);
    put_text(row, "state", gateway_state_name(choice->state));
    json_object_set_new(row, "used", json_boolean(is_used));
    put_numbers(row, "labels", choice->way.hop.stack.labels, choice->way.hop.stack.depth);
    if (choice->gateway) {
        const struct gateway_probe *probes = choice->gateway->probes;
        const struct gateway_probe *farthest =
            &probes[probes[TO_SITE].ping.target.family ? TO_SITE : TO_ENDPOINT];
        put_address(row, "target", &farthest->ping.target);
        put_count(row, "sent", farthest->sent);
        put_count(row, "received", farthest->received);
    }
    return row;
}

static int compare_prefixes(const void *left, const void *right)
{
    return prefix_compare(left, right);
}

void visit_remote_gateways(struct ingress *ingress, const struct prefix *within, row_visitor *visit,
                           void *context)
{
    if (!ingress)
        return;
    /* So that the table is what the kernel has. */
    if (evtimer_pending(ingress->due, NULL))
        ingress_refresh(ingress);
    struct prefix *sorted = xcalloc(ingress->prefixes.count, sizeof *sorted);
    size_t count = 0;
    for (size_t slot = 0; slot < ingress->prefixes.slots; slot++) {
        const struct prefix *prefix = ingress->prefixes.items[slot];
        if (prefix && (!within || prefix_covers(within, prefix)))
            sorted[count++] = *prefix;
    }
    qsort(sorted, count, sizeof *sorted, compare_prefixes);
    for (size_t p = 0; p < count; p++) {
        struct choices choices;
        bool is_installed = overlay_has(&ingress->forwarding->overlay, &sorted[p]);
        choose(ingress, &sorted[p], &choices);
        for (uint32_t i = 0; i < choices.count; i++)
            visit(context, choice_row(&sorted[p], &choices.items[i],
                                      is_installed && choices.items[i].state == choices.best));
    }
    free(sorted);
}
