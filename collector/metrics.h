/* The collector's state in the Prometheus text format: docs/monitoring.md lists the metrics. */
#ifndef COLLECTOR_METRICS_H
#define COLLECTOR_METRICS_H

#include "collector/api.h"
#include "collector/exposition.h"
#include "collector/server.h"

/* What this collector alone knows. */
struct own_state {
    const json_t *labels; /* the operator's, or NULL */
    const json_t *outputs;
    bool is_correlating, has_bad_config;
    struct server_counts http;
};

/* All but those of each link. `status` is what api_status answered. */
void write_metrics(struct exposition *out, const struct api *api, const struct own_state *own,
                   struct answer status);

#endif
