/* What the parts of the BGP codec share: address families, and what a session has agreed on. */
#ifndef BGP_PROTOCOL_H
#define BGP_PROTOCOL_H

#include <stdbool.h>
#include <stdint.h>

#define BGP_PORT 179
#define AS_TRANS 23456 /* stands in for a 4-byte AS number: RFC 6793 */

#define LINK_STATE_AFI 16388
#define LINK_STATE_SAFI 71

enum family { IPV4_UNICAST, IPV6_UNICAST, IPV4_LABELED, IPV6_LABELED, LINK_STATE, FAMILY_COUNT };

/* A bit for each family. */
typedef unsigned family_set;
#define ALL_FAMILIES ((1U << FAMILY_COUNT) - 1)
#define PREFIX_FAMILIES ((1U << LINK_STATE) - 1)

static inline family_set family_bit(enum family family)
{
    return 1U << family;
}

static inline bool family_in(family_set set, enum family family)
{
    return set & family_bit(family);
}

static inline bool family_is_labeled(enum family family)
{
    return family == IPV4_LABELED || family == IPV6_LABELED;
}

static inline bool family_is_ipv6(enum family family)
{
    return family == IPV6_UNICAST || family == IPV6_LABELED;
}

static inline enum family family_of(bool is_ipv6, bool is_labeled)
{
    return (enum family)(is_ipv6 + 2 * is_labeled);
}

static inline uint16_t family_afi(enum family family)
{
    return family == LINK_STATE ? LINK_STATE_AFI : family_is_ipv6(family) ? 2 : 1;
}

static inline uint8_t family_safi(enum family family)
{
    return family == LINK_STATE ? LINK_STATE_SAFI : family_is_labeled(family) ? 4 : 1;
}

/* FAMILY_COUNT for any other. */
static inline enum family family_from_wire(unsigned afi, unsigned safi)
{
    if (afi == LINK_STATE_AFI && safi == LINK_STATE_SAFI)
        return LINK_STATE;
    return (afi == 1 || afi == 2) && (safi == 1 || safi == 4) ? family_of(afi == 2, safi == 4)
                                                              : FAMILY_COUNT;
}

static inline const char *family_name(enum family family)
{
    static const char *const names[] = {"ipv4-unicast", "ipv6-unicast", "ipv4-labeled",
                                        "ipv6-labeled", "link-state"};
    return names[family];
}

/* How one end of a session reads and writes UPDATEs. */
struct dialect {
    family_set families;
    family_set receives_path_ids, sends_path_ids;
    family_set sends_ipv6_next_hop;    /* for IPv4 routes: RFC 8950 */
    uint8_t most_labels[FAMILY_COUNT]; /* that the other end takes; 0 without capability 8 */
    bool has_four_byte_as, is_external;
    bool may_lack_next_hop; /* in BMP, for routes whose next hop is IPv6 or the router itself */
};

#endif
