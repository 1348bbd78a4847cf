/* What the collector answers, apart from how HTTP carries it: see docs/collector.md. */
#ifndef COLLECTOR_API_H
#define COLLECTOR_API_H

#include "collector/history.h"
#include "collector/live_topology.h"

struct api {
    struct fleet *fleet;
    struct store *store;
    int64_t default_span_ms;
    struct live_topology *live;    /* NULL where the topology is a file's */
    const struct history *history; /* or NULL */
    uint64_t reports_stored, reports_refused;
    struct prober_counts prober;
};

struct answer {
    int status; /* HTTP's */
    json_t *body;
};

struct verdict_query {
    const char *window, *detect, *from, *to, *source, *destination, *explain;
};

/* Parameters that the request lacks are NULL. */
struct answer api_plan(struct api *api, int64_t now_ms, const char *agent, const char *addresses);
struct answer api_report(struct api *api, int64_t now_ms, const void *packed, size_t length);
struct answer api_verdict(struct api *api, int64_t now_ms, struct verdict_query query);
struct answer api_topology(struct api *api);
struct answer api_health(struct api *api);
struct answer api_refusal(int status, const char *cause);

/* In the Prometheus text format. */
void api_metrics(struct api *api, struct buffer *text);

#endif
