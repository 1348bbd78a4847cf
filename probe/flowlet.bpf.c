/*
 * Chooses the path of each packet that leaves an uplink, by its flow, by its flowlet or afresh.
 *
 * For SRv6 it adds the headers. eBPF cannot tell the kernel's segmentation offload of labels, so
 * for MPLS a route pushes a stack, and this overwrites it with another as deep. A packet that it
 * cannot steer goes on unchanged.
 */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/in6.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/mpls.h>
#include <linux/pkt_cls.h>
#include <stdbool.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "probe/flowlet_maps.h"

#define GO_ON TC_ACT_UNSPEC /* to the interface's other filters */
#define PACKET_FAMILY 17
#define MOST_DRAWS 16
#define MOST_PACING_NS 1000000000
#define LABEL_BITS 0xfffff000U
#define FRAGMENT_BITS 0x3fff
#define FLOW_LABEL_BITS 0xfffff

struct flow {
    __u32 source[4], destination[4], ports, protocol;
};

struct flowlet {
    __u64 last_ns, draw;
};

#define MAP(name, kind, flags, most, key, value)                                                   \
    struct {                                                                                       \
        __uint(type, kind);                                                                        \
        __uint(map_flags, flags);                                                                  \
        __uint(max_entries, most);                                                                 \
        __uint(key_size, sizeof(key));                                                             \
        __uint(value_size, sizeof(value));                                                         \
    } name SEC(".maps") /* NOLINT(bugprone-macro-parentheses) */

MAP(settings, BPF_MAP_TYPE_ARRAY, 0, 1, __u32, struct flowlet_settings);
MAP(prefixes, BPF_MAP_TYPE_LPM_TRIE, BPF_F_NO_PREALLOC, 1 << 20, struct flowlet_key,
    struct flowlet_slots);
MAP(ways, BPF_MAP_TYPE_HASH, BPF_F_NO_PREALLOC, 1 << 18, __u32, struct flowlet_way);
MAP(flowlets, BPF_MAP_TYPE_LRU_HASH, 0, 1 << 16, struct flow, struct flowlet);

struct packet {
    struct flow flow;
    __u32 version, traffic_class;
    __u32 label_bytes, ip_bytes; /* of the headers */
    __u32 largest;               /* IP packet that will be on the wire, after any segmentation */
};

static __always_inline __u32 mix(__u32 value)
{
    value = (value ^ value >> 16) * 0x85ebca6bU;
    value = (value ^ value >> 13) * 0xc2b2ae35U;
    return value ^ value >> 16;
}

static __always_inline __u32 hash_flow(const struct flow *flow, __u32 seed)
{
    __u32 hash = mix(mix(seed ^ flow->ports) ^ flow->protocol);
    for (int i = 0; i < 4; i++)
        hash = mix(mix(hash ^ flow->source[i]) ^ flow->destination[i]);
    return hash;
}

static __always_inline bool skip_labels(struct __sk_buff *skb, struct packet *packet)
{
    for (__u32 i = 0; i < FLOWLET_MOST_LABELS; i++) {
        __u32 entry = 0;
        if (bpf_skb_load_bytes(skb, ETH_HLEN + 4 * i, &entry, sizeof entry))
            return false;
        packet->label_bytes = 4 * (i + 1);
        if (bpf_ntohl(entry) & MPLS_LS_S_MASK)
            return true;
    }
    return false;
}

/* False for what must go as it is: multicast, and IPv6 that has its own route or hop options. */
static __always_inline bool read_ip(struct __sk_buff *skb, __u32 at, struct packet *packet)
{
    struct iphdr ipv4 = {0};
    struct ipv6hdr ipv6 = {0};
    if (bpf_skb_load_bytes(skb, at, &ipv4, sizeof ipv4))
        return false;
    packet->version = ipv4.version;
    if (ipv4.version == 4) {
        packet->flow.source[0] = ipv4.saddr;
        packet->flow.destination[0] = ipv4.daddr;
        packet->flow.protocol = bpf_ntohs(ipv4.frag_off) & FRAGMENT_BITS ? 0 : ipv4.protocol;
        packet->traffic_class = ipv4.tos;
        packet->ip_bytes = 4U * ipv4.ihl;
        return bpf_ntohl(ipv4.daddr) < INADDR_UNSPEC_GROUP;
    }
    if (ipv4.version != 6 || bpf_skb_load_bytes(skb, at, &ipv6, sizeof ipv6))
        return false;
    __builtin_memcpy(packet->flow.source, &ipv6.saddr, 16);
    __builtin_memcpy(packet->flow.destination, &ipv6.daddr, 16);
    packet->flow.protocol = ipv6.nexthdr;
    packet->traffic_class = (__u32)ipv6.priority << 4 | ipv6.flow_lbl[0] >> 4;
    packet->ip_bytes = IPV6_LENGTH;
    return ipv6.daddr.s6_addr[0] != 0xff && ipv6.nexthdr != IPPROTO_ROUTING &&
           ipv6.nexthdr != IPPROTO_HOPOPTS;
}

