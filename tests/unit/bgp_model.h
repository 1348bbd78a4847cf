/* What BGP would show of a topology, worked out without any speaker. */
#ifndef TESTS_BGP_MODEL_H
#define TESTS_BGP_MODEL_H

#include "correlate/learn.h"

/* Set the first field, and any of the next three. */
struct bgp_model {
    const struct topology *truth;
    const bool *is_down; /* by link; or NULL */
    bool marks_origins;  /* as our routers do */
    bool is_internal;    /* iBGP with hop-by-hop reflection */
    struct view view;
};

/* Adds a session with the node, and the best route to every loopback and host. */
struct feed *model_peer(struct bgp_model *model, uint32_t node);

/* Adds the speaker's route to one more prefix of `origin`, if it has one. */
void model_announce(struct bgp_model *model, struct feed *feed, uint32_t speaker, uint32_t origin,
                    const char *prefix, uint32_t index);

#endif
