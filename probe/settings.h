/* How a host probes, as its user chose. */
#ifndef PROBE_SETTINGS_H
#define PROBE_SETTINGS_H

#include "probe/gateway.h"
#include "probe/leash.h"
#include "probe/variety.h"

#define DEFAULT_TIMEOUT (250 * MILLISECOND)

struct engine_settings {
    uint32_t rate; /* probes a second over all paths, or RATE_UNLIMITED */
    int64_t timeout_ns;
    int family;            /* under MPLS labels; AF_UNSPEC prefers IPv4 */
    struct address source; /* absent for the host's own address */
    uint16_t udp_port;
    bool skips_hop_check, encapsulates;
    struct classes classes;
    uint32_t large_size; /* at most the interface's MTU; 0 for no large probes */
    struct gateway_choice gateway;
    const struct leash *leash; /* or NULL */
};

#endif