static __always_inline bool read_packet(struct __sk_buff *skb, struct packet *packet)
{
    __u32 type = bpf_ntohs((__u16)skb->protocol);
    if (type == ETH_P_MPLS_UC ? !skip_labels(skb, packet) : type != ETH_P_IP && type != ETH_P_IPV6)
        return false;
    __u32 at = ETH_HLEN + packet->label_bytes;
    if (!read_ip(skb, at, packet))
        return false;
    __u8 words = 2 << 4; /* of a UDP header, as TCP would give them */
    __u32 protocol = packet->flow.protocol;
    if (protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP)
        bpf_skb_load_bytes(skb, at + packet->ip_bytes, &packet->flow.ports, 4);
    if (protocol == IPPROTO_TCP)
        bpf_skb_load_bytes(skb, at + packet->ip_bytes + 12, &words, 1);
    packet->largest =
        skb->gso_size ? packet->ip_bytes + 4U * (words >> 4) + skb->gso_size : skb->len - at;
    return true;
}

static __always_inline __u32 draw_by_flowlet(struct __sk_buff *skb, const struct flow *flow,
                                             __u64 gap_ns)
{
    /* A paced packet says when it is to leave. */
    __u64 now = bpf_ktime_get_ns(), due = skb->tstamp;
    now = due - now < MOST_PACING_NS ? due : now;
    struct flowlet fresh = {now, bpf_get_prandom_u32()};
    struct flowlet *known = bpf_map_lookup_elem(&flowlets, flow);
    if (!known) {
        bpf_map_update_elem(&flowlets, flow, &fresh, BPF_ANY);
        return (__u32)fresh.draw;
    }
    if (now > known->last_ns + gap_ns)
        known->draw = fresh.draw;
    if (now > known->last_ns)
        known->last_ns = now;
    return (__u32)known->draw;
}

/* The route has chosen the uplink and the depth of the stack, so this draws until a way fits. */
static __always_inline const struct flowlet_way *
choose(struct __sk_buff *skb, const struct flowlet_slots *slots, __u32 label_bytes, __u32 draw)
{
    for (int i = 0; i < MOST_DRAWS; i++, draw = mix(draw + 1)) {
        __u32 number = slots->ways[draw % FLOWLET_SLOTS];
        const struct flowlet_way *way = bpf_map_lookup_elem(&ways, &number);
        if (way && way->interface == skb->ifindex &&
            label_bytes == (way->action == SET_LABELS ? way->length : 0))
            return way;
    }
    return NULL;
}

static __always_inline int set_labels(struct __sk_buff *skb, const struct flowlet_way *way)
{
#pragma unroll
    for (__u32 at = 0; at < 4 * FLOWLET_MOST_LABELS; at += 4) {
        if (at >= way->length)
            break;
        __u32 entry = 0, label;
        __builtin_memcpy(&label, way->header + at, sizeof label);
        if (bpf_skb_load_bytes(skb, ETH_HLEN + at, &entry, sizeof entry))
            return TC_ACT_SHOT;
        entry = (entry & bpf_htonl(~LABEL_BITS)) | label;
        if (bpf_skb_store_bytes(skb, ETH_HLEN + at, &entry, sizeof entry, 0))
            return TC_ACT_SHOT;
    }
    return GO_ON;
}

/* After the IPv6 header, in pieces whose size the verifier can see. */
static __always_inline bool store_srh(struct __sk_buff *skb, const struct flowlet_way *way,
                                      __u32 length, __u8 next_header)
{
    __u8 start[8];
    __builtin_memcpy(start, way->header + IPV6_LENGTH, sizeof start);
    start[0] = next_header;
#pragma unroll
    for (__u32 at = IPV6_LENGTH + sizeof start; at < FLOWLET_MOST_HEADER; at += 16)
        if (at < IPV6_LENGTH + length &&
            bpf_skb_store_bytes(skb, ETH_HLEN + at, way->header + at, 16, 0))
            return false;
    return !bpf_skb_store_bytes(skb, ETH_HLEN + IPV6_LENGTH, start, sizeof start, 0);
}

