/* The daemon that steers a host's traffic over the paths that the collector finds healthy. */
#ifndef PROBE_STEER_H
#define PROBE_STEER_H

#include "probe/steer_choice.h"
#include "probe/steer_feed.h"

enum steer_mode { STEER_ROUTES, STEER_FLOW, STEER_FLOWLET, STEER_PACKET };

struct steer_settings {
    struct steer_question question;
    struct steer_rules rules;
    enum steer_mode mode;
    enum srh_choice srh;
    uint32_t metric;
    int64_t gap_ns;
    int64_t stale_ns; /* for how long the last fresh answer is followed */
    bool is_dry;
    const char *user; /* to become; or NULL */
    /* After SIGHUP: gives a new client, or NULL to keep the old. */
    struct client *(*reconnect)(const void *context);
    const void *context;
};

/* Routes, unless this kernel's can push nothing and there is eBPF to do it. */
enum steer_mode steer_usual_mode(void);

/*
 * Takes over the client, gives up the privileges that it does not need, and runs until a stop is
 * requested. It leaves nothing in the kernel.
 */
bool steer_run(const struct steer_settings *settings, struct client *client, struct error *error);

#endif
