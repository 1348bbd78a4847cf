/* The paths that ECMP can give traffic from one host to another. */
#ifndef CORRELATE_ROUTES_H
#define CORRELATE_ROUTES_H

#include "correlate/question.h"
#include "fabric/path.h"

/* From each of the source's uplinks to each of the destination's, as a set of paths. */
struct intern list_routes(const struct topology *topology, struct host_pair pair);

#endif
