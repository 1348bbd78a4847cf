#include "router/gateway_watch.h"

#include <event2/util.h>
#include <string.h>

#include "base/memory.h"
#include "label/interfaces.h"

/* A gateway takes so many times longer to come back than to be dropped. */
#define RETURN_FACTOR 3
#define MOST_LATENESS (2 * SECOND)

const char *gateway_state_name(enum gateway_state state)
{
    static const char *const names[] = {"unreachable", "unknown", "silent", "cut-off", "healthy"};
    return names[state];
}

struct remote_gateway *gateway_watch_find(const struct gateway_watch *watch,
                                          const struct address *endpoint)
{
    return table_find(&watch->gateways, endpoint, sizeof *endpoint, 0);
}

static enum gateway_state state_of(const struct remote_gateway *gateway)
{
    const struct gateway_probe *own = &gateway->probes[TO_ENDPOINT],
                               *site = &gateway->probes[TO_SITE];
    if (!own->ping.way.hop.interface)
        return GATEWAY_UNREACHABLE;
    if (site->ping.target.family ? site->is_good : own->is_good)
        return GATEWAY_HEALTHY;
    return own->is_good                        ? GATEWAY_CUT_OFF
           : own->was_heard || site->was_heard ? GATEWAY_SILENT
                                               : GATEWAY_UNKNOWN;
}

/* True if it has changed. */
static bool update_state(struct gateway_watch *watch, struct remote_gateway *gateway)
{
    enum gateway_state before = gateway->state;
    gateway->state = state_of(gateway);
    if (gateway->state == before || gateway->state == GATEWAY_UNKNOWN)
        return gateway->state != before;
    if (log_limit_allows(&watch->log))
        (gateway->state == GATEWAY_HEALTHY ? log_info : log_warning)(
            "gateway %s is %s", address_format(&gateway->endpoint).text,
            gateway_state_name(gateway->state));
    return true;
}

static void on_reply(void *context, const struct address *from, const struct ping_token *token)
{
    struct gateway_watch *watch = context;
    struct remote_gateway *gateway = gateway_watch_find(watch, &token->gateway);
    uint64_t most_rounds = (uint64_t)(MOST_LATENESS / watch->config->interval_ns);
    if (!gateway || token->secret != gateway->secret || token->kind >= PROBE_KINDS ||
        watch->round - token->round > most_rounds)
        return;
    struct gateway_probe *probe = &gateway->probes[token->kind];
    if (!address_equal(from, &probe->ping.target))
        return;
    probe->received++;
    probe->is_back = true;
}

/* Rounds are counted, and not time, so that a stall of our own costs no gateway. */
static void judge(const struct gateway_watch *watch, struct gateway_probe *probe)
{
    uint32_t needed = probe->is_good     ? watch->config->misses
                      : probe->was_heard ? RETURN_FACTOR * watch->config->misses
                                         : 1;
    if (probe->is_out)
        probe->streak = probe->is_back == probe->is_good ? 0 : probe->streak + 1;
    if (probe->streak >= needed) {
        probe->is_good = !probe->is_good;
        probe->streak = 0;
    }
    probe->was_heard |= probe->is_good;
    probe->is_out = probe->is_back = false;
}

/* Traffic would be lost to a neighbour that has no MAC address, so that counts as a miss. */
static void send_probe(struct gateway_watch *watch, struct remote_gateway *gateway, uint8_t kind)
{
    struct gateway_probe *probe = &gateway->probes[kind];
    struct ping ping = probe->ping;
    if (!ping.way.hop.interface || !ping.source.family)
        return;
    struct ping_token token = {gateway->endpoint, kind, gateway->secret, watch->round};
    bool has_mac =
        ping.way.kind == OVERLAY_VXLAN || neighbour_ask(watch->netlink, &ping.way.hop, ping.mac);
    probe->is_out = !has_mac || pinger_send(watch->pinger, &ping, &token);
    probe->sent += probe->is_out;
}

