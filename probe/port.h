/* One interface's raw socket for sending and libpcap ring for capturing. */
#ifndef PROBE_PORT_H
#define PROBE_PORT_H

#include <sys/socket.h>

#include <stdint.h>

#include "base/error.h"
#include "fabric/probe_limits.h"

struct port;

/* `wall_ns` is the kernel's timestamp of the frame. */
typedef void port_handler(void *context, const uint8_t *frame, size_t length, int64_t wall_ns);

/* Fails, saying what to do, if the process lacks CAP_NET_RAW. */
bool port_check_privilege(struct error *error);

/* Captures incoming frames that pass the pcap filter, whole up to `largest` bytes after Ethernet's.
 */
struct port *port_open(const char *interface, const char *filter, uint32_t largest,
                       struct error *error);
void port_close(struct port *port);

/* At most MAX_PACKET; 0 if there is no such interface. */
uint32_t interface_mtu(const char *interface);

/* Readable while the ring holds frames. */
int port_descriptor(const struct port *port);

/* Returns how many of the messages went out. If none did, errno says why the first did not. */
uint32_t port_send(struct port *port, struct mmsghdr *messages, uint32_t count);

/* Hands over what the ring holds, and adds to `drops` what it had no room for. Never waits. */
bool port_drain(struct port *port, port_handler *handle, void *context, uint64_t *drops,
                struct error *error);

/* The same for up to `most` frames, so that it ends however fast they come. */
bool port_drain_some(struct port *port, int most, port_handler *handle, void *context,
                     uint64_t *drops, struct error *error);

/* Frames that arrive during the change may be missed. */
bool port_change_filter(struct port *port, const char *filter, struct error *error);

#endif