/* The route's MTU has made room, so the segments of a GSO packet keep their size. */
static __always_inline int encapsulate(struct __sk_buff *skb, const struct flowlet_way *way,
                                       const struct packet *packet, __u32 hash)
{
    struct ipv6hdr outer;
    __be16 type = bpf_htons(ETH_P_IPV6);
    __be32 start = bpf_htonl(6U << 28 | packet->traffic_class << 20 | (hash & FLOW_LABEL_BITS));
    if (bpf_skb_adjust_room(skb, (__s32)way->length, BPF_ADJ_ROOM_MAC,
                            BPF_F_ADJ_ROOM_FIXED_GSO | BPF_F_ADJ_ROOM_ENCAP_L3_IPV6))
        return GO_ON;
    __builtin_memcpy(&outer, way->header, sizeof outer);
    __builtin_memcpy(&outer, &start, sizeof start);
    outer.payload_len = bpf_htons((__u16)(skb->len - ETH_HLEN - IPV6_LENGTH));
    bool ok = !bpf_skb_store_bytes(skb, 2 * ETH_ALEN, &type, sizeof type, 0) &&
              !bpf_skb_store_bytes(skb, ETH_HLEN, &outer, sizeof outer, 0) &&
              store_srh(skb, way, way->length - IPV6_LENGTH,
                        packet->version == 4 ? IPPROTO_IPIP : IPPROTO_IPV6);
    return ok ? GO_ON : TC_ACT_SHOT;
}

static __always_inline int insert_srh(struct __sk_buff *skb, const struct flowlet_way *way,
                                      const struct packet *packet)
{
    struct ipv6hdr own = {0};
    if (bpf_skb_load_bytes(skb, ETH_HLEN, &own, sizeof own) ||
        bpf_skb_adjust_room(skb, (__s32)way->length, BPF_ADJ_ROOM_NET, BPF_F_ADJ_ROOM_FIXED_GSO))
        return GO_ON;
    own.nexthdr = IPPROTO_ROUTING;
    own.payload_len = bpf_htons((__u16)(skb->len - ETH_HLEN - IPV6_LENGTH));
    __builtin_memcpy(&own.daddr, way->header + IPV6_LENGTH - 16, 16);
    bool ok =
        !bpf_skb_store_bytes(skb, ETH_HLEN, &own, sizeof own, 0) &&
        store_srh(skb, way, way->length, (__u8)packet->flow.protocol) &&
        !bpf_skb_store_bytes(skb, ETH_HLEN + IPV6_LENGTH + 8, packet->flow.destination, 16, 0);
    return ok ? GO_ON : TC_ACT_SHOT;
}

SEC("tc")
int spinewalk_steer(struct __sk_buff *skb)
{
    /* Probes come from packet sockets, and must keep the paths that they are to test. */
    const struct bpf_sock *sender = skb->sk;
    struct packet packet = {0};
    if ((sender && sender->family == PACKET_FAMILY) || !read_packet(skb, &packet))
        return GO_ON;
    struct flowlet_key key = {8 * (sizeof key - sizeof key.bits), packet.version, {0}};
    __builtin_memcpy(key.address, packet.flow.destination, sizeof key.address);
    __u32 first = 0;
    const struct flowlet_slots *slots = bpf_map_lookup_elem(&prefixes, &key);
    const struct flowlet_settings *set = bpf_map_lookup_elem(&settings, &first);
    if (!slots || !set)
        return GO_ON;

    __u32 hash = hash_flow(&packet.flow, set->seed), draw = hash;
    if (set->unit == BY_FLOWLET)
        draw = draw_by_flowlet(skb, &packet.flow, set->gap_ns);
    else if (set->unit == BY_PACKET)
        draw = bpf_get_prandom_u32();
    const struct flowlet_way *way = choose(skb, slots, packet.label_bytes, draw);
    if (!way || way->action == SEND_PLAIN)
        return GO_ON;
    if (way->action == SET_LABELS)
        return set_labels(skb, way);
    if (packet.largest + way->length > way->mtu ||
        skb->len - ETH_HLEN + way->length > IPV6_LENGTH + 0xffff)
        return GO_ON;
    return way->action == ENCAPSULATE ? encapsulate(skb, way, &packet, hash >> 8)
                                      : insert_srh(skb, way, &packet);
}
