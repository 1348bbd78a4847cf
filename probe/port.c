#include "probe/port.h"

#include <errno.h>
#include <net/if.h>
#include <netpacket/packet.h>
#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"

/* Ethernet's header, and VLAN tags that a reply may carry though the probe did not. */
#define LINK_HEADERS 30

/*
 * A stalled sender sends nothing, so only what is on the wire can pile up; and a ring that outgrows
 * the processor's cache costs a tenth of the top rate.
 */
#define RING_FRAMES 640
#define LEAST_RING_BYTES (1 << 20)

struct port {
    char name[IF_NAMESIZE];
    int sender;
    pcap_t *capture;
    unsigned drops_seen;
    port_handler *handle;
    void *context;
};

/* Protocol 0 makes it a socket that only sends. */
static int open_sender(struct error *error)
{
    int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0 && errno == EPERM)
        error_set(error, "sending probes needs CAP_NET_RAW: run as root, or grant it once with "
                         "'setcap cap_net_raw+ep' on the spinewalk binary");
    else if (fd < 0)
        error_set(error, "cannot open a packet socket: %s", strerror(errno));
    return fd;
}

bool port_check_privilege(struct error *error)
{
    int fd = open_sender(error);
    if (fd >= 0)
        close(fd);
    return fd >= 0;
}

static bool bind_sender(struct port *port, uint32_t interface, struct error *error)
{
    struct sockaddr_ll address = {.sll_family = AF_PACKET, .sll_ifindex = (int)interface};
    port->sender = open_sender(error);
    return port->sender >= 0 &&
           (bind(port->sender, (struct sockaddr *)&address, sizeof address) == 0 ||
            FAIL(error, "cannot send on %s: %s", port->name, strerror(errno)));
}

static bool set_filter(pcap_t *capture, const char *expression)
{
    struct bpf_program program;
    if (pcap_compile(capture, &program, expression, 1, PCAP_NETMASK_UNKNOWN) != 0)
        return false;
    bool ok = pcap_setfilter(capture, &program) == 0;
    pcap_freecode(&program);
    return ok;
}

static bool open_capture(struct port *port, const char *filter, int snapshot, struct error *error)
{
    int ring_bytes = RING_FRAMES * snapshot;
    char cause[PCAP_ERRBUF_SIZE];
    pcap_t *capture = port->capture = pcap_create(port->name, cause);
    if (!capture)
        return FAIL(error, "cannot capture on %s: %s", port->name, cause);
    /* In immediate mode no reply waits unseen in a half-full block while its probe expires. */
    if (pcap_set_immediate_mode(capture, 1) || pcap_set_snaplen(capture, snapshot) ||
        pcap_set_buffer_size(capture,
                             ring_bytes > LEAST_RING_BYTES ? ring_bytes : LEAST_RING_BYTES) ||
        pcap_activate(capture) < 0 || !set_filter(capture, filter) ||
        pcap_setdirection(capture, PCAP_D_IN) || pcap_setnonblock(capture, 1, cause))
        return FAIL(error, "cannot capture on %s: %s", port->name, pcap_geterr(capture));

    /* Spares the kernel a copy of each probe sent. The filter does without it on old kernels. */
    int on = 1;
    setsockopt(pcap_fileno(capture), SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof on);
    return true;
}

uint32_t interface_mtu(const char *interface)
{
    struct ifreq request = {0};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", interface);
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    int mtu = fd >= 0 && ioctl(fd, SIOCGIFMTU, &request) == 0 ? request.ifr_mtu : 0;
    if (fd >= 0)
        close(fd);
    return mtu < MAX_PACKET ? (uint32_t)mtu : MAX_PACKET;
}

int port_descriptor(const struct port *port)
{
    return pcap_get_selectable_fd(port->capture);
}

struct port *port_open(const char *interface, const char *filter, uint32_t largest,
                       struct error *error)
{
    struct port *port = xcalloc(1, sizeof *port);
    snprintf(port->name, sizeof port->name, "%s", interface);
    if (bind_sender(port, if_nametoindex(interface), error) &&
        open_capture(port, filter, (int)largest + LINK_HEADERS, error))
        return port;
    port_close(port);
    return NULL;
}

void port_close(struct port *port)
{
    if (!port)
        return;
    if (port->capture)
        pcap_close(port->capture);
    if (port->sender >= 0)
        close(port->sender);
    free(port);
}

uint32_t port_send(struct port *port, struct mmsghdr *messages, uint32_t count)
{
    int sent = sendmmsg(port->sender, messages, count, 0);
    return sent < 0 ? 0 : (uint32_t)sent;
}

/*
 * Asked for nanoseconds, libpcap would have the kernel time every packet that the host receives.
 * So times come rounded down to a microsecond, and the middle of it is the best guess.
 */
// NOLINTNEXTLINE(readability-non-const-parameter): libpcap fixes the signature
static void on_frame(u_char *user, const struct pcap_pkthdr *header, const u_char *frame)
{
    const struct port *port = (const void *)user;
    int64_t wall = header->ts.tv_sec * SECOND + header->ts.tv_usec * MICROSECOND + MICROSECOND / 2;
    port->handle(port->context, frame, header->caplen, wall);
}

bool port_drain(struct port *port, port_handler *handle, void *context, uint64_t *drops,
                struct error *error)
{
    return port_drain_some(port, -1, handle, context, drops, error);
}

bool port_drain_some(struct port *port, int most, port_handler *handle, void *context,
                     uint64_t *drops, struct error *error)
{
    port->handle = handle;
    port->context = context;
    struct pcap_stat statistics;
    if (pcap_dispatch(port->capture, most, on_frame, (u_char *)port) < 0 ||
        pcap_stats(port->capture, &statistics) != 0)
        return FAIL(error, "capture on %s failed: %s", port->name, pcap_geterr(port->capture));
    *drops += statistics.ps_drop - port->drops_seen;
    port->drops_seen = statistics.ps_drop;
    return true;
}

bool port_change_filter(struct port *port, const char *filter, struct error *error)
{
    return set_filter(port->capture, filter) ||
           FAIL(error, "cannot filter on %s: %s", port->name, pcap_geterr(port->capture));
}
