/*
 * The rules that lose and damage packets. nftables knows nothing of MPLS or of an inner header, so
 * they match raw bits: "@nh,OFFSET,LENGTH" counts from the end of the Ethernet header, and "@th"
 * from the end of the outer IP header and its extensions.
 */
#include <math.h>
#include <net/ethernet.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/rng.h"
#include "contrib/lab/faults.h"

#define LOTTERY 1000000
#define LABEL_BITS 32
#define IPV4_BITS 160
#define IPV6_BITS 320
#define UDP_BITS 64

/* A flow's bucket is the low byte of its source port, so any 256 ports in a row fill each once. */
#define FLOW_BUCKETS 256

/* Two bytes of UDP payload that STAMP senders and reflectors leave zero: RFC 8762 section 4. */
#define DAMAGED_OFFSET 38

/* Where the UDP header is, in packets that the match selects. */
struct udp_place {
    const char *match, *base;
    unsigned offset;
};

typedef void udp_visitor(struct script *script, const struct udp_place *place, const char *detail);

static void visit_inner_ip(struct script *script, const char *outer, const char *base,
                           unsigned offset, udp_visitor *visit, const char *detail)
{
    char *ipv4 = xasprintf("%s %s,%u,8 0x45 %s,%u,8 17", outer, base, offset, base, offset + 9 * 8);
    char *ipv6 = xasprintf("%s %s,%u,8 & 0xf0 == 0x60 %s,%u,8 17", outer, base, offset, base,
                           offset + 6 * 8);
    visit(script, &(struct udp_place){ipv4, base, offset + IPV4_BITS}, detail);
    visit(script, &(struct udp_place){ipv6, base, offset + IPV6_BITS}, detail);
    free(ipv4);
    free(ipv6);
}

/* Selects packets with just so many labels. The caller frees it. */
static char *match_stack(unsigned depth)
{
    struct buffer stack = {0};
    buffer_printf(&stack, IS_LABELLED);
    for (unsigned i = 0; i < depth; i++) /* the bottom-of-stack bits */
        buffer_printf(&stack, " @nh,%u,8 & 1 == %d", i * LABEL_BITS + 16, i + 1 == depth);
    return stack.bytes;
}

/* No packet matches two of the places. */
static void visit_udp_places(struct script *script, udp_visitor *visit, const char *detail)
{
    visit(script, &(struct udp_place){"meta l4proto udp", "@th", 0}, detail);
    visit_inner_ip(script, "meta l4proto { 4, 41 }", "@th", 0, visit, detail);
    for (unsigned depth = 1; depth <= MAX_STACK_DEPTH; depth++) {
        char *stack = match_stack(depth);
        visit_inner_ip(script, stack, "@nh", depth * LABEL_BITS, visit, detail);
        free(stack);
    }
}

static char *lottery(double share)
{
    return xasprintf("numgen random mod %d <= %ld", LOTTERY, lround(fmax(share * LOTTERY, 1)) - 1);
}

/* The same for a link every time, and unrelated to another link's. */
static void list_flow_buckets(struct buffer *text, uint32_t link, double share)
{
    uint64_t wanted = (uint64_t)lround(fmax(share * FLOW_BUCKETS, 1));
    buffer_printf(text, "{");
    for (uint64_t bucket = 0; wanted; bucket++)
        if (scramble(((uint64_t)link + 1) * FLOW_BUCKETS + bucket) % (FLOW_BUCKETS - bucket) <
            wanted)
            buffer_printf(text, " %u%s", (unsigned)bucket, --wanted ? "," : " }");
}

static void lose_flows(struct script *script, const struct udp_place *place, const char *ending)
{
    script_rule(script, "%s %s,%u,8 %s", place->match, place->base, place->offset + 8, ending);
}

static void spare_other_classes(struct script *script, uint32_t dscp)
{
    script_rule(script, "meta protocol ip @nh,8,8 & 0xfc != %u accept", dscp << 2);
    script_rule(script, "meta protocol ip6 @nh,0,16 & 0x0fc0 != %u accept", dscp << 6);
    /* Linux clears a label's traffic class as it swaps it, so the header under the labels decides.
     */
    for (unsigned depth = 1; depth <= MAX_STACK_DEPTH; depth++) {
        char *stack = match_stack(depth);
        unsigned ip = depth * LABEL_BITS;
        script_rule(script, "%s @nh,%u,8 & 0xf0 == 0x40 @nh,%u,8 & 0xfc != %u accept", stack, ip,
                    ip + 8, dscp << 2);
        script_rule(script, "%s @nh,%u,8 & 0xf0 == 0x60 @nh,%u,16 & 0x0fc0 != %u accept", stack, ip,
                    ip, dscp << 6);
        free(stack);
    }
}

void script_loss(struct script *script, const struct fault *fault)
{
    const struct victims *victims = &fault->victims;
    char *draw = lottery(fault->share);
    script_spare_control_traffic(script);
    if (victims->larger_than != NONE)
        script_rule(script, "meta length <= %u accept",
                    victims->larger_than + (script->is_egress ? ETHER_HDR_LEN : 0));
    if (victims->dscp != NONE)
        spare_other_classes(script, victims->dscp);
    if (victims->flow_share > 0) {
        struct buffer ending = {0};
        list_flow_buckets(&ending, fault->link, victims->flow_share);
        buffer_printf(&ending, " %s drop", draw);
        visit_udp_places(script, lose_flows, ending.bytes);
        buffer_free(&ending);
    } else {
        script_rule(script, "%s drop", draw);
    }
    free(draw);
}

/* A raw write leaves the UDP checksum as it was, as a fault in a switch's memory would. */
static void damage(struct script *script, const struct udp_place *place, const char *draw)
{
    script_rule(script, "%s %s %s,%u,16 set 0xa55a", place->match, draw, place->base,
                place->offset + UDP_BITS + 8 * DAMAGED_OFFSET);
}

void script_corruption(struct script *script, double share)
{
    char *draw = lottery(share);
    script->rewrites = true;
    visit_udp_places(script, damage, draw);
    free(draw);
}
