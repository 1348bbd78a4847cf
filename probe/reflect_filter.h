/* The capture filter that spares the reflector the host's other traffic. */
#ifndef PROBE_REFLECT_FILTER_H
#define PROBE_REFLECT_FILTER_H

#include "probe/reflect_prefixes.h"

/* In pcap's language. The caller frees it. */
char *reflect_filter(const uint8_t own_mac[static MAC_LENGTH], uint16_t udp_port,
                     const struct prefix_set *own_addresses);

#endif
