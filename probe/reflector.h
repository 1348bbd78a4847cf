/*
 * A STAMP session-reflector on all of the host's Ethernet interfaces, in a thread of its own.
 * It captures requests, because a host drops an SRH before any socket sees it.
 */
#ifndef PROBE_REFLECTOR_H
#define PROBE_REFLECTOR_H

#include "probe/fence.h"

#define DEFAULT_REFLECT_RATE 10000

struct reflector_settings {
    struct prefix_list allowed;
    uint32_t rate; /* replies a second, over all senders; at least 1 */
    uint16_t udp_port;
    bool is_port_held;  /* by the caller */
    struct fence fence; /* a return path beyond it is not followed */
};

/*
 * While a socket has the port, the kernel sends no ICMP error for a request. A reflector tries for
 * one itself; this is for a caller that is about to give up its privileges. Returns it, or -1.
 */
int reflector_hold_port(struct reflector_settings *settings);

/* Copies the settings. It is capturing by the time this returns, and its thread takes no signal. */
struct reflector *reflector_start(const struct reflector_settings *settings, struct error *error);

/* Allows these besides the settings' own, in place of the last call's. For any thread. */
void reflector_allow(struct reflector *reflector, const struct prefix_list *more);

/* Takes NULL. */
void reflector_stop(struct reflector *reflector);

#endif
