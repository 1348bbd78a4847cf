/* What is known of each link and switch, and so of a host's choices. */
#ifndef CORRELATE_PATH_HEALTH_H
#define CORRELATE_PATH_HEALTH_H

#include "correlate/path_choices.h"

/* From the best to the worst. Only the last two make a path unusable. */
enum standing { STANDS_HEALTHY, STANDS_UNKNOWN, STANDS_SUSPECT, STANDS_DRAINED, STANDS_FAULTY };
extern const char *const STANDING_NAMES[];

struct condition {
    enum standing standing;
    double loss;
    const json_t *cause; /* a fault or a drain; or NULL */
};

struct conditions {
    const struct topology *topology;
    struct condition *of; /* by element */
    json_t *entries;      /* pairs of a fault and a forwarding entry that it names */
    json_t *causes;       /* which this keeps alive */
};

/* Links between switches, and to egress peers, start with that standing. */
void conditions_start(struct conditions *conditions, const struct topology *topology,
                      enum standing standing);
void conditions_free(struct conditions *conditions);

/* These pass over names that the topology lacks. */
void conditions_set_link(struct conditions *conditions, const char *from, const char *to,
                         struct condition condition);
void conditions_add_fault(struct conditions *conditions, json_t *fault);
void conditions_add_drain(struct conditions *conditions, json_t *drain);

/* The worst of what the traffic may cross, with the highest loss. */
struct condition worst_condition(const struct conditions *conditions,
                                 const struct crossings *crossings);

#endif
