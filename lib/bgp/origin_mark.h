/*
 * Says which router a route comes from, and what it is to that router. AS paths cannot, where
 * switches share an AS. It is a Route Origin extended community, ROUTER-ID:KIND (RFC 4360).
 */
#ifndef BGP_ORIGIN_MARK_H
#define BGP_ORIGIN_MARK_H

#include <stdbool.h>
#include <stdint.h>

#define ROUTE_ORIGIN_BY_ADDRESS UINT64_C(0x0103)

enum origin_kind { ORIGIN_UNMARKED, ORIGIN_LOOPBACK = 8670, ORIGIN_ANYCAST, ORIGIN_SERVERS };

struct origin_mark {
    uint32_t router_id;
    enum origin_kind kind;
};

static inline uint64_t origin_mark_community(struct origin_mark mark)
{
    return ROUTE_ORIGIN_BY_ADDRESS << 48 | (uint64_t)mark.router_id << 16 | mark.kind;
}

/* Leaves the mark alone if the community is none. */
static inline bool origin_mark_read(uint64_t community, struct origin_mark *mark)
{
    unsigned kind = community & UINT16_MAX;
    if (community >> 48 != ROUTE_ORIGIN_BY_ADDRESS || kind < ORIGIN_LOOPBACK ||
        kind > ORIGIN_SERVERS)
        return false;
    *mark = (struct origin_mark){(uint32_t)(community >> 16), kind};
    return true;
}

#endif
