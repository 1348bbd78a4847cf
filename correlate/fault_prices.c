#include "correlate/fault_prices.h"

#include <math.h>

/* Prices are logarithms of prior odds against. */
#define FAULTY_ODDS 0.1 /* that a fabric has a fault, before looking */
/* If it has, their frequency is estimated as if so many more elements had shown so many more. */
#define PRIOR_ELEMENTS 2000.0
#define PRIOR_FAULTS 16.0
#define CABLE_SURCHARGE 0.7
#define NODE_SURCHARGE 1.0
#define ENTRY_SURCHARGE 6.0 /* a switch has hundreds */
#define PATH_SURCHARGE 3.5
#define LOG_RATE_RANGE 8.0 /* faults' rates are taken as log-uniform over this many e-folds */
#define LEAST_RATE_PRICE 1.2
/* Near the least fault, a healthy link's bad luck looks the same, so it takes more evidence. */
#define CLEAR_MARGIN 4.2
#define MARGINAL_PRICE 8.0 /* for each e-fold below that */

/* Faults of one fabric tend to be alike in size, to within this many e-folds. */
#define KINSHIP_WIDTH 0.7
#define STRANGERS 0.2 /* a fault is unlike all others as often as it is like this many */
#define CLOSEST_KINSHIP (LOG_RATE_RANGE / (KINSHIP_WIDTH * sqrt(2 * M_PI)))

/* When there are `others` faults already: many make one more likely. */
static double link_price(const struct loss_model *model, uint32_t others)
{
    return log(fmax((model->probed_elements + PRIOR_ELEMENTS) / (others + PRIOR_FAULTS), 4));
}

static double path_price(const struct loss_model *model)
{
    return log(fmax(model->probed_elements, model->probed_paths) / FAULTY_ODDS) + PATH_SURCHARGE;
}

static double prior_price(const struct search *search, uint32_t cause, uint32_t others)
{
    const struct loss_model *model = search->model;
    if (cause_is_path(model, cause))
        return path_price(model);
    double price = link_price(model, others);
    if (cause_is_cable(model, cause))
        return price + CABLE_SURCHARGE;
    if (!cause_is_element(model, cause))
        return price +
               (cause_place(model, cause).target == NONE ? CABLE_SURCHARGE : ENTRY_SURCHARGE);
    return price + (element_is_link(model->topology, cause) ? 0 : NODE_SURCHARGE);
}

double search_health_odds(const struct search *search)
{
    double elements = search->model->probed_elements;
    return PRIOR_FAULTS * elements / (elements + PRIOR_ELEMENTS) / FAULTY_ODDS;
}

/* The price of having picked the rate to suit the data (Laplace's approximation). */
static double rate_price(const struct fit *fit)
{
    return fmax(log(LOG_RATE_RANGE * fit->sharpness / sqrt(2 * M_PI)), LEAST_RATE_PRICE) +
           MARGINAL_PRICE * fmax(log(CLEAR_MARGIN / fit->margin), 0);
}

/* What a rate costs beside the other faults' rates, over what it would cost alone. */
static double kinship_price(const struct search *search, uint32_t cause, double rate,
                            bool only_larger)
{
    const struct loss_model *model = search->model;
    double kin = STRANGERS, count = STRANGERS;
    for (uint32_t i = 0; !cause_is_path(model, cause) && i < search->chosen.count; i++) {
        uint32_t other = search->chosen.ids[i];
        double other_rate = cause_of(model, other)->rate;
        if (other == cause || cause_is_path(model, other) ||
            (only_larger && (other_rate < rate || (other_rate == rate && other < cause))))
            continue;
        double distance = log(other_rate / rate) / KINSHIP_WIDTH;
        kin += CLOSEST_KINSHIP * exp(-distance * distance / 2);
        count++;
    }
    return log(count / kin);
}

double search_score(const struct search *search, uint32_t cause)
{
    const struct fit *fit = loss_model_fit(search->model, cause);
    if (fit->gain <= 0)
        return fit->gain - 1e3;
    uint32_t others = search->chosen_faults -
                      (search_has_chosen(search, cause) && !cause_is_path(search->model, cause));
    return fit->gain - rate_price(fit) - prior_price(search, cause, others) -
           kinship_price(search, cause, fit->rate, false);
}

bool search_has_evidence(const struct search *search, uint32_t cause, double least)
{
    if (!loss_model_may_gain(search->model, cause, least + LEAST_RATE_PRICE))
        return false;
    const struct fit *fit = loss_model_fit(search->model, cause);
    return fit->gain - rate_price(fit) >= least;
}

double search_lowest_price(const struct search *search, uint32_t others)
{
    double price = fmin(link_price(search->model, others), path_price(search->model));
    return price + LEAST_RATE_PRICE - log(CLOSEST_KINSHIP);
}

const struct id_list *search_contenders(struct search *search, double least_score)
{
    const struct loss_model *model = search->model;
    double gain = fmin(least_score, 0) + search_lowest_price(search, MOST_CAUSES);
    double background = cause_of(model, model->background)->rate;
    if (gain == search->listed_gain && background == search->listed_background)
        return &search->contenders;
    search->listed_gain = gain;
    search->listed_background = background;
    search->contenders.count = 0;
    for (uint32_t i = 0; i < model->candidates.count; i++)
        if (loss_model_most_gain(model, model->candidates.ids[i]) >= gain)
            id_list_add(&search->contenders, model->candidates.ids[i]);
    return &search->contenders;
}

double search_objective(const struct search *search)
{
    double total = search->model->log_likelihood;
    for (uint32_t i = 0, faults = 0; i < search->chosen.count; i++) {
        uint32_t cause = search->chosen.ids[i];
        total -= rate_price(loss_model_fit(search->model, cause));
        total -= prior_price(search, cause, faults);
        total -= kinship_price(search, cause, cause_of(search->model, cause)->rate, true);
        faults += !cause_is_path(search->model, cause);
    }
    return total;
}
