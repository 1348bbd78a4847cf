#include "correlate/fault_search.h"

#include <math.h>

#define MOST_BACKGROUND 0.05
#define SICK_BACKGROUND_PRICE 15.0
#define SIGNIFICANT 1e-3
/* Busy agents' round trips would suggest hundreds, and take seconds to weigh. */
#define MOST_SLOW_CAUSES 16
#define MOST_FURTHER_CAUSES 16
#define MOST_PASSES 40
#define MOST_IMPROVING_PASSES 4

bool search_can_add(const struct search *search, uint32_t cause)
{
    uint32_t parts[2], count = cause_parts(search->model, cause, parts);
    uint32_t cable = cable_cause(search->model, parts[0]);
    return !search_has_chosen(search, parts[0]) && !search_has_chosen(search, parts[count - 1]) &&
           (cable == NONE || !search_has_chosen(search, cable));
}

static void choose(struct search *search, uint32_t cause, double rate)
{
    if (!search_has_chosen(search, cause)) {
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
        double best_score = 0, least_price = search_lowest_price(search, search->chosen_faults);
        for (uint32_t i = 0; i < candidates->count; i++) {
            uint32_t cause = candidates->ids[i];
            /* Most fall at the gain alone. */
            if (search_has_chosen(search, cause) ||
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
        if (!search_has_chosen(search, tried.chosen.ids[i]))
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
