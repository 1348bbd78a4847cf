/* What the eBPF program and its loader share. None of these has padding. */
#ifndef PROBE_FLOWLET_MAPS_H
#define PROBE_FLOWLET_MAPS_H

#include <linux/types.h>

#define FLOWLET_SLOTS 128
#define FLOWLET_MOST_LABELS 8
#define FLOWLET_MOST_HEADER 192 /* IPv6, and an SRH of nine */
#define IPV6_LENGTH 40

enum flowlet_unit { BY_FLOW, BY_FLOWLET, BY_PACKET };

struct flowlet_settings {
    __u64 gap_ns;
    __u32 unit, seed;
};

/* For a longest-prefix match. */
struct flowlet_key {
    __u32 bits;    /* the version's 32, and the prefix's length */
    __u32 version; /* 4 or 6 */
    __u8 address[16];
};

/* The number of each slot's way, or 0 for none. */
struct flowlet_slots {
    __u32 ways[FLOWLET_SLOTS];
};

enum flowlet_action { SEND_PLAIN, SET_LABELS, ENCAPSULATE, INSERT_SRH };

struct flowlet_way {
    __u32 interface, mtu, action;
    __u32 length;                     /* that the action writes */
    __u8 header[FLOWLET_MOST_HEADER]; /* label entries; or an IPv6 header and then an SRH */
};

#endif
