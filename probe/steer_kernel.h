/* Turns the chosen paths into routes, and into the maps of the eBPF program. */
#ifndef PROBE_STEER_KERNEL_H
#define PROBE_STEER_KERNEL_H

#include "label/programmer.h"
#include "probe/flowlet.h"
#include "probe/steer_host.h"

/* Starts zeroed, but for the first four. */
struct steer_kernel {
    bool is_dry;       /* it only looks, and warns of what would not work */
    bool uses_program; /* else it steers by routes alone */
    uint32_t metric;
    struct flowlets *flowlets; /* that program, unless it is dry; closed with it */
    struct programmer programmer;
    struct steer_host host;
    struct log_limit trouble_log;
    bool has_warned_of_hash[2]; /* for IPv4 and IPv6 */
};

/* Call steer_kernel_close whatever the outcome. That leaves the routes. */
bool steer_kernel_open(struct steer_kernel *kernel, struct error *error);
void steer_kernel_close(struct steer_kernel *kernel);

/* Fails if this kernel cannot steer that plane in this mode. */
bool steer_kernel_check(struct steer_kernel *kernel, enum plane plane, struct error *error);

/* Reads the kernel afresh. Apply the paths next. */
void steer_kernel_survey(struct steer_kernel *kernel);

/* What fails is logged, and left to the host's own routes until the next time. */
void steer_kernel_apply(struct steer_kernel *kernel, const struct steer_paths *paths);

#endif
