#include "correlate/fault_search.h"

#include <math.h>

/* Prices are logarithms of prior odds against. */
#define FIRST_FAULT_ODDS 0.1 /* that a fabric has a fault, before looking */
#define NODE_SURCHARGE 1.0
#define PATH_SURCHARGE 3.5
#define SICK_BACKGROUND_PRICE 15.0
#define LOG_RATE_RANGE 8.0 /* faults' rates are taken as log-uniform over this many e-folds */
#define LEAST_RATE_PRICE 1.2

#define MOST_BACKGROUND 0.05
#define LISTED_ODDS 0.02 /* an alternative is listed from these odds against the first choice */
#define SIGNIFICANT 1e-3
#define MOST_CAUSES 1000
#define MOST_FURTHER_CAUSES 16
#define MOST_PASSES 40
#define MOST_IMPROVING_PASSES 4

struct search {
    const struct topology *topology;
    struct loss_model *model;
    struct id_list chosen;
    uint32_t chosen_elements;
    struct id_list barred;
};

struct snapshot {
    struct id_list chosen;
    double *rates;
    double background;
    double objective;
};

/* The price of a cause when `others` elements are at fault already: many make one more likely. */
static double prior_price(const struct search *search, uint32_t cause, uint32_t others)
{
    const struct loss_model *model = search->model;
    if (!cause_is_element(model, cause))
        return log(fmax(model->probed_elements, model->probed_paths) / FIRST_FAULT_ODDS) +
               PATH_SURCHARGE;
    double odds = fmax(model->probed_elements / (others + FIRST_FAULT_ODDS), 4);
    return log(odds) + (element_is_link(search->topology, cause) ? 0 : NODE_SURCHARGE);
}

/* The price of having picked the rate to suit the data (Laplace's approximation). */
static double rate_price(const struct fit *fit)
{
    return fmax(log(LOG_RATE_RANGE * fit->sharpness / sqrt(2 * M_PI)), LEAST_RATE_PRICE);
}

static bool is_chosen(const struct search *search, uint32_t cause)
{
    return search->model->causes[cause].rate > 0;
}

/* The log-odds of the cause being at fault, with all others as they are. */
static double score(const struct search *search, uint32_t cause)
{
    const struct fit *fit = loss_model_fit(search->model, cause);
    if (fit->gain <= 0)
        return fit->gain - 1e3;
    uint32_t others = search->chosen_elements -
                      (is_chosen(search, cause) && cause_is_element(search->model, cause));
    return fit->gain - rate_price(fit) - prior_price(search, cause, others);
}

static double objective(const struct search *search)
{
    double total = search->model->log_likelihood;
    for (uint32_t i = 0, elements = 0; i < search->chosen.count; i++) {
        uint32_t cause = search->chosen.ids[i];
        total -= rate_price(loss_model_fit(search->model, cause));
        total -= prior_price(search, cause, elements);
        elements += cause_is_element(search->model, cause);
    }
    return total;
}

static void choose(struct search *search, uint32_t cause, double rate)
{
    if (!is_chosen(search, cause)) {
        id_list_add(&search->chosen, cause);
        search->chosen_elements += cause_is_element(search->model, cause);
    }
    loss_model_set(search->model, cause, rate);
}

static void drop(struct search *search, uint32_t cause)
{
    for (uint32_t i = 0; i < search->chosen.count; i++)
        if (search->chosen.ids[i] == cause)
            search->chosen.ids[i] = search->chosen.ids[--search->chosen.count];
    search->chosen_elements -= cause_is_element(search->model, cause);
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
            if (score(search, cause) < 0)
                drop(search, cause);
            else if (fabs(rate - search->model->causes[cause].rate) > SIGNIFICANT * rate)
                choose(search, cause, rate);
            else
                continue;
            changed = true;
        }
    }
}

