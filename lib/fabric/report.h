/* What one agent measured in one window, packed for HTTP and Redis: see docs/collector.md. */
#ifndef FABRIC_REPORT_H
#define FABRIC_REPORT_H

#include "base/buffer.h"
#include "fabric/results.h"

/* Version 1 has no jitter and no loss details. */
#define REPORT_VERSION 2

struct report {
    char agent[256];
    uint64_t plan_id;
    int64_t window_ms; /* its start, on the collector's clock */
    struct prober_counts prober;
    uint32_t path_count;
    struct path_counts *counts; /* in the order of the agent's plan */
};

/* Whether the agent tried to send, and could not at all. */
bool report_is_blocked(const struct report *report);

/* An agent packs the newest version that its collector reads. */
void report_pack(const struct report *report, unsigned version, struct buffer *packed);

/* Call report_free whatever the outcome. */
bool report_unpack(const void *bytes, size_t length, struct report *report, struct error *error);
void report_free(struct report *report);

#endif
