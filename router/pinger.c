#include "router/pinger.h"

#include <errno.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/mpls.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "bgp/tunnel.h"

#define HOP_LIMIT 64
#define ECHO_HEADER 8
#define IPV4_HEADER 20
#define TOKEN_LENGTH 34
#define ECHO_LENGTH (ECHO_HEADER + TOKEN_LENGTH)
#define VXLAN_HAS_VNI 0x08000000
#define DONT_FRAGMENT 0x4000
#define MOST_READS 1024 /* at a time, so that a flood of pings cannot hold up BGP */

/* Each pair is for IPv4 and IPv6; a kernel may lack the second. */
struct pinger {
    int frames, datagrams[2], replies[2];
    struct event *events[2];
    ping_listener *listener;
    void *context;
};

static uint32_t add_words(uint32_t sum, const void *bytes, size_t length)
{
    for (struct cursor in = cursor_over(bytes, length); in.left;)
        sum += cursor_u16(&in);
    return sum;
}

static void put_checksum(struct buffer *out, size_t start, size_t place, uint32_t sum)
{
    sum = add_words(sum, out->bytes + start, out->length - start);
    while (sum >> 16)
        sum = (sum & UINT16_MAX) + (sum >> 16);
    store_number((uint8_t *)out->bytes + start + place, ~sum, 2);
}

static void write_echo(struct buffer *out, const struct ping *ping, const struct ping_token *token)
{
    bool is_ipv6 = ping->target.family == AF_INET6;
    size_t start = out->length, width = address_length(&ping->target);
    if (is_ipv6) {
        buffer_number(out, UINT64_C(6) << 60 | ECHO_LENGTH << 16 | IPPROTO_ICMPV6 << 8 | HOP_LIMIT,
                      8);
    } else {
        buffer_number(out, 0x45U << 24 | (IPV4_HEADER + ECHO_LENGTH), 4);
        buffer_number(out, DONT_FRAGMENT, 4);
        buffer_number(out, HOP_LIMIT << 24 | IPPROTO_ICMP << 16, 4);
    }
    buffer_append(out, ping->source.bytes, width);
    buffer_append(out, ping->target.bytes, width);
    uint32_t sum = 0;
    if (is_ipv6)
        sum = add_words(ECHO_LENGTH + IPPROTO_ICMPV6, out->bytes + out->length - 2 * width,
                        2 * width);
    else
        put_checksum(out, start, 10, 0);

    start = out->length;
    buffer_number(out, (uint32_t)(is_ipv6 ? ICMP6_ECHO_REQUEST : ICMP_ECHO) << 24, 4);
    buffer_number(out, hash_bytes(&token->gateway, sizeof token->gateway), 2);
    buffer_number(out, token->round, 2);
    buffer_append(out, &token->gateway, sizeof token->gateway);
    buffer_number(out, token->kind, 1);
    buffer_number(out, token->secret, 8);
    buffer_number(out, token->round, 8);
    put_checksum(out, start, 2, sum);
}

static uint16_t ether_type(const struct ping *ping)
{
    return ping->way.hop.stack.depth         ? ETH_P_MPLS_UC
           : ping->target.family == AF_INET6 ? ETH_P_IPV6
                                             : ETH_P_IP;
}

static void write_wrapping(struct buffer *out, const struct ping *ping)
{
    static const uint8_t own_mac[MAC_LENGTH] = {0x02, 0, 0, 0, 0x91, 0x25};
    const struct label_stack *stack = &ping->way.hop.stack;
    if (ping->way.kind == OVERLAY_VXLAN) {
        buffer_number(out, VXLAN_HAS_VNI, 4);
        buffer_number(out, ping->way.vni << 8, 4);
        buffer_append(out, ping->mac, MAC_LENGTH);
        buffer_append(out, own_mac, MAC_LENGTH);
        buffer_number(out, ether_type(ping), 2);
    }
    for (uint32_t i = 0; i < stack->depth; i++)
        buffer_number(
            out, stack->labels[i] << 12 | (i + 1 == stack->depth ? MPLS_LS_S_MASK : 0) | HOP_LIMIT,
            4);
}