static void grow(struct search *search, uint32_t most_additions)
{
    const struct id_list *candidates = &search->model->candidates;
    for (uint32_t added = 0; added < most_additions && search->chosen.count < MOST_CAUSES;
         added++) {
        uint32_t best = NONE;
        double best_score = 0;
        for (uint32_t i = 0; i < candidates->count; i++) {
            uint32_t cause = candidates->ids[i];
            /* Prices are positive, so most candidates fall at the gain alone. */
            if (is_chosen(search, cause) ||
                loss_model_fit(search->model, cause)->gain <= best_score)
                continue;
            double candidate_score = score(search, cause);
            if (candidate_score > best_score + SIGNIFICANT &&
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

static struct snapshot take_snapshot(const struct search *search)
{
    const struct loss_model *model = search->model;
    struct snapshot snapshot = {
        .rates = xcalloc(search->chosen.count, sizeof *snapshot.rates),
        .background = model->causes[model->background].rate,
        .objective = objective(search),
    };
    for (uint32_t i = 0; i < search->chosen.count; i++) {
        id_list_add(&snapshot.chosen, search->chosen.ids[i]);
        snapshot.rates[i] = model->causes[search->chosen.ids[i]].rate;
    }
    return snapshot;
}

static void restore(struct search *search, const struct snapshot *snapshot)
{
    for (uint32_t i = search->chosen.count; i-- > 0;)
        if (!id_list_has(&snapshot->chosen, search->chosen.ids[i]))
            drop(search, search->chosen.ids[i]);
    for (uint32_t i = 0; i < snapshot->chosen.count; i++)
        choose(search, snapshot->chosen.ids[i], snapshot->rates[i]);
    loss_model_set(search->model, search->model->background, snapshot->background);
}

static void snapshot_free(struct snapshot *snapshot)
{
    id_list_free(&snapshot->chosen);
    free(snapshot->rates);
}

/* Finds the best explanation that has neither `cause`, which is dropped, nor any barred one. */
static void explain_without(struct search *search, uint32_t cause)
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
    struct snapshot tried = take_snapshot(search);
    for (uint32_t i = 0; i < tried.chosen.count; i++) {
        if (!is_chosen(search, tried.chosen.ids[i]))
            continue;
        struct snapshot before = take_snapshot(search);
        drop(search, tried.chosen.ids[i]);
        explain_without(search, tried.chosen.ids[i]);
        if (objective(search) > before.objective + 0.1)
            improved = true;
        else
            restore(search, &before);
        snapshot_free(&before);
    }
    snapshot_free(&tried);
    return improved;
}

/* The background starts out explaining everything, and falls as faults take loss off it. */
static void settle(struct search *search, double most_background, uint32_t most_additions)
{
    struct loss_model *model = search->model;
    for (int pass = 0; pass < MOST_PASSES; pass++) {
        double before = model->causes[model->background].rate;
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
    for (int pass = 0; pass < MOST_IMPROVING_PASSES && improve_by_swaps(search); pass++)
        settle(search, most_background, most_additions);
}

/*
 * A link that most probes cross, such as a lone agent's own, can hide in a high background.
 * So a background above what healthy links lose has to beat the best story without it.
 */
static void challenge_background(struct search *search)
{
    struct snapshot sick = take_snapshot(search);
    if (sick.background > HEALTHY_BACKGROUND) {
        explain(search, HEALTHY_BACKGROUND, MOST_FURTHER_CAUSES);
        if (objective(search) < sick.objective - SICK_BACKGROUND_PRICE)
            restore(search, &sick);
    }
    snapshot_free(&sick);
}

struct rival {
    uint32_t element;
    double odds;
};

static int compare_rivals(const void *left, const void *right)
{
    const struct rival *a = left, *b = right;
    if (fabs(a->odds - b->odds) > SIGNIFICANT)
        return a->odds > b->odds ? -1 : 1;
    return (a->element > b->element) - (a->element < b->element);
}

/* Lists the elements that could each stand in for the dropped finding; returns their total odds. */
static double list_stand_ins(struct search *search, struct finding *finding)
{
    const struct id_list *candidates = &search->model->candidates;
    double own_score = score(search, finding->cause), total = 0;
    struct rival *rivals = xcalloc(candidates->count, sizeof *rivals);
    uint32_t count = 0;
    for (uint32_t i = 0; i < candidates->count; i++) {
        uint32_t cause = candidates->ids[i];
        if (cause == finding->cause || !cause_is_element(search->model, cause) ||
            is_chosen(search, cause))
            continue;
        /* One that does not pay its way is part of "no fault here", which is weighed apart. */
        double rival_score = score(search, cause);
        if (rival_score > 0 && rival_score - own_score >= log(LISTED_ODDS))
            rivals[count++] = (struct rival){cause, exp(fmin(rival_score - own_score, 50))};
    }
    qsort(rivals, count, sizeof *rivals, compare_rivals);
    for (uint32_t i = 0; i < count; i++) {
        id_list_add(&finding->alternatives, rivals[i].element);
        total += rivals[i].odds;
    }
    free(rivals);
    return total;
}

static void weigh(struct search *search, const struct snapshot *best, struct finding *finding)
{
    drop(search, finding->cause);
    double no_fault = exp(fmin(-score(search, finding->cause), 50));
    double elsewhere = list_stand_ins(search, finding);

    /* The stand-ins are counted. What is the best story that needs none of them? */
    for (uint32_t i = 0; i < finding->alternatives.count; i++)
        id_list_add(&search->barred, finding->alternatives.ids[i]);
    explain_without(search, finding->cause);
    double odds = exp(fmin(objective(search) - best->objective, 50));
    bool blames_elements = false;
    for (uint32_t i = 0; i < search->chosen.count; i++) {
        uint32_t cause = search->chosen.ids[i];
        if (!cause_is_element(search->model, cause) || id_list_has(&best->chosen, cause))
            continue;
        blames_elements = true;
        if (odds >= LISTED_ODDS)
            id_list_add(&finding->alternatives, cause);
    }
    if (blames_elements)
        elsewhere += odds;
    else
        no_fault = fmax(no_fault, odds);

    finding->confidence = 1 / (1 + elsewhere + no_fault);
    finding->existence = (1 + elsewhere) * finding->confidence;
    restore(search, best);
}

void find_faults(const struct topology *topology, struct loss_model *model,
                 struct findings *findings)
{
    struct search search = {.topology = topology, .model = model};
    explain(&search, MOST_BACKGROUND, MOST_CAUSES);
    challenge_background(&search);

    struct snapshot best = take_snapshot(&search);
    findings->count = best.chosen.count;
    findings->items = xcalloc(findings->count, sizeof *findings->items);
    for (uint32_t i = 0; i < findings->count; i++) {
        findings->items[i] = (struct finding){.cause = best.chosen.ids[i], .rate = best.rates[i]};
        weigh(&search, &best, &findings->items[i]);
    }
    snapshot_free(&best);
    id_list_free(&search.chosen);
    id_list_free(&search.barred);
}

void findings_free(struct findings *findings)
{
    for (uint32_t i = 0; i < findings->count; i++)
        id_list_free(&findings->items[i].alternatives);
    free(findings->items);
    *findings = (struct findings){0};
}
