/* What follows from a set of paths and a topology, worked out once for the many uses of both. */
#ifndef FABRIC_PATH_INDEX_H
#define FABRIC_PATH_INDEX_H

#include "base/id_lists.h"
#include "fabric/path.h"

struct path_outline {
    uint32_t agent;
    uint16_t links;
    bool is_reflected;
    double delay_us; /* that the topology states for its cables */
};

struct path_index {
    uint64_t topology_serial;
    uint32_t path_count;
    struct path_outline *outlines;
    struct id_lists crossed;   /* by path: its elements, each once */
    struct id_lists recrossed; /* likewise, once for each further crossing */
    struct id_lists over;      /* by element: the paths that cross it, each once, in order */
};

struct path_index *path_index_new(void);
void path_index_free(struct path_index *index);

/* Does nothing unless the set has grown or the topology is another. */
void path_index_update(struct path_index *index, const struct topology *topology,
                       const struct intern *paths);

#endif