static void on_round(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct gateway_watch *watch = context;
    bool has_changed = false;
    pinger_listen(watch->pinger);
    watch->round++;
    for (size_t slot = 0; slot < watch->gateways.slots; slot++) {
        struct remote_gateway *gateway = watch->gateways.items[slot];
        for (uint8_t kind = 0; gateway && kind < PROBE_KINDS; kind++) {
            judge(watch, &gateway->probes[kind]);
            send_probe(watch, gateway, kind);
        }
        has_changed |= gateway && update_state(watch, gateway);
    }
    /* From now, so that each round has its whole time. */
    struct timeval interval = timeval_from_ns(watch->config->interval_ns);
    event_base_update_cache_time(event_get_base(watch->timer));
    event_add(watch->timer, &interval);
    if (has_changed)
        watch->changed(watch->context);
}

struct remote_gateway *gateway_watch_list(struct gateway_watch *watch,
                                          const struct address *endpoint)
{
    struct remote_gateway *gateway = gateway_watch_find(watch, endpoint);
    if (!gateway && watch->gateways.count == MOST_GATEWAYS) {
        if (log_limit_allows(&watch->log))
            log_warning("left out the gateway %s: there are more than %d",
                        address_format(endpoint).text, MOST_GATEWAYS);
        return NULL;
    }
    if (!gateway) {
        gateway = xcalloc(1, sizeof *gateway);
        gateway->endpoint = *endpoint;
        evutil_secure_rng_get_bytes(&gateway->secret, sizeof gateway->secret);
        table_add(&watch->gateways, gateway, endpoint, sizeof *endpoint);
    }
    if (!gateway->is_listed)
        memset(gateway->wanted, 0, sizeof gateway->wanted);
    gateway->is_listed = true;
    return gateway;
}

/* A VXLAN interface of this kind cannot ask for its neighbours' addresses. */
static void pin_neighbour(struct gateway_watch *watch, const struct ping *ping, bool stays)
{
    if (watch->pinger && ping->way.kind == OVERLAY_VXLAN)
        neighbour_pin(watch->netlink, &ping->way.hop, stays ? ping->mac : NULL);
}

static void forget(struct gateway_watch *watch, struct remote_gateway *gateway)
{
    pin_neighbour(watch, &gateway->probes[TO_ENDPOINT].ping, false);
    table_remove(&watch->gateways, gateway, &gateway->endpoint, sizeof gateway->endpoint);
    free(gateway);
}

static void aim(struct gateway_watch *watch, struct remote_gateway *gateway)
{
    if (gateway->wanted[TO_ENDPOINT].way.kind != OVERLAY_VXLAN)
        pin_neighbour(watch, &gateway->probes[TO_ENDPOINT].ping, false);
    for (size_t kind = 0; kind < PROBE_KINDS; kind++) {
        struct gateway_probe *probe = &gateway->probes[kind];
        if (!address_equal(&probe->ping.target, &gateway->wanted[kind].target))
            *probe = (struct gateway_probe){0};
        probe->ping = gateway->wanted[kind];
    }
    pin_neighbour(watch, &gateway->probes[TO_ENDPOINT].ping, true);
    update_state(watch, gateway);
    gateway->is_listed = false;
}

void gateway_watch_sweep(struct gateway_watch *watch)
{
    /* A removal may move another entry into the same slot. */
    const struct table *table = &watch->gateways;
    for (size_t slot = 0; slot < table->slots; slot++)
        while (table->items[slot] && !((struct remote_gateway *)table->items[slot])->is_listed)
            forget(watch, table->items[slot]);
    for (size_t slot = 0; slot < table->slots; slot++)
        if (table->items[slot])
            aim(watch, table->items[slot]);
}

bool gateway_watch_start(struct gateway_watch *watch, struct event_base *loop, struct error *error)
{
    if (!(watch->pinger = pinger_open(loop, on_reply, watch, error)))
        return false;
    watch->timer = allocated(evtimer_new(loop, on_round, watch));
    event_active(watch->timer, EV_TIMEOUT, 0);
    return true;
}

void gateway_watch_stop(struct gateway_watch *watch)
{
    gateway_watch_sweep(watch);
    table_free(&watch->gateways);
    if (watch->timer)
        event_free(watch->timer);
    pinger_close(watch->pinger);
}
