/* Topology files: see spinewalk-topology(5), and for other programs' forms spinewalk-cabling(5). */
#ifndef FABRIC_TOPOLOGY_FILE_H
#define FABRIC_TOPOLOGY_FILE_H

#include <jansson.h>

#include "base/document.h"
#include "fabric/topology.h"

#define TOPOLOGY_VERSION 1

struct topology_source {
    const char *path;    /* of a file in any of the forms, or a folder of LLDP outputs */
    const char *overlay; /* a file that adds fields to its devices and cables, or NULL */
    /*
     * It only adds to what BGP shows, and so needs no "nodes": an address stands for the node that
     * has it. A host may name no switch, and then has no cable.
     */
    bool is_partial;
};

/* Both give NULL on bad input, with the file, line and cause. */
struct topology *topology_read_source(struct topology_source source, struct error *error);
struct topology *topology_from_document(struct document *document, bool is_partial,
                                        struct error *error);

static inline struct topology *topology_read(const char *path, struct error *error)
{
    return topology_read_source((struct topology_source){path}, error);
}

/* The forms that topology_read takes back. */
json_t *topology_json(const struct topology *topology);
void topology_write_dot(FILE *out, const struct topology *topology);

/* {"kind":"link","from":...,"to":...} with any port names, or {"kind":"node","node":...}. */
json_t *element_json(const struct topology *topology, uint32_t element);

/* The other way; NONE if the topology has no such thing. */
uint32_t element_from_json(const struct topology *topology, const json_t *json);

#endif
