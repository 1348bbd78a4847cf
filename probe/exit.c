#include "probe/exit.h"

#include <string.h>

#include "probe/frame.h"

/* Probing waits meanwhile. */
#define RECHECK_PATIENCE (20 * MILLISECOND)

int exit_family(enum plane plane, const struct assigned_uplink *uplink,
                const struct engine_settings *settings)
{
    if (plane == PLANE_SRV6)
        return AF_INET6;
    if (settings->family != AF_UNSPEC)
        return settings->family;
    if (settings->source.family != AF_UNSPEC)
        return settings->source.family;
    return uplink->address.family || !uplink->address6.family ? AF_INET : AF_INET6;
}

static const char *address_key(int family)
{
    return family == AF_INET ? "address" : "address6";
}

bool exit_open(struct exit *exits, uint32_t index, const struct assignment *assignment,
               const struct engine_settings *settings, const char *filter, struct error *error)
{
    const struct assigned_uplink *uplink = &assignment->uplinks[index];
    struct exit *exit = &exits[index];
    int family = exit_family(assignment->plane, uplink, settings);
    exit->ends.destination = family == AF_INET ? uplink->address : uplink->address6;
    exit->ends.source = settings->source.family ? settings->source : exit->ends.destination;
    exit->ends.udp_port = settings->udp_port;
    if (!exit->ends.destination.family)
        return FAIL(error,
                    "the topology gives this host no \"%s\" towards %s; give that uplink one, "
                    "there or in an --overlay file, or \"probe: false\"",
                    address_key(family), uplink->node);
    if (exit->ends.source.family != family)
        return FAIL(error, "--source must be an %s address here",
                    family == AF_INET ? "IPv4" : "IPv6");
    if (!gateway_find(uplink, family, &settings->gateway, &exit->gateway, error))
        return false;
    for (uint32_t u = 0; u < assignment->uplink_count; u++)
        if (exits[u].port && exits[u].gateway.interface_index == exit->gateway.interface_index)
            return FAIL(error, "the uplinks to %s and %s both lead out of %s; each needs its own",
                        assignment->uplinks[u].node, uplink->node, exit->gateway.interface);
    memcpy(exit->ends.own_mac, exit->gateway.own_mac, MAC_LENGTH);
    memcpy(exit->ends.gateway_mac, exit->gateway.mac, MAC_LENGTH);
    uint32_t mtu = interface_mtu(exit->gateway.interface);
    exit->large_size = (uint16_t)(settings->large_size < mtu ? settings->large_size : mtu);
    exit->port =
        port_open(exit->gateway.interface, filter,
                  exit->large_size > MAX_SMALL_FRAME ? exit->large_size : MAX_SMALL_FRAME, error);
    return exit->port != NULL;
}

bool exit_ends_to(const struct exit *exit, const struct assigned_reflector *reflector,
                  struct frame_ends *ends, struct error *error)
{
    *ends = exit->ends;
    ends->source = exit->ends.destination;
    ends->destination = ends->source.family == AF_INET ? reflector->address : reflector->address6;
    return ends->destination.family || FAIL(error, "the topology gives the host %s no \"%s\"",
                                            reflector->name, address_key(ends->source.family));
}

bool exit_check(const struct exit *exit, const struct assigned_uplink *uplink,
                const struct engine_settings *settings, struct error *error)
{
    struct gateway_choice choice = settings->gateway;
    choice.patience_ns = RECHECK_PATIENCE;
    struct gateway now;
    struct error unused;
    /* A gateway that has gone silent is the access link's fault, which the probes show. */
    return !gateway_find(uplink, exit->ends.destination.family, &choice, &now, &unused) ||
           memcmp(&now, &exit->gateway, sizeof now) == 0 ||
           FAIL(error, "%s or its gateway has changed, so lost probes are no evidence",
                exit->gateway.interface);
}
