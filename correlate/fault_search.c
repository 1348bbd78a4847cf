#include "correlate/fault_search.h"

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
#define SICK_BACKGROUND_PRICE 15.0
#define LOG_RATE_RANGE 8.0 /* faults' rates are taken as log-uniform over this many e-folds */
#define LEAST_RATE_PRICE 1.2
/* Near the least fault, a healthy link's bad luck looks the same, so it takes more evidence. */
#define CLEAR_MARGIN 4.2
#define MARGINAL_PRICE 8.0 /* for each e-fold below that */

/* Faults of one fabric tend to be alike in size, to within this many e-folds. */
#define KINSHIP_WIDTH 0.7
#define STRANGERS 0.2 /* a fault is unlike all others as often as it is like this many */
#define CLOSEST_KINSHIP (LOG_RATE_RANGE / (KINSHIP_WIDTH * sqrt(2 * M_PI)))

#define MOST_BACKGROUND 0.05
#define SIGNIFICANT 1e-3
#define MOST_CAUSES 1000
/* Busy agents' round trips would suggest hundreds, and take seconds to weigh. */
#define MOST_SLOW_CAUSES 16
#define MOST_FURTHER_CAUSES 16
#define MOST_PASSES 40
#define MOST_IMPROVING_PASSES 4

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

static bool is_chosen(const struct search *search, uint32_t cause)
{
    return cause_of(search->model, cause)->rate > 0;
}

bool search_can_add(const struct search *search, uint32_t cause)
{
    uint32_t parts[2], count = cause_parts(search->model, cause, parts);
    uint32_t cable = cable_cause(search->model, parts[0]);
    return !is_chosen(search, parts[0]) && !is_chosen(search, parts[count - 1]) &&
           (cable == NONE || !is_chosen(search, cable));
}

