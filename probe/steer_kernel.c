#include "probe/steer_kernel.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

#define HOP_LIMIT 64
#define LEAST_IPV6_MTU 1280
#define LABEL_SHIFT 12

_Static_assert(FLOWLET_SLOTS == STEER_SLOTS && FLOWLET_MOST_LABELS == MAX_STACK_DEPTH &&
                   FLOWLET_MOST_HEADER == IPV6_LENGTH + MAX_SRH_LENGTH,
               "the eBPF program's limits are the others'");

/* One prefix of a destination. */
struct target {
    const struct steer_destination *to;
    const struct prefix *prefix;
    const struct own_hop *exits[STEER_SLOTS]; /* by path; NULL for one that cannot be taken */
};

static void note_trouble(struct steer_kernel *kernel, const struct error *error)
{
    if (log_limit_allows(&kernel->trouble_log))
        log_warning("%s", error->message);
}

static void describe_way(const struct steer_path *path, const struct own_hop *exit,
                         struct flowlet_way *way)
{
    *way = (struct flowlet_way){exit->interface, exit->mtu, SEND_PLAIN};
    for (uint32_t i = 0; i < path->stack.depth; i++, way->length += 4) {
        way->action = SET_LABELS;
        store_number(way->header + way->length, path->stack.labels[i] << LABEL_SHIFT, 4);
    }
    if (!path->sids.count)
        return;
    way->action = path->sids.is_inserted ? INSERT_SRH : ENCAPSULATE;
    way->header[6] = IPPROTO_ROUTING;
    way->header[7] = HOP_LIMIT;
    memcpy(way->header + 8, path->address6.bytes, 16);
    memcpy(way->header + 24, path->sids.items[0].bytes, 16);
    way->length = (uint32_t)srh_write(&path->sids, 0, way->header + IPV6_LENGTH) +
                  (path->sids.is_inserted ? 0 : IPV6_LENGTH);
}

static bool is_alike(const struct next_hop *a, const struct next_hop *b)
{
    return a->interface == b->interface && address_equal(&a->gateway, &b->gateway) &&
           a->sids == b->sids && memcmp(&a->stack, &b->stack, sizeof a->stack) == 0;
}

/*
 * The kernel lays next hops along its hash by weight, so one for each run of slots moves only the
 * flows whose slot moved. IPv6 refuses the same next hop twice. An SRH's tag can tell them apart;
 * without one they merge.
 */
static uint32_t lay_hops(const struct steer_kernel *kernel, const struct target *target,
                         struct next_hop *hops)
{
    uint32_t count = 0;
    for (uint32_t slot = 0; slot < STEER_SLOTS; slot++) {
        const struct steer_path *path = &target->to->paths[target->to->slots[slot]];
        const struct own_hop *exit = target->exits[target->to->slots[slot]];
        if (!exit)
            continue;
        struct next_hop hop = {exit->interface, exit->gateway, path->stack,
                               path->sids.count && !kernel->uses_program ? &path->sids : NULL};
        bool is_ipv6 = target->prefix->address.family == AF_INET6;
        uint32_t twin = count;
        while (twin && !is_alike(&hops[twin - 1], &hop))
            twin--;
        if (!twin || (twin < count && (!is_ipv6 || hop.sids))) {
            hop.tag = twin && is_ipv6 ? (uint16_t)(hops[twin - 1].tag + 1) : 0;
            hops[count++] = hop;
            twin = count;
        }
        hops[twin - 1].weight++;
    }
    return count;
}

/* It allows for paths that are out too, so that their return does not change it. */
static bool find_mtu(const struct steer_kernel *kernel, const struct target *target, uint32_t *mtu,
                     struct error *error)
{
    uint32_t least = UINT32_MAX, headers = 0;
    bool has_sids = false;
    for (uint32_t p = 0; p < target->to->path_count; p++) {
        struct flowlet_way way;
        if (!target->exits[p])
            continue;
        describe_way(&target->to->paths[p], target->exits[p], &way);
        has_sids |= target->to->paths[p].sids.count > 0;
        least = way.mtu < least ? way.mtu : least;
        headers = way.length > headers ? way.length : headers;
    }
    /* The kernel itself takes off what a route pushes. */
    *mtu = least - (kernel->uses_program && has_sids ? headers : 0);
    return least >= headers + (target->prefix->address.family == AF_INET6 ? LEAST_IPV6_MTU : 576) ||
           FAIL(error, "an MTU of %u leaves no room for %u bytes of segments", least, headers);
}

static bool find_exits(const struct steer_kernel *kernel, struct target *target,
                       struct error *error)
{
    const struct own_route *rival = steer_host_route(&kernel->host, target->prefix);
    if (rival && rival->least_metric <= kernel->metric)
        return FAIL(error, "this host has its own route to it, of metric %u (see --metric)",
                    rival->least_metric);
    for (uint32_t p = 0; p < target->to->path_count; p++) {
        const struct steer_path *path = &target->to->paths[p];
        struct prefix first = host_prefix(&path->sids.items[0]);
        if (path->sids.count && !kernel->uses_program && prefix_covers(target->prefix, &first))
            return FAIL(error, "it holds its own first SID, so its route would loop");
        if (!path->sids.count || path->address6.family)
            target->exits[p] = steer_host_exit(&kernel->host, path, target->prefix);
    }
    return true;
}

