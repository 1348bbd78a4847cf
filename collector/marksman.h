/* Keeps a fleet's probes aimed at what looks wrong, and its plan going round what is. */
#ifndef COLLECTOR_MARKSMAN_H
#define COLLECTOR_MARKSMAN_H

#include "collector/patrol.h"

/* Starts zeroed. */
struct marksman {
    uint64_t planned_for;
    int64_t troubled_ms; /* when there was last something to plan for */
};

bool marksman_act(struct marksman *marksman, const struct patrols *patrols, struct patrol *patrol,
                  const struct review *review, int64_t now_ms, struct error *error);

#endif
