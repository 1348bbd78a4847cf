/*
 * Finds the few causes that explain the loss best: the likelihood, less a price for each.
 * The search is greedy, then tries doing without each cause in turn. What it finds when doing
 * without one also gives that cause's confidence and alternatives. docs/method.md has the model.
 */
#ifndef CORRELATE_FAULT_SEARCH_H
#define CORRELATE_FAULT_SEARCH_H

#include "correlate/loss_model.h"

/* The most that healthy links are taken to lose, each. */
#define HEALTHY_BACKGROUND 2e-4

struct finding {
    uint32_t cause;
    double rate;
    double confidence;           /* that this very cause is at fault */
    double existence;            /* that it or one of its alternatives is */
    struct id_list alternatives; /* elements, likeliest first */
};

struct findings {
    struct finding *items;
    uint32_t count;
};

/* Leaves the model set to the explanation that it found. */
void find_faults(const struct topology *topology, struct loss_model *model,
                 struct findings *findings);
void findings_free(struct findings *findings);

#endif