static void check_hash_policy(struct steer_kernel *kernel, int family)
{
    const char *version = family == AF_INET ? "ipv4" : "ipv6";
    bool *has_warned = &kernel->has_warned_of_hash[family == AF_INET6];
    if (*has_warned)
        return;
    *has_warned = true;
    char *path = xasprintf("/proc/sys/net/%s/fib_multipath_hash_policy", version);
    FILE *file = fopen(path, "re");
    if (file && fgetc(file) == '0')
        log_warning("net.%s.fib_multipath_hash_policy is 0, so all flows to one address take one "
                    "path; set it to 1 to spread them",
                    version);
    if (file)
        fclose(file);
    free(path);
}

static bool put_slots(struct steer_kernel *kernel, const struct target *target, struct error *error)
{
    __u32 numbers[STEER_SLOTS] = {0};
    struct flowlet_slots slots;
    for (uint32_t p = 0; p < target->to->path_count; p++) {
        struct flowlet_way way;
        if (!target->exits[p])
            continue;
        describe_way(&target->to->paths[p], target->exits[p], &way);
        if (!flowlets_add_way(kernel->flowlets, &way, &numbers[p], error))
            return false;
    }
    for (uint32_t slot = 0; slot < STEER_SLOTS; slot++)
        slots.ways[slot] = numbers[target->to->slots[slot]];
    return flowlets_put(kernel->flowlets, target->prefix, &slots, error);
}

static bool put_target(struct steer_kernel *kernel, struct target *target, struct error *error)
{
    struct next_hop hops[STEER_SLOTS];
    struct route route = {
        {.metric = kernel->metric, .prefix = *target->prefix, .is_steering = true}, hops};
    if (!find_exits(kernel, target, error))
        return false;
    route.next_hop_count = lay_hops(kernel, target, hops);
    if (!route.next_hop_count)
        return FAIL(error, "this host lacks the uplink's address, or a gateway to it there");
    if (!find_mtu(kernel, target, &route.mtu, error))
        return false;
    for (uint32_t p = target->to->path_count; p-- > 0;)
        route.source = target->exits[p] ? target->exits[p]->source : route.source;
    if (route.next_hop_count > 1 && !kernel->uses_program)
        check_hash_policy(kernel, target->prefix->address.family);
    if (kernel->is_dry)
        return true;
    programmer_put(&kernel->programmer, &route);
    return !kernel->flowlets || !programmer_has(&kernel->programmer, &route.key) ||
           put_slots(kernel, target, error);
}

/* The program sees only addresses, so it must be told where a narrower route of the host's wins. */
static void put_exceptions(struct steer_kernel *kernel, const struct prefix_list *networks)
{
    const struct table *routes = &kernel->host.routes;
    for (size_t slot = 0; networks->count && slot < routes->slots; slot++) {
        const struct own_route *own = routes->items[slot];
        if (!own || !prefix_list_covers(networks, &own->prefix))
            continue;
        struct route_key key = {
            .metric = kernel->metric, .prefix = own->prefix, .is_steering = true};
        struct error error;
        if (!programmer_has(&kernel->programmer, &key) &&
            !flowlets_put(kernel->flowlets, &own->prefix, &(struct flowlet_slots){0}, &error))
            note_trouble(kernel, &error);
    }
}

void steer_kernel_apply(struct steer_kernel *kernel, const struct steer_paths *paths)
{
    struct prefix_list networks = {0};
    programmer_begin_again(&kernel->programmer);
    for (size_t d = 0; d < paths->count; d++)
        for (size_t i = 0; i < paths->destinations[d].prefixes.count; i++) {
            struct target target = {&paths->destinations[d],
                                    &paths->destinations[d].prefixes.items[i]};
            struct error error;
            if (!put_target(kernel, &target, &error)) {
                error_prefix(&error, "cannot steer to %s", prefix_format(target.prefix).text);
                note_trouble(kernel, &error);
            } else if (!prefix_is_host(target.prefix)) {
                prefix_list_add(&networks, target.prefix);
            }
        }
    if (!kernel->is_dry)
        programmer_sweep(&kernel->programmer);
    if (kernel->flowlets) {
        put_exceptions(kernel, &networks);
        flowlets_sweep(kernel->flowlets);
    }
    free(networks.items);
}

void steer_kernel_survey(struct steer_kernel *kernel)
{
    struct error error;
    if (!steer_host_read(&kernel->host, kernel->programmer.netlink, &error) ||
        !programmer_survey(&kernel->programmer, &error))
        note_trouble(kernel, &error);
    if (kernel->flowlets)
        flowlets_survey(kernel->flowlets);
}

bool steer_kernel_check(struct steer_kernel *kernel, enum plane plane, struct error *error)
{
    struct netlink *netlink = kernel->programmer.netlink;
    if (kernel->is_dry)
        return true;
    if (plane == PLANE_MPLS)
        return fib_can_push_labels(netlink) ||
               FAIL(error, "this kernel's routes cannot push labels (the module is mpls_iptunnel)");
    return kernel->uses_program || fib_can_push_sids(netlink) ||
           FAIL(error, "this kernel's routes cannot push an SRH (CONFIG_IPV6_SEG6_LWTUNNEL); "
                       "--mode flow does without that");
}

bool steer_kernel_open(struct steer_kernel *kernel, struct error *error)
{
    kernel->programmer.steers = true;
    return programmer_open(&kernel->programmer, error);
}

void steer_kernel_close(struct steer_kernel *kernel)
{
    flowlets_close(kernel->flowlets);
    programmer_close(&kernel->programmer);
    steer_host_free(&kernel->host);
}