double search_score(const struct search *search, uint32_t cause)
{
    const struct fit *fit = loss_model_fit(search->model, cause);
    if (fit->gain <= 0)
        return fit->gain - 1e3;
    uint32_t others =
        search->chosen_faults - (is_chosen(search, cause) && !cause_is_path(search->model, cause));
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

/* Of any cause, even among other faults that are all of its own size. */
static double lowest_price(const struct search *search, uint32_t others)
{
    double price = fmin(link_price(search->model, others), path_price(search->model));
    return price + LEAST_RATE_PRICE - log(CLOSEST_KINSHIP);
}

const struct id_list *search_contenders(struct search *search, double least_score)
{
    const struct loss_model *model = search->model;
    double gain = fmin(least_score, 0) + lowest_price(search, MOST_CAUSES);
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

static void choose(struct search *search, uint32_t cause, double rate)
{
    if (!is_chosen(search, cause)) {
        id_list_add(&search->chosen, cause);
        search->chosen_faults += !cause_is_path(search->model, cause);
    }
    loss_model_set(search->model, cause, rate);
}

void search_drop(struct search *search, uint32_t cause)
{
    for (uint32_t i = 0; i < search->chosen.count; i++)
        if (search->chosen.ids[i] == cause)
            search->chosen.ids[i] = search->chosen.ids[--search->chosen.count];
    search->chosen_faults -= !cause_is_path(search->model, cause);
    loss_model_set(search->model, cause, 0);
}

/* Fits the chosen rates to each other, and drops causes that are no longer worth their price. */
static void refit(struct search *search)
{
    bool changed = true;
    for (int pass = 0; changed && pass < MOST_PASSES; pass++) {
        changed = false;
        for (uint32_t i = search->chosen.count; i-- > 0;) {
            uint32_t cause = search->chosen.ids[i];
            double rate = loss_model_fit(search->model, cause)->rate;
            if (search_score(search, cause) < 0)
                search_drop(search, cause);
            else if (fabs(rate - cause_of(search->model, cause)->rate) > SIGNIFICANT * rate)
                choose(search, cause, rate);
            else
                continue;
            changed = true;
        }
    }
}

static void grow(struct search *search, uint32_t most_additions)
{
    for (uint32_t added = 0;
         added < most_additions &&
         search->chosen.count <
             (search->model->blame == BLAME_ANY ? MOST_CAUSES : MOST_SLOW_CAUSES);
         added++) {
        const struct id_list *candidates = search_contenders(search, 0);
        uint32_t best = NONE;
        double best_score = 0, least_price = lowest_price(search, search->chosen_faults);
        for (uint32_t i = 0; i < candidates->count; i++) {
            uint32_t cause = candidates->ids[i];
            /* Most fall at the gain alone. */
            if (is_chosen(search, cause) ||
                !loss_model_may_gain(search->model, cause, best_score + least_price))
                continue;
            double candidate_score = search_score(search, cause);
            if (candidate_score > best_score + SIGNIFICANT && search_can_add(search, cause) &&
                !id_list_has(&search->barred, cause)) {
                best = cause;
                best_score = candidate_score;
            }
        }
        if (best == NONE)
            return;
        choose(search, best, loss_model_fit(search->model, best)->rate);
        refit(search);
    }
}

struct snapshot search_snapshot(const struct search *search)
{
    const struct loss_model *model = search->model;
    struct snapshot snapshot = {
        .rates = xcalloc(search->chosen.count, sizeof *snapshot.rates),
        .background = cause_of(model, model->background)->rate,
        .objective = search_objective(search),
    };
    for (uint32_t i = 0; i < search->chosen.count; i++) {
        id_list_add(&snapshot.chosen, search->chosen.ids[i]);
        snapshot.rates[i] = cause_of(model, search->chosen.ids[i])->rate;
    }
    return snapshot;
}

void search_restore(struct search *search, const struct snapshot *snapshot)
{
    for (uint32_t i = search->chosen.count; i-- > 0;)
        if (!id_list_has(&snapshot->chosen, search->chosen.ids[i]))
            search_drop(search, search->chosen.ids[i]);
    for (uint32_t i = 0; i < snapshot->chosen.count; i++)
        choose(search, snapshot->chosen.ids[i], snapshot->rates[i]);
    loss_model_set(search->model, search->model->background, snapshot->background);
}

void snapshot_free(struct snapshot *snapshot)
{
    id_list_free(&snapshot->chosen);
    free(snapshot->rates);
}

void search_explain_without(struct search *search, uint32_t cause)
{
    id_list_add(&search->barred, cause);
    /* Growing first keeps a neighbour from swallowing the loss, and so hiding a plain swap. */
    grow(search, MOST_FURTHER_CAUSES);
    refit(search);
    grow(search, MOST_FURTHER_CAUSES);
    search->barred.count = 0;
}

static bool improve_by_swaps(struct search *search)
{
    bool improved = false;
    struct snapshot tried = search_snapshot(search);
    for (uint32_t i = 0; i < tried.chosen.count; i++) {
        if (!is_chosen(search, tried.chosen.ids[i]))
            continue;
        struct snapshot before = search_snapshot(search);
        search_drop(search, tried.chosen.ids[i]);
        search_explain_without(search, tried.chosen.ids[i]);
        if (search_objective(search) > before.objective + LEAST_IMPROVEMENT)
            improved = true;
        else
            search_restore(search, &before);
        snapshot_free(&before);
    }
    snapshot_free(&tried);
    return improved;
}

static bool is_link_of(const struct loss_model *model, uint32_t cause, uint32_t node)
{
    uint32_t parts[2];
    cause_parts(model, cause, parts);
    return element_is_link(model->topology, parts[0]) &&
           (model->topology->links[parts[0]].from == node ||
            model->topology->links[parts[0]].to == node);
}

/* Puts a switch in place of all its chosen links, if there are several, and keeps it if better. */
static bool try_switch(struct search *search, uint32_t node)
{
    struct loss_model *model = search->model;
    uint32_t element = node_element(model->topology, node), links = 0;
    for (uint32_t i = 0; i < search->chosen.count; i++)
        links += is_link_of(model, search->chosen.ids[i], node);
    if (links < 2)
        return false;

    struct snapshot before = search_snapshot(search);
    for (uint32_t i = 0; i < before.chosen.count; i++)
        if (is_link_of(model, before.chosen.ids[i], node))
            search_drop(search, before.chosen.ids[i]);
    choose(search, element, loss_model_fit(model, element)->rate);
    refit(search);
    grow(search, MOST_FURTHER_CAUSES);
    bool improved = search_objective(search) > before.objective + LEAST_IMPROVEMENT;
    if (!improved)
        search_restore(search, &before);
    snapshot_free(&before);
    return improved;
}

static bool improve(struct search *search)
{
    const struct loss_model *model = search->model;
    bool improved = false;
    for (uint32_t node = 0; node < model->topology->node_count; node++)
        if (cause_of(model, node_element(model->topology, node))->term_count)
            improved |= try_switch(search, node);
    return improve_by_swaps(search) || improved;
}

/* The background starts out explaining everything, and falls as faults take loss off it. */
static void settle(struct search *search, double most_background, uint32_t most_additions)
{
    struct loss_model *model = search->model;
    for (int pass = 0; pass < MOST_PASSES; pass++) {
        double before = cause_of(model, model->background)->rate;
        double after = loss_model_fit_background(model, most_background);
        if (pass > 0 && fabs(after - before) < 0.01 * before)
            break;
        loss_model_set(model, model->background, after);
        refit(search);
        grow(search, most_additions);
    }
}

static void explain(struct search *search, double most_background, uint32_t most_additions)
{
    settle(search, most_background, most_additions);
    for (int pass = 0; pass < MOST_IMPROVING_PASSES && improve(search); pass++)
        settle(search, most_background, most_additions);
}

/* What was chosen beside a high background may have taken the place of one wider fault. */
static void try_afresh(struct search *search)
{
    struct snapshot before = search_snapshot(search);
    if (before.chosen.count <= MOST_FURTHER_CAUSES) {
        while (search->chosen.count)
            search_drop(search, search->chosen.ids[0]);
        explain(search, HEALTHY_BACKGROUND, MOST_FURTHER_CAUSES);
        if (search_objective(search) < before.objective + LEAST_IMPROVEMENT)
            search_restore(search, &before);
    }
    snapshot_free(&before);
}

/*
 * A link that most probes cross, such as a lone agent's own, can hide in a high background.
 * So a background above what healthy links lose has to beat the best story without it.
 */
static void challenge_background(struct search *search)
{
    struct snapshot sick = search_snapshot(search);
    if (sick.background > HEALTHY_BACKGROUND) {
        explain(search, HEALTHY_BACKGROUND, MOST_FURTHER_CAUSES);
        try_afresh(search);
        if (search_objective(search) < sick.objective - SICK_BACKGROUND_PRICE)
            search_restore(search, &sick);
    }
    snapshot_free(&sick);
}

/* A few losses on one link lift the background enough to hide there, unless it starts out low. */
static void try_clean_background(struct search *search, double share)
{
    struct loss_model *model = search->model;
    struct snapshot before = search_snapshot(search);
    if (before.background <= HEALTHY_BACKGROUND) {
        loss_model_set(model, model->background, fmax(share * before.background, LEAST_BACKGROUND));
        grow(search, 1);
        settle(search, HEALTHY_BACKGROUND, 0);
        if (search_objective(search) < before.objective + LEAST_IMPROVEMENT)
            search_restore(search, &before);
    }
    snapshot_free(&before);
}

void search_run(struct search *search, struct loss_model *model)
{
    *search = (struct search){.model = model};
    explain(search, MOST_BACKGROUND, MOST_CAUSES);
    challenge_background(search);
    try_clean_background(search, 0);
    try_clean_background(search, 0.7);
}

void search_free(struct search *search)
{
    id_list_free(&search->chosen);
    id_list_free(&search->barred);
    id_list_free(&search->contenders);
}
