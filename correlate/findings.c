#include "correlate/findings.h"

#include <math.h>
#include <string.h>

#include "correlate/clumping.h"

#define LISTED_ODDS 0.02 /* an alternative is listed from these odds against the first choice */
#define EQUAL_ODDS 1e-3
#define COUNTED_ODDS 1e-3
/* So many faults that fit the data as well as the first choice are listed, however unlikely. */
#define PLAUSIBLE_FAULTS 2
/* No healthy background can make up for a cause with a higher score. */
#define BEYOND_BACKGROUND 40.0
#define MOST_FRESH_STARTS 8

#define Z_95 1.96

/* What was not found is still a lead if the results have made it this much likelier, in logarithm.
 */
#define LEAD_EVIDENCE 1.5
#define CLEAN_CROSSINGS 50000.0
/* A finding this sure needs no more probes to say where it is. */
#define SETTLED_CONFIDENCE 0.995

/* The odds of each answer for one finding, where the best explanation has 1. */
struct odds {
    double here, elsewhere, nowhere;
};

struct weighing {
    struct search search;
    struct snapshot best;
    double best_log_likelihood;
    int fresh_starts;
    struct leads *leads;
    uint32_t group; /* of the leads for the finding being weighed */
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
        if (is_news(weighing, parts[i]))
            places_add(&finding->alternatives, cause_place(weighing->search.model, parts[i]));
}

static void add_lead(const struct weighing *weighing, uint32_t cause, double odds)
{
    struct loss_model *model = weighing->search.model;
    if (cause_is_path(model, cause))
        return;
    uint32_t parts[2], count = cause_parts(model, cause, parts);
    leads_add(weighing->leads,
              (struct lead){cause_place(model, parts[0]), count > 1, odds,
                            -expm1(-loss_model_fit(model, cause)->rate), weighing->group});
}

