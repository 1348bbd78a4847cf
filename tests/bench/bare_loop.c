/*
 * The benchmark's ceiling: sendmmsg of one fixed SRv6 probe and libpcap counting the replies,
 * with no patching, checking or accounting. Runs on host A of one-hop.yaml.
 *
 * usage: bare-loop SECONDS immediate|blocks     prints round trips a second
 */
#include <netpacket/packet.h>
#include <pcap/pcap.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/units.h"
#include "probe/frame.h"
#include "probe/gateway.h"

#define BATCH 64
#define BATCHES_A_DRAIN 4

static size_t build_probe(struct gateway *gateway, uint8_t frame[static MAX_SMALL_FRAME])
{
    struct error error;
    struct assigned_uplink uplink = {0};
    struct segment segment = {0};
    struct assignment assignment = {
        PLANE_SRV6, .paths = &(struct assigned_path){.out.segment_count = 1}, .segments = &segment};
    struct frame_set frames = {&assignment};
    struct stamp_session session;
    if (!address_parse("2001:db8:a:1::2", AF_INET6, &uplink.address6, &error) ||
        !address_parse("2001:db8::1", AF_INET6, &segment.sid, &error) ||
        !gateway_find(&uplink, AF_INET6, &(struct gateway_choice){GATEWAY_PATIENCE}, gateway,
                      &error))
        log_fatal("%s", error.message);

    struct frame_ends ends = {
        .source = uplink.address6, .destination = uplink.address6, .udp_port = STAMP_PORT};
    memcpy(ends.own_mac, gateway->own_mac, MAC_LENGTH);
    memcpy(ends.gateway_mac, gateway->mac, MAC_LENGTH);
    if (!frame_set_add(&frames, &ends, &error) || !stamp_session_start(&session, &error))
        log_fatal("%s", error.message);
    size_t length =
        frame_write(&frames, &session, &(struct frame_order){.flow = {62000, 1}}, frame);
    stamp_session_end(&session);
    frame_set_free(&frames);
    return length;
}

static pcap_t *open_capture(const char *interface, bool immediate)
{
    char cause[PCAP_ERRBUF_SIZE];
    struct bpf_program program;
    int on = 1;
    pcap_t *capture = pcap_create(interface, cause);
    if (!capture)
        log_fatal("%s", cause);
    if (pcap_set_immediate_mode(capture, immediate) || pcap_set_timeout(capture, 1) ||
        pcap_set_snaplen(capture, MAX_SMALL_FRAME) || pcap_activate(capture) < 0 ||
        pcap_compile(capture, &program, "ip6[6] = 43", 1, PCAP_NETMASK_UNKNOWN) ||
        pcap_setfilter(capture, &program) || pcap_setnonblock(capture, 1, cause) ||
        setsockopt(pcap_fileno(capture), SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof on))
        log_fatal("%s", pcap_geterr(capture));
    pcap_freecode(&program);
    return capture;
}

// NOLINTNEXTLINE(readability-non-const-parameter): libpcap fixes the signature
static void ignore(u_char *user, const struct pcap_pkthdr *header, const u_char *frame)
{
    (void)user, (void)header, (void)frame;
}

int main(int argc, char **argv)
{
    struct error error;
    int64_t duration;
    if (argc != 3 || !parse_duration(argv[1], MILLISECOND, MINUTE, &duration, &error))
        log_fatal("usage: bare-loop SECONDS immediate|blocks");

    struct gateway gateway;
    uint8_t frame[MAX_SMALL_FRAME];
    struct iovec vector = {frame, build_probe(&gateway, frame)};
    struct mmsghdr messages[BATCH];
    for (size_t i = 0; i < BATCH; i++)
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &vector, .msg_iovlen = 1}};
    pcap_t *capture = open_capture(gateway.interface, strcmp(argv[2], "immediate") == 0);
    struct sockaddr_ll address = {.sll_family = AF_PACKET,
                                  .sll_ifindex = (int)gateway.interface_index};
    int sender = socket(AF_PACKET, SOCK_RAW, 0);
    if (sender < 0 || bind(sender, (struct sockaddr *)&address, sizeof address) != 0)
        log_fatal("cannot open a packet socket");

    int64_t replies = 0;
    for (int64_t end = monotonic_ns() + duration; monotonic_ns() < end;) {
        for (int i = 0; i < BATCHES_A_DRAIN; i++)
            sendmmsg(sender, messages, BATCH, 0);
        replies += pcap_dispatch(capture, -1, ignore, NULL);
    }
    printf("%.0f\n", (double)replies * SECOND / (double)duration);
    pcap_close(capture);
    return 0;
}
