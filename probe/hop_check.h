/*
 * Tells a probe that took its planned path from one that was rerouted round a withdrawn link.
 *
 * SRv6 has one hop limit, so the count is exact. So it is for MPLS switches that copy the TTL
 * down as they pop (the uniform model of RFC 3443). Others, Linux among them, count each label
 * apart, and the reply shows at most the last segment. The stack's TTLs start in separate bands,
 * so a path's first reply tells which kind it crossed. On the second kind each label then gets
 * just the TTL that its segment needs, and a rerouted probe expires on the way.
 */
#ifndef PROBE_HOP_CHECK_H
#define PROBE_HOP_CHECK_H

#include <stdbool.h>
#include <stdint.h>

#define IP_TTL_SENT 255
#define INNER_LABEL_TTL 192
#define TOP_LABEL_TTL 96

enum hop_finding { HOPS_AS_PLANNED, HOPS_DETOURED, HOPS_COUNTED_BY_LABEL };

static inline enum hop_finding judge_hops(bool labelled, uint8_t switches, uint8_t ttl)
{
    if (labelled && ttl > TOP_LABEL_TTL)
        return HOPS_COUNTED_BY_LABEL;
    return ttl == (labelled ? TOP_LABEL_TTL : IP_TTL_SENT) - switches ? HOPS_AS_PLANNED
                                                                      : HOPS_DETOURED;
}

/*
 * Whether a probe for an egress peer came home straight from the border, as it does where that
 * falls back on its IP routes. The band shows what the way out took.
 */
static inline bool turned_at_border(bool labelled, uint8_t switches, uint8_t links_home,
                                    uint8_t ttl)
{
    int at_border = !labelled                ? IP_TTL_SENT - switches
                    : ttl <= TOP_LABEL_TTL   ? TOP_LABEL_TTL - switches
                    : ttl <= INNER_LABEL_TTL ? INNER_LABEL_TTL - 1
                                             : IP_TTL_SENT;
    /* A border may count a hop for its second SID; the way by the peer takes two. */
    return ttl == at_border - links_home || (!labelled && ttl == at_border - links_home - 1);
}

/* The last label's TTL may pass to the IP header, which the agent's switch still forwards. */
static inline uint8_t tight_label_ttl(uint8_t links, bool is_last)
{
    return (uint8_t)(links + 1 + is_last);
}

#endif
