/* Probes through the gateways of remote sites, and says which of them work. */
#ifndef ROUTER_GATEWAY_WATCH_H
#define ROUTER_GATEWAY_WATCH_H

#include "router/gateway_config.h"
#include "router/pinger.h"

/* It bounds the probes, of which each gets two an interval. */
#define MOST_GATEWAYS 256

/* The better ones last. Only those from SILENT on carry traffic. */
enum gateway_state {
    GATEWAY_UNREACHABLE, /* we have no way into its tunnel */
    GATEWAY_UNKNOWN,     /* it has never answered */
    GATEWAY_SILENT,
    GATEWAY_CUT_OFF, /* it answers, but its site does not through it */
    GATEWAY_HEALTHY,
};

enum { TO_ENDPOINT, TO_SITE, PROBE_KINDS };

struct gateway_probe {
    struct ping ping; /* with no target, it is not sent */
    uint64_t sent, received;
    uint32_t streak;         /* of rounds that speak against `is_good` */
    bool is_out, is_back;    /* in this round */
    bool is_good, was_heard; /* the second: ever */
};

struct remote_gateway {
    struct address endpoint;
    uint64_t secret;
    bool is_listed;       /* by some route, since the last sweep */
    uint8_t target_depth; /* the length of the prefix that gave its site's target */
    enum gateway_state state;
    struct gateway_probe probes[PROBE_KINDS];
    struct ping wanted[PROBE_KINDS]; /* from the next sweep on */
};

/* Set the first four, and zero the rest. */
struct gateway_watch {
    const struct ingress_config *config;
    struct netlink *netlink;
    void (*changed)(void *context); /* some gateway's state */
    void *context;

    struct pinger *pinger;
    struct event *timer;
    struct table gateways;
    uint64_t round;
    struct log_limit log;
};

/* A watch that is not started sends nothing. Call gateway_watch_stop in any case. */
bool gateway_watch_start(struct gateway_watch *watch, struct event_base *loop, struct error *error);
void gateway_watch_stop(struct gateway_watch *watch);

/* NULL if it is not there. */
struct remote_gateway *gateway_watch_find(const struct gateway_watch *watch,
                                          const struct address *endpoint);

/* Marks it as listed, and adds it if need be; NULL if there are too many. Then set `wanted`. */
struct remote_gateway *gateway_watch_list(struct gateway_watch *watch,
                                          const struct address *endpoint);

/* Forgets those that have not been listed, and aims the probes of the others. */
void gateway_watch_sweep(struct gateway_watch *watch);

const char *gateway_state_name(enum gateway_state state);

#endif
