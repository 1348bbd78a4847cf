/* State shared by the daemon and its routes; not for use outside them. */
#ifndef COLLECTOR_COLLECTOR_STATE_H
#define COLLECTOR_COLLECTOR_STATE_H

#include "base/clock.h"
#include "collector/collector.h"
#include "collector/long_poll.h"
#include "collector/private_redis.h"
#include "collector/store_alarm.h"

struct collector {
    const struct collector_setup *setup;
    struct collector_settings *settings;
    bool has_bad_config;
    struct event_base *loop;
    struct private_redis private_redis;
    struct store store;
    struct fleet_clock clock;
    struct lease lease;
    struct live_topology live;
    struct server *server;
    struct api api;
    struct waiters order_waiters, path_waiters;
    struct store_alarm store_alarm;

    /* A reload makes these anew. */
    struct patrols patrols;
    struct correlator correlator;
    struct dispatch dispatch;

    bool was_correlating, had_trouble;

    int64_t next_check_in_ns, next_upkeep_ns;
    struct log_limit trouble_log;
};

/* Its own clock serves until Redis has told the time. */
static inline int64_t collector_now_ms(const struct collector *collector)
{
    return collector->clock.set_ns ? fleet_clock_ms(&collector->clock, monotonic_ns())
                                   : wall_ns() / MILLISECOND;
}

#endif