/* Counts each cause that could stand in for the dropped one, and bars it from counting again. */
static void count_stand_ins(struct weighing *weighing, uint32_t dropped, uint32_t own_part,
                            struct finding *finding, struct odds *odds)
{
    struct search *search = &weighing->search;
    double own_score = search_score(search, dropped);
    const struct id_list *candidates = search_contenders(search, own_score + log(COUNTED_ODDS));
    struct rival *rivals = xcalloc(candidates->count, sizeof *rivals);
    uint32_t count = 0;
    for (uint32_t i = 0; i < candidates->count; i++) {
        uint32_t cause = candidates->ids[i];
        if (cause == dropped || cause_is_path(search->model, cause) ||
            !search_can_add(search, cause))
            continue;
        double score = search_score(search, cause);
        /* One that does not pay its way is no story of its own, but it is not ruled out. */
        if (score - own_score >= log(COUNTED_ODDS) && (score > 0 || is_news(weighing, cause)))
            rivals[count++] = (struct rival){cause, to_odds(score - own_score)};
    }
    const uint32_t own_causes[] = {own_part, cable_cause(search->model, own_part)};
    for (size_t i = 0; i < COUNT_OF(own_causes); i++)
        if (own_causes[i] != NONE && search_can_add(search, own_causes[i]))
            id_list_add(&search->barred, own_causes[i]);
    qsort(rivals, count, sizeof *rivals, compare_rivals);
    for (uint32_t i = 0; i < count; i++) {
        id_list_add(&search->barred, rivals[i].cause);
        add_lead(weighing, rivals[i].cause, rivals[i].odds);
        if (includes(search->model, rivals[i].cause, own_part)) {
            odds->here += rivals[i].odds;
        } else if (is_news(weighing, rivals[i].cause)) {
            odds->elsewhere += rivals[i].odds;

            if (rivals[i].odds >= LISTED_ODDS)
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
    for (uint32_t i = 0; story >= COUNTED_ODDS && i < search->chosen.count; i++)
        if (is_news(weighing, search->chosen.ids[i]))
            add_lead(weighing, search->chosen.ids[i], story / blamed);
    if (blamed)
        odds->elsewhere += story;
    else
        odds->nowhere = fmax(odds->nowhere, story);
}

/* The square root of a count has about the same variance whatever its mean. */
static struct estimate estimate_loss(double rate, double sharpness)
{
    double low = fmax(1 - Z_95 / 2 / sharpness, 0), high = 1 + Z_95 / 2 / sharpness;
    return (struct estimate){-expm1(-rate), -expm1(-rate * low * low), -expm1(-rate * high * high)};
}

/* `own_part` is the cause, or a link of that cable. False if it came upon a better explanation. */
static bool weigh(struct weighing *weighing, uint32_t cause, uint32_t own_part,
                  struct finding *finding)
{
    struct leads *leads = weighing->leads;
    uint32_t first_lead = leads->count;
    add_lead(weighing, cause, 1);
    search_drop(&weighing->search, cause);
    struct odds odds = {.here = 1, .nowhere = odds_of_no_fault(weighing, cause)};
    count_stand_ins(weighing, cause, own_part, finding, &odds);
    count_other_story(weighing, cause, finding, &odds);
    if (search_objective(&weighing->search) > weighing->best.objective + LEAST_IMPROVEMENT &&
        weighing->fresh_starts++ < MOST_FRESH_STARTS)
        return false;
    double total = odds.here + odds.elsewhere + odds.nowhere;
    finding->confidence = odds.here / total;
    finding->existence = (odds.here + odds.elsewhere) / total;
    for (uint32_t i = first_lead; i < leads->count; i++)
        leads->items[i].probability /= total;
    if (finding->confidence >= SETTLED_CONFIDENCE &&
        odds.nowhere * search_health_odds(&weighing->search) < 1 - SETTLED_CONFIDENCE)
        leads->count = first_lead;
    search_restore(&weighing->search, &weighing->best);
    return true;
}

static struct finding describe(struct loss_model *model, uint32_t cause, uint32_t part)
{
    bool is_path = cause_is_path(model, cause);
    return (struct finding){
        .place = is_path ? whole(NONE) : cause_place(model, part),
        .result = is_path ? model->paths[cause - model->first_path].result : NONE,
        .loss =
            estimate_loss(cause_of(model, cause)->rate, loss_model_fit(model, cause)->sharpness),
    };
}

static bool weigh_all(struct weighing *weighing, struct findings *findings)
{
    struct loss_model *model = weighing->search.model;
    weighing->best = search_snapshot(&weighing->search);
    weighing->best_log_likelihood = model->log_likelihood;
    const struct id_list *chosen = &weighing->best.chosen;
    findings_free(findings);
    findings->items = xcalloc(chosen->count, 2 * sizeof *findings->items);
    bool stands = true;
    for (uint32_t i = 0; stands && i < chosen->count; i++) {
        uint32_t parts[2], count = cause_parts(model, chosen->ids[i], parts);
        for (uint32_t p = 0; stands && p < count; p++) {
            struct finding *finding = &findings->items[findings->count++];
            *finding = describe(model, chosen->ids[i], parts[p]);
            finding->is_second_way = p > 0;
            weighing->group = findings->count;
            stands = weigh(weighing, chosen->ids[i], parts[p], finding);
        }
    }
    snapshot_free(&weighing->best);
    return stands;
}

/* The odds of the best explanation against the one in which nothing has a place. */
static double odds_against_health(struct weighing *weighing)
{
    struct search *search = &weighing->search;
    struct loss_model *model = search->model;
    struct snapshot best = search_snapshot(search);
    for (uint32_t i = 0; i < best.chosen.count; i++)
        if (!cause_is_path(model, best.chosen.ids[i]))
            search_drop(search, best.chosen.ids[i]);
    loss_model_set(model, model->background,
                   loss_model_fit_background(model, fmax(best.background, HEALTHY_BACKGROUND)));
    double odds = to_odds(best.objective - search_objective(search));
    search_restore(search, &best);
    snapshot_free(&best);
    return odds;
}

/* Each finding was weighed with the others taken as real; here all are weighed against none. */
static void weigh_against_health(struct weighing *weighing, struct findings *findings)
{
    double all_odds = odds_against_health(weighing);
    for (uint32_t i = 0; i < findings->count; i++)
        if (findings->items[i].result == NONE && !findings->items[i].is_second_way)
            all_odds /= findings->items[i].confidence;
    double chance_of_none = fmin(1 / all_odds, 1);
    double total =
        1 - chance_of_none + chance_of_none * fmax(search_health_odds(&weighing->search), 1);
    findings->any_fault = (1 - chance_of_none) / total;
    for (uint32_t i = 0; i < findings->count; i++) {
        findings->items[i].confidence /= total;
        findings->items[i].existence /= total;
    }
    for (uint32_t i = 0; i < findings->leads.count; i++)
        findings->leads.items[i].probability /= total;
}

/* The first few losses would pass for background, were it not that most fabrics have less. */
static void list_faint_leads(struct weighing *weighing)
{
    const struct search *search = &weighing->search;
    struct loss_model *model = search->model;
    struct cause background = *cause_of(model, model->background);
    loss_model_set(
        model, model->background,
        fmax(background.rate * background.survivals / (background.survivals + CLEAN_CROSSINGS),
             LEAST_BACKGROUND));
    weighing->group = FAINT_LEADS;
    for (uint32_t i = 0; i < model->candidates.count; i++) {
        uint32_t cause = model->candidates.ids[i];
        if (cause_is_element(model, cause) && search_has_evidence(search, cause, LEAD_EVIDENCE) &&
            search_can_add(search, cause))
            add_lead(weighing, cause, fmin(to_odds(search_score(search, cause)), 1) / 2);
    }
    loss_model_set(model, model->background, background.rate);
}

void find_faults(const struct topology *topology, const struct results *results, enum blame blame,
                 struct findings *findings)
{
    *findings = (struct findings){0};
    struct loss_model model;
    struct weighing weighing = {.leads = &findings->leads};
    loss_model_init(&model, topology, results, blame, 1);
    search_run(&weighing.search, &model);
    double clumping = background_clumping(&model, results);
    if (clumping > 1) {
        search_free(&weighing.search);
        loss_model_free(&model);
        loss_model_init(&model, topology, results, blame, 1 / clumping);
        search_run(&weighing.search, &model);
    }
    while (!weigh_all(&weighing, findings))
        continue;
    list_faint_leads(&weighing);
    weigh_against_health(&weighing, findings);
    findings->background = model.path_count ? -expm1(-cause_of(&model, model.background)->rate) : 0;
    search_free(&weighing.search);
    loss_model_free(&model);
}

void findings_free(struct findings *findings)
{
    for (uint32_t i = 0; i < findings->count; i++)
        places_free(&findings->items[i].alternatives);
    free(findings->items);
    free(findings->leads.items);
    memset(findings, 0, sizeof *findings);
}
