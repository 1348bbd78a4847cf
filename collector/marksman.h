/* Keeps the fleet's probes aimed at what looks wrong, and its plan going round what is. */
#ifndef COLLECTOR_MARKSMAN_H
#define COLLECTOR_MARKSMAN_H

#include "collector/history.h"

/* Starts zeroed. */
struct marksman {
    uint64_t planned_for;
    int64_t troubled_ms; /* when there was last something to plan for */
};

bool marksman_review(struct marksman *marksman, struct fleet *fleet, struct store *store,
                     const struct history *history, int64_t now_ms, struct error *error);

#endif
