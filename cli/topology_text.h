/* A topology as tables for people, or as a topology file. */
#ifndef CLI_TOPOLOGY_TEXT_H
#define CLI_TOPOLOGY_TEXT_H

#include "fabric/topology.h"

void print_topology(const struct topology *topology, bool as_json);

#endif
