/* What a cause, or a choice of causes, is worth: its likelihood, less a price for assuming it. */
#ifndef CORRELATE_FAULT_PRICES_H
#define CORRELATE_FAULT_PRICES_H

#include "correlate/loss_model.h"

#define MOST_CAUSES 1000

struct search {
    struct loss_model *model;
    struct id_list chosen;
    uint32_t chosen_faults; /* those that are not single paths */
    struct id_list barred;

    struct id_list contenders; /* as last listed: for this gain, beside this background */
    double listed_gain, listed_background;
};

static inline bool search_has_chosen(const struct search *search, uint32_t cause)
{
    return cause_of(search->model, cause)->rate > 0;
}

/* Of any cause, even among `others` faults that are all of its own size. */
double search_lowest_price(const struct search *search, uint32_t others);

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

#endif
