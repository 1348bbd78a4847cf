/* What a verdict is asked about, and how sure "healthy" must be. */
#ifndef CORRELATE_QUESTION_H
#define CORRELATE_QUESTION_H

#include "fabric/topology.h"

/* A link whose probes cannot rule out this much loss is as good as unprobed. */
#define LOOSEST_BOUND 0.2

struct host_pair {
    uint32_t source, destination; /* both 0, which is no host, for none */
};

struct question {
    uint32_t link;       /* NONE for the whole fabric; else both directions of this link alone */
    double detect;       /* "healthy" must rule out this much loss; at most LOOSEST_BOUND */
    const bool *is_down; /* by link: the control plane says so; or NULL */
    struct host_pair between; /* only the links that traffic between them can take */
    bool explains;
    const bool *covered;       /* by element: "healthy" needs no evidence on other links; or NULL */
    uint32_t most_unmonitored; /* to list; 0 for all. The summary still counts them all. */
};

#define WHOLE_FABRIC ((struct question){NONE, LOOSEST_BOUND})

/* Reads a question's `detect`, such as "1%". */
bool parse_detect(const char *text, double *detect, struct error *error);

bool parse_host_pair(const struct topology *topology, const char *source, const char *destination,
                     struct host_pair *pair, struct error *error);

/* Marks, by element, both directions of the link and the switches at its ends. */
void mark_cable(const struct topology *topology, uint32_t link, bool *scope);

/*
 * Marks, by element, the links that the question is about and the switches at their ends. NULL if
 * it is about the whole fabric. The caller frees it.
 */
bool *question_scope(const struct topology *topology, const struct question *question);

#endif
