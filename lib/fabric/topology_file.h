/* The topology file, in JSON or YAML: see spinewalk-topology(5). */
#ifndef FABRIC_TOPOLOGY_FILE_H
#define FABRIC_TOPOLOGY_FILE_H

#include <jansson.h>

#include "base/document.h"
#include "fabric/topology.h"

#define TOPOLOGY_VERSION 1

/* Both give NULL on bad input, with the file, line and cause. */
struct topology *topology_read(const char *path, struct error *error);
struct topology *topology_from_document(struct document *document, struct error *error);

/*
 * For a file that adds to what BGP shows. It needs no "nodes": an address stands for the node that
 * has it. A host may name no switch, and then has no cable.
 */
struct topology *topology_read_partial(const char *path, struct error *error);

/* The form that topology_read takes back. */
json_t *topology_json(const struct topology *topology);

/* {"kind":"link","from":...,"to":...} with any port names, or {"kind":"node","node":...}. */
json_t *element_json(const struct topology *topology, uint32_t element);

/* The other way; NONE if the topology has no such thing. */
uint32_t element_from_json(const struct topology *topology, const json_t *json);

#endif
