#include "correlate/findings.h"

#include <math.h>

#define LISTED_ODDS 0.02 /* an alternative is listed from these odds against the first choice */
#define EQUAL_ODDS 1e-3
/* So many faults that fit the data as well as the first choice are listed, however unlikely. */
#define PLAUSIBLE_FAULTS 2
/* No healthy background can make up for a cause with a higher score. */
#define BEYOND_BACKGROUND 40.0
#define MOST_FRESH_STARTS 8

/* The odds of each answer for one finding, where the best explanation has 1. */
struct odds {
    double here, elsewhere, nowhere;
};

struct weighing {
    struct search search;
    struct snapshot best;
    double best_log_likelihood;
    int fresh_starts;
};

struct rival {
    uint32_t cause;
    double odds;
};

static double to_odds(double log_odds)
{
    return exp(fmin(log_odds, 50));
}

static int compare_rivals(const void *left, const void *right)
{
    const struct rival *a = left, *b = right;
    if (fabs(a->odds - b->odds) > EQUAL_ODDS)
        return a->odds > b->odds ? -1 : 1;
    return (a->cause > b->cause) - (a->cause < b->cause);
}

static bool includes(const struct loss_model *model, uint32_t cause, uint32_t part)
{
    uint32_t parts[2];
    return ids_contain(parts, cause_parts(model, cause, parts), part);
}

static bool is_in_best(const struct weighing *weighing, uint32_t element)
{
    return id_list_has(&weighing->best.chosen, element) ||
           id_list_has(&weighing->best.chosen, cable_cause(weighing->search.model, element));
}

/* Whether the cause blames an element that the best explanation does not. */
static bool is_news(const struct weighing *weighing, uint32_t cause)
{
    const struct loss_model *model = weighing->search.model;
    uint32_t parts[2], count = cause_parts(model, cause, parts);
    return !cause_is_path(model, cause) &&
           (!is_in_best(weighing, parts[0]) || !is_in_best(weighing, parts[count - 1]));
}

static void list_alternative(const struct weighing *weighing, uint32_t cause,
                             struct finding *finding)
{
    uint32_t parts[2], count = cause_parts(weighing->search.model, cause, parts);
    for (uint32_t i = 0; i < count; i++)
        if (is_news(weighing, parts[i]) && !id_list_has(&finding->alternatives, parts[i]))
            id_list_add(&finding->alternatives, parts[i]);
}

/* Counts each cause that could stand in for the dropped one, and bars it from counting again. */
static void count_stand_ins(struct weighing *weighing, uint32_t dropped, struct finding *finding,
                            struct odds *odds)
{
    struct search *search = &weighing->search;
    const struct id_list *candidates = &search->model->candidates;
    double own_score = search_score(search, dropped);
    struct rival *rivals = xcalloc(candidates->count, sizeof *rivals);
    uint32_t count = 0;
    for (uint32_t i = 0; i < candidates->count; i++) {
        uint32_t cause = candidates->ids[i];
        if (cause == dropped || cause_is_path(search->model, cause) ||
            !search_can_add(search, cause))
            continue;
        /* One that does not pay its way is part of "no fault here", which is weighed apart. */
        double score = search_score(search, cause);
        if (score > 0 && score - own_score >= log(LISTED_ODDS))
            rivals[count++] = (struct rival){cause, to_odds(score - own_score)};
        else if (includes(search->model, cause, finding->cause))
            id_list_add(&search->barred, cause);
    }
    qsort(rivals, count, sizeof *rivals, compare_rivals);
    for (uint32_t i = 0; i < count; i++) {
        id_list_add(&search->barred, rivals[i].cause);
        if (includes(search->model, rivals[i].cause, finding->cause)) {
            odds->here += rivals[i].odds;
        } else if (is_news(weighing, rivals[i].cause)) {
            odds->elsewhere += rivals[i].odds;
            list_alternative(weighing, rivals[i].cause, finding);
        } else {
            odds->nowhere += rivals[i].odds; /* only the cable's other direction */
        }
    }
    free(rivals);
}

