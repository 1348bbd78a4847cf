/*
 * Finds the few causes that explain the loss best: the likelihood, less a price for each.
 * The search is greedy, then tries doing without each cause in turn. docs/method.md has the model.
 */
#ifndef CORRELATE_FAULT_SEARCH_H
#define CORRELATE_FAULT_SEARCH_H

#include "correlate/fault_prices.h"

/* The most that healthy links are taken to lose, each. */
#define HEALTHY_BACKGROUND 2e-4

/* Of the objective; less is rounding. */
#define LEAST_IMPROVEMENT 0.1

struct snapshot {
    struct id_list chosen;
    double *rates;
    double background;
    double objective;
};

/* Leaves the model set to the best explanation that it found. */
void search_run(struct search *search, struct loss_model *model);
void search_free(struct search *search);

/* An explanation holds a link at most once: alone, or as part of its cable. */
bool search_can_add(const struct search *search, uint32_t cause);

void search_drop(struct search *search, uint32_t cause);

/* Finds the best explanation without `cause`, which is dropped, or any barred one; lifts the bars.
 */
void search_explain_without(struct search *search, uint32_t cause);

struct snapshot search_snapshot(const struct search *search);
void search_restore(struct search *search, const struct snapshot *snapshot);
void snapshot_free(struct snapshot *snapshot);

#endif
