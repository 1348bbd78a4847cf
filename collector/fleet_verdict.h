/* The isolator's verdict on the fleet's evidence, with the doubts that only the collector has. */
#ifndef COLLECTOR_FLEET_VERDICT_H
#define COLLECTOR_FLEET_VERDICT_H

#include "collector/history.h"
#include "collector/live_topology.h"
#include "correlate/verdict_json.h"

json_t *fleet_verdict(const struct topology *topology, const struct evidence *evidence,
                      const struct verdict *judged, struct question question);

/* Adds what the state of BGP means for such a verdict, of which `span_ms` was asked. */
void verdict_add_bgp(json_t *verdict, const struct live_topology *live,
                     const struct evidence *evidence, int64_t span_ms);

#endif
