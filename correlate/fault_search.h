/*
 * Finds the few causes that explain the loss best: the likelihood, less a price for each.
 * The search is greedy, then tries doing without each cause in turn. docs/method.md has the model.
 */
#ifndef CORRELATE_FAULT_SEARCH_H
#define CORRELATE_FAULT_SEARCH_H

#include "correlate/loss_model.h"

/* The most that healthy links are taken to lose, each. */
#define HEALTHY_BACKGROUND 2e-4

/* Of the objective; less is rounding. */
#define LEAST_IMPROVEMENT 0.1

struct search {
    struct loss_model *model;
    struct id_list chosen;
    uint32_t chosen_faults; /* those that are not single paths */
    struct id_list barred;

    struct id_list contenders; /* as last listed: for this gain, beside this background */
    double listed_gain, listed_background;
};

struct snapshot {
    struct id_list chosen;
    double *rates;
    double background;
    double objective;
};

/* Leaves the model set to the best explanation that it found. */
void search_run(struct search *search, struct loss_model *model);
void search_free(struct search *search);

/* The log-probability of the chosen causes, up to a constant. */
double search_objective(const struct search *search);

/* The log-odds of the cause being at fault, with all others as they are. */
double search_score(const struct search *search, uint32_t cause);

/* The prices take the fabric to be faulty, so "no fault at all" has this many times the odds that
 * they give it. */
double search_health_odds(const struct search *search);

/* Whether the results have raised the cause's score by at least so much. */
bool search_has_evidence(const struct search *search, uint32_t cause, double least);

/* The candidates, in order, without most of those that cannot reach the score beside the present
 * background, whatever else is chosen. Good until the next call. */
const struct id_list *search_contenders(struct search *search, double least_score);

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
