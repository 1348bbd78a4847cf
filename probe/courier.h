/* The agent's talk with the collector, on a thread of its own so that probing never waits on it. */
#ifndef PROBE_COURIER_H
#define PROBE_COURIER_H

#include "fabric/assignment.h"
#include "fabric/report.h"

struct orders {
    uint64_t plan_id;
    int64_t interval_ns;
    unsigned report_version;
    struct prefix_list callers; /* whose probes to reflect */
    struct assignment assignment;
};

struct courier;

struct courier *courier_start(const char *name, const char *url, struct error *error);

/* Requests a stop and waits for the thread. False if the collector refused this agent. */
bool courier_end(struct courier *courier, struct error *error);

/* Orders that have come since the last call, or NULL. */
struct orders *courier_take_orders(struct courier *courier);
void orders_free(struct orders *orders);

/* What to add to monotonic time to get the collector's clock. Known once orders have come. */
int64_t courier_clock_offset(struct courier *courier);

/* Queues the report. While the collector is away the oldest make room for the newest. */
void courier_post(struct courier *courier, const struct report *report, unsigned version);

/* The paths of that plan at which the collector last asked to aim. The caller frees the list. */
struct id_list courier_aim(struct courier *courier, uint64_t plan_id);

#endif
