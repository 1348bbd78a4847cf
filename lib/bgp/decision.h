/* The decision process: RFC 4271 section 9.1, RFC 4456, RFC 7311, and RFC 7938's multipath. */
#ifndef BGP_DECISION_H
#define BGP_DECISION_H

#include "bgp/rib.h"

/* Marks the chosen routes, up to `most_paths`, and moves the best to the front of the list. */
void choose_routes(struct bgp_route **routes, uint32_t most_paths);

#endif
