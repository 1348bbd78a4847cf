/* What probes may be, by an agent's options or by a job's. */
#ifndef FABRIC_PROBE_LIMITS_H
#define FABRIC_PROBE_LIMITS_H

#define DEFAULT_RATE 1000
#define MOST_RATE 10000000
#define MAX_CLASSES 13

/* In bytes after the Ethernet header. */
#define LEAST_LARGE_SIZE 256
#define MAX_PACKET 9216

/* Of a path's probes, one in so many is large, has each padding, or is of each further class. */
#define LARGE_PERIOD 8
#define PADDING_PERIOD 32
#define CLASS_PERIOD 16

#endif
