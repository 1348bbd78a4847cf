/* What a router shows of itself, a JSON object a row: see spinewalk-bgp(1). */
#ifndef ROUTER_TABLES_H
#define ROUTER_TABLES_H

#include "router/forwarding.h"

/* Takes over the row. */
typedef void row_visitor(void *context, json_t *row);

/* False for an unknown table. `within` limits those that have prefixes, or is NULL. */
bool visit_table(struct forwarding *forwarding, const char *table, const struct prefix *within,
                 row_visitor *visit, void *context);

/* For the files that make rows. */
void put_numbers(json_t *row, const char *key, const uint32_t *numbers, uint32_t count);
json_t *tunnel_row(const char *site, const struct tunnel *tunnel);

#endif