bool pinger_send(struct pinger *pinger, const struct ping *ping, const struct ping_token *token)
{
    struct buffer out = {0};
    write_wrapping(&out, ping);
    write_echo(&out, ping, token);
    ssize_t sent;
    if (ping->way.kind == OVERLAY_VXLAN) {
        struct socket_address to = address_to_socket(&ping->way.endpoint, VXLAN_PORT, 0);
        sent = sendto(pinger->datagrams[ping->way.endpoint.family == AF_INET6], out.bytes,
                      out.length, 0, &to.any, to.length);
    } else {
        struct sockaddr_ll to = {AF_PACKET, htons(ether_type(ping)), (int)ping->way.hop.interface,
                                 .sll_halen = MAC_LENGTH};
        memcpy(to.sll_addr, ping->mac, MAC_LENGTH);
        sent = sendto(pinger->frames, out.bytes, out.length, 0, (struct sockaddr *)&to, sizeof to);
    }
    bool had_room = sent >= 0 || (errno != EAGAIN && errno != ENOMEM);
    buffer_free(&out);
    return had_room;
}

/* Only IPv4's come with their IP header. */
static void take_reply(const struct pinger *pinger, const struct address *from, struct cursor in)
{
    if (from->family == AF_INET && in.left)
        cursor_take(&in, (size_t)4 * (*in.next & 0xf));
    bool is_reply = cursor_u8(&in) == (from->family == AF_INET ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY);
    cursor_take(&in, ECHO_HEADER - 1);
    if (!is_reply || in.failed || in.left != TOKEN_LENGTH)
        return;
    struct ping_token token;
    memcpy(&token.gateway, in.next, sizeof token.gateway);
    cursor_take(&in, sizeof token.gateway);
    token.kind = cursor_u8(&in);
    token.secret = cursor_number(&in, 8);
    token.round = cursor_number(&in, 8);
    pinger->listener(pinger->context, from, &token);
}

static void on_replies(evutil_socket_t fd, short events, void *context)
{
    (void)events;
    for (int i = 0; i < MOST_READS; i++) {
        uint8_t bytes[128];
        struct socket_address sender = {.length = sizeof sender.ipv6};
        ssize_t length = recvfrom(fd, bytes, sizeof bytes, 0, &sender.any, &sender.length);
        if (length < 0)
            return;
        struct address from = address_from_socket(&sender.any);
        take_reply(context, &from, cursor_over(bytes, (size_t)length));
    }
}

void pinger_listen(struct pinger *pinger)
{
    for (size_t i = 0; i < COUNT_OF(pinger->replies); i++)
        on_replies(pinger->replies[i], 0, pinger);
}

struct pinger *pinger_open(struct event_base *loop, ping_listener *listener, void *context,
                           struct error *error)
{
    int flags = SOCK_CLOEXEC | SOCK_NONBLOCK;
    struct pinger *pinger = xcalloc(1, sizeof *pinger);
    pinger->listener = listener;
    pinger->context = context;
    pinger->datagrams[1] = socket(AF_INET6, SOCK_DGRAM | flags, 0);
    pinger->replies[1] = socket(AF_INET6, SOCK_RAW | flags, IPPROTO_ICMPV6);
    pinger->datagrams[0] = socket(AF_INET, SOCK_DGRAM | flags, 0);
    pinger->replies[0] = socket(AF_INET, SOCK_RAW | flags, IPPROTO_ICMP);
    pinger->frames = socket(AF_PACKET, SOCK_DGRAM | flags, 0);
    if (pinger->datagrams[0] < 0 || pinger->replies[0] < 0 || pinger->frames < 0) {
        error_set(error, "cannot open the sockets that probe gateways, which need CAP_NET_RAW: %s",
                  strerror(errno));
        pinger_close(pinger);
        return NULL;
    }
    for (size_t i = 0; i < COUNT_OF(pinger->replies) && pinger->replies[i] >= 0; i++) {
        pinger->events[i] = allocated(
            event_new(loop, pinger->replies[i], EV_READ | EV_PERSIST, on_replies, pinger));
        event_add(pinger->events[i], NULL);
    }
    return pinger;
}

void pinger_close(struct pinger *pinger)
{
    if (!pinger)
        return;
    for (size_t i = 0; i < COUNT_OF(pinger->events); i++)
        if (pinger->events[i])
            event_free(pinger->events[i]);
    const int sockets[] = {pinger->frames, pinger->datagrams[0], pinger->datagrams[1],
                           pinger->replies[0], pinger->replies[1]};
    for (size_t i = 0; i < COUNT_OF(sockets); i++)
        if (sockets[i] >= 0)
            close(sockets[i]);
    free(pinger);
}
