/* A path as keys of a line of a plan or of results. */
#ifndef FABRIC_PATH_JSON_H
#define FABRIC_PATH_JSON_H

#include <jansson.h>

#include "fabric/path.h"

/* Reads a list of names, and fails unless they are a path through the topology. */
bool walk_from_json(const struct topology *topology, const json_t *names, struct walk *walk,
                    struct error *error);

/* Adds "agent" and "hops"; "cable" if one is picked; and a spur's "return" and any "anycast". */
void put_path(json_t *object, const struct topology *topology, struct path path);

/* Adds "segment_links": how many links each segment spans. */
void put_segment_links(json_t *object, const struct topology *topology, struct path path);

/* Reads what those two add, if the line has it, for a walk whose hops are known. */
bool pinning_from_json(const struct topology *topology, const json_t *line, const char *plane,
                       struct walk *walk, struct error *error);

#endif
