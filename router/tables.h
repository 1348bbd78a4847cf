/* What a router shows of itself, a JSON object a row: see spinewalk-bgp(1). */
#ifndef ROUTER_TABLES_H
#define ROUTER_TABLES_H

#include "router/forwarding.h"

/* Takes over the row. */
typedef void row_visitor(void *context, json_t *row);

/* `table` is "peers", "routes", "labels" or "status". `within` limits the middle two, or is NULL.
 */
bool visit_table(struct forwarding *forwarding, const char *table, const struct prefix *within,
                 row_visitor *visit, void *context);

#endif