/* The odds that the dropped cause's loss is background. */
static double odds_of_no_fault(struct weighing *weighing, uint32_t dropped)
{
    struct loss_model *model = weighing->search.model;
    double score = search_score(&weighing->search, dropped), fitted = weighing->best.background;
    if (score > BEYOND_BACKGROUND)
        return 0;
    loss_model_set(model, model->background,
                   loss_model_fit_background(model, fmax(fitted, HEALTHY_BACKGROUND)));
    double refitted = search_objective(&weighing->search) - weighing->best.objective;
    loss_model_set(model, model->background, fitted);
    return to_odds(fmax(-score, refitted));
}

/* Counts the best explanation that needs neither the dropped cause nor any of its stand-ins. */
static void count_other_story(struct weighing *weighing, uint32_t dropped, struct finding *finding,
                              struct odds *odds)
{
    struct search *search = &weighing->search;
    search_explain_without(search, dropped);
    double story = to_odds(search_objective(search) - weighing->best.objective);
    double fit = to_odds(search->model->log_likelihood - weighing->best_log_likelihood);
    uint32_t blamed = 0, added = 0;
    for (uint32_t i = 0; i < search->chosen.count; i++) {
        blamed += is_news(weighing, search->chosen.ids[i]);
        added += !id_list_has(&weighing->best.chosen, search->chosen.ids[i]);
    }
    if (story >= LISTED_ODDS || (added <= PLAUSIBLE_FAULTS && fit >= LISTED_ODDS))
        for (uint32_t i = 0; i < search->chosen.count; i++)
            list_alternative(weighing, search->chosen.ids[i], finding);
    if (blamed)
        odds->elsewhere += story;
    else
        odds->nowhere = fmax(odds->nowhere, story);
}

/* `cause` is the finding's own, or its cable. False if it came upon a better explanation. */
static bool weigh(struct weighing *weighing, uint32_t cause, struct finding *finding)
{
    search_drop(&weighing->search, cause);
    struct odds odds = {.here = 1, .nowhere = odds_of_no_fault(weighing, cause)};
    count_stand_ins(weighing, cause, finding, &odds);
    count_other_story(weighing, cause, finding, &odds);
    if (search_objective(&weighing->search) > weighing->best.objective + LEAST_IMPROVEMENT &&
        weighing->fresh_starts++ < MOST_FRESH_STARTS)
        return false;
    finding->confidence = odds.here / (odds.here + odds.elsewhere + odds.nowhere);
    finding->existence = finding->confidence * (1 + odds.elsewhere / odds.here);
    search_restore(&weighing->search, &weighing->best);
    return true;
}

static bool weigh_all(struct weighing *weighing, struct findings *findings)
{
    const struct loss_model *model = weighing->search.model;
    weighing->best = search_snapshot(&weighing->search);
    weighing->best_log_likelihood = model->log_likelihood;
    const struct id_list *chosen = &weighing->best.chosen;
    *findings = (struct findings){xcalloc(chosen->count, 2 * sizeof *findings->items), 0};
    bool stands = true;
    for (uint32_t i = 0; stands && i < chosen->count; i++) {
        uint32_t parts[2], count = cause_parts(model, chosen->ids[i], parts);
        for (uint32_t p = 0; stands && p < count; p++) {
            struct finding *finding = &findings->items[findings->count++];
            *finding = (struct finding){.cause = parts[p], .rate = weighing->best.rates[i]};
            stands = weigh(weighing, chosen->ids[i], finding);
        }
    }
    snapshot_free(&weighing->best);
    return stands;
}

void find_faults(struct loss_model *model, struct findings *findings)
{
    struct weighing weighing = {0};
    search_run(&weighing.search, model);
    while (!weigh_all(&weighing, findings))
        findings_free(findings);
    search_free(&weighing.search);
}

void findings_free(struct findings *findings)
{
    for (uint32_t i = 0; i < findings->count; i++)
        id_list_free(&findings->items[i].alternatives);
    free(findings->items);
    *findings = (struct findings){0};
}
