#include "correlate/loss_model.h"

#include <math.h>

#define LEAST_FAULT_RATE 3e-4
#define FAULT_OVER_BACKGROUND 3
/* A whole path has the unevenness of all its links. */
#define PATH_OVER_LINK 6
#define NEWTON_STEPS 30

struct term_list {
    struct term *items;
    uint32_t count;
    size_t capacity;
};

/* Terms from `first` on belong to one path; a cause that is there already is crossed again. */
static void add_term(struct term_list *terms, uint32_t first, uint32_t cause, uint32_t times)
{
    for (uint32_t t = first; t < terms->count; t++) {
        if (terms->items[t].id == cause) {
            terms->items[t].times += times;
            return;
        }
    }
    terms->items =
        array_reserve(terms->items, &terms->capacity, terms->count + 1, sizeof *terms->items);
    terms->items[terms->count++] = (struct term){cause, times};
}

uint32_t cable_cause(const struct loss_model *model, uint32_t element)
{
    if (!is_fabric_link(model->topology, element))
        return NONE;
    uint32_t reverse = model->topology->links[element].reverse;
    return model->first_cable + (element < reverse ? element : reverse);
}

uint32_t cause_parts(const struct loss_model *model, uint32_t cause, uint32_t parts[static 2])
{
    parts[0] = cause;
    if (cause_is_element(model, cause) || cause_is_path(model, cause))
        return 1;
    parts[0] = cause - model->first_cable;
    parts[1] = model->topology->links[parts[0]].reverse;
    return 2;
}

static void add_result(struct loss_model *model, const struct results *results, uint32_t result,
                       struct term_list *terms)
{
    const struct path_counts *counts = &results->counts[result];
    struct path path = path_set_get(&results->paths, result);
    uint32_t elements[MAX_PATH_ELEMENTS], count = path_elements(model->topology, path, elements);
    double received = (double)counts->received;
    for (uint32_t i = 0; i < count; i++)
        model->causes[elements[i]].survivals += received;
    model->causes[model->background].survivals += received * (path.length - 1);
    model->probed_paths += counts->sent > 0;
    if (counts->received == counts->sent)
        return;

    uint32_t first = terms->count, own_cause = model->first_path + model->path_count;
    for (uint32_t i = 0; i < count; i++) {
        add_term(terms, first, elements[i], 1);
        if (cable_cause(model, elements[i]) != NONE)
            add_term(terms, first, cable_cause(model, elements[i]), 1);
    }
    add_term(terms, first, own_cause, 1);
    add_term(terms, first, model->background, path.length - 1);
    model->causes[own_cause].survivals = received;
    model->paths[model->path_count++] = (struct lossy_path){
        .result = result,
        .lost = (double)(counts->sent - counts->received),
        .rate = LEAST_BACKGROUND * (path.length - 1),
        .first_term = first,
        .term_count = terms->count - first,
    };
}

/* A cable with a direction that lost nothing is no better than its other link. */
static bool is_candidate(const struct loss_model *model, uint32_t cause)
{
    uint32_t parts[2], count = cause_parts(model, cause, parts);
    return model->causes[parts[0]].term_count && model->causes[parts[count - 1]].term_count &&
           model->causes[cause].term_count;
}

static void index_by_cause(struct loss_model *model, uint32_t term_count)
{
    for (uint32_t t = 0; t < term_count; t++)
        model->causes[model->path_terms[t].id].term_count++;
    for (uint32_t c = 0; c < model->background; c++)
        if (is_candidate(model, c))
            id_list_add(&model->candidates, c);
    for (uint32_t c = 0, next = 0; c <= model->background; c++) {
        struct cause *cause = &model->causes[c];
        model->probed_elements +=
            cause_is_element(model, c) && (cause->term_count || cause->survivals > 0);
        cause->first_term = next;
        next += cause->term_count;
        cause->term_count = 0;
    }
    model->cause_terms = xcalloc(term_count, sizeof *model->cause_terms);
    for (uint32_t p = 0; p < model->path_count; p++) {
        const struct term *terms = model->path_terms + model->paths[p].first_term;
        for (uint32_t t = 0; t < model->paths[p].term_count; t++) {
            struct cause *cause = &model->causes[terms[t].id];
            model->cause_terms[cause->first_term + cause->term_count++] =
                (struct term){p, terms[t].times};
        }
    }
}

void loss_model_init(struct loss_model *model, const struct topology *topology,
                     const struct results *results)
{
    uint32_t lossy = 0;
    for (uint32_t r = 0; r < results->paths.count; r++)
        lossy += results->counts[r].received < results->counts[r].sent;
    *model = (struct loss_model){
        .topology = topology,
        .first_cable = element_count(topology),
        .first_path = element_count(topology) + topology->link_count,
        .background = element_count(topology) + topology->link_count + lossy,
        .paths = xcalloc(lossy, sizeof *model->paths),
    };
    model->causes = xcalloc(model->background + 1, sizeof *model->causes);
    model->causes[model->background].rate = LEAST_BACKGROUND;

    struct term_list terms = {.items = xcalloc(1, sizeof *terms.items), .capacity = 1};
    for (uint32_t r = 0; r < results->paths.count; r++)
        add_result(model, results, r, &terms);
    for (uint32_t l = 0; l < topology->link_count; l++)
        if (cable_cause(model, l) != NONE)
            model->causes[cable_cause(model, l)].survivals += model->causes[l].survivals;
    model->path_terms = terms.items;
    index_by_cause(model, terms.count);
}

void loss_model_free(struct loss_model *model)
{
    free(model->causes);
    free(model->paths);
    free(model->path_terms);
    free(model->cause_terms);
    id_list_free(&model->candidates);
}

static double log_loss(double rate)
{
    return log(-expm1(-rate));
}

void loss_model_set(struct loss_model *model, uint32_t id, double rate)
{
    struct cause *cause = &model->causes[id];
    if (rate == cause->rate)
        return;
    bool own_fit_is_current = cause->fit_is_current; /* it does not depend on the own rate */
    model->log_likelihood -= (rate - cause->rate) * cause->survivals;
    cause->rate = rate;
    for (uint32_t i = 0; i < cause->term_count; i++) {
        struct lossy_path *path = &model->paths[model->cause_terms[cause->first_term + i].id];
        const struct term *terms = model->path_terms + path->first_term;
        double total = 0; /* summed afresh: a running sum would drift below the background */
        for (uint32_t t = 0; t < path->term_count; t++) {
            total += model->causes[terms[t].id].rate * terms[t].times;
            model->causes[terms[t].id].fit_is_current = false;
        }
        model->log_likelihood += path->lost * (log_loss(total) - log_loss(path->rate));
        path->rate = total;
    }
    cause->fit_is_current = own_fit_is_current;
}

/* How hard the lost probes pull the cause's rate up from `rate`, and how fast that pull fades. */
static double pull_at(const struct loss_model *model, const struct cause *cause, double rate,
                      double *fading)
{
    double pull = 0;
    *fading = 0;
    for (uint32_t i = 0; i < cause->term_count; i++) {
        struct term term = model->cause_terms[cause->first_term + i];
        const struct lossy_path *path = &model->paths[term.id];
        double odds = 1 / expm1(path->rate + (rate - cause->rate) * term.times);
        pull += path->lost * term.times * odds;
        *fading += path->lost * term.times * term.times * odds * (1 + odds);
    }
    return pull;
}

/*
 * The likelihood is concave, and peaks where the pull equals the survivals. 1/pull is nearly
 * linear in the rate, so Newton's method on it takes a few steps.
 */
static double best_rate(const struct loss_model *model, const struct cause *cause, double least,
                        double most, double *fading)
{
    double lost = 0;
    for (uint32_t i = 0; i < cause->term_count; i++) {
        struct term term = model->cause_terms[cause->first_term + i];
        lost += model->paths[term.id].lost * term.times;
    }
    *fading = 0;
    if (cause->survivals <= 0)
        return most;
    double rate = fmin(fmax(log1p(lost / cause->survivals), least), most);
    for (int step = 0; step < NEWTON_STEPS; step++) {
        double pull = pull_at(model, cause, rate, fading);
        if (*fading <= 0)
            return least; /* its lossy paths are all dead anyway */
        double next = rate + (pull / cause->survivals - 1) * pull / *fading;
        next = fmin(fmax(next, least), most);
        if (fabs(next - rate) < 1e-6 * rate)
            break;
        rate = next;
    }
    return rate;
}

const struct fit *loss_model_fit(struct loss_model *model, uint32_t id)
{
    struct cause *cause = &model->causes[id];
    if (cause->fit_is_current)
        return &cause->fit;
    double least =
        fmax(LEAST_FAULT_RATE, FAULT_OVER_BACKGROUND * model->causes[model->background].rate);
    if (cause_is_path(model, id))
        least *= PATH_OVER_LINK;
    double fading, rate = best_rate(model, cause, least, MAX_RATE, &fading);

    double gain = -rate * cause->survivals;
    for (uint32_t i = 0; i < cause->term_count; i++) {
        struct term term = model->cause_terms[cause->first_term + i];
        const struct lossy_path *path = &model->paths[term.id];
        double others = path->rate - cause->rate * term.times;
        gain += path->lost * (log_loss(others + rate * term.times) - log_loss(others));
    }
    /* With enough probes any excess is significant, so one below the least counts for nothing. */
    cause->fit = (struct fit){.rate = rate,
                              .gain = rate > least ? gain : 0,
                              .sharpness = rate * sqrt(fading),
                              .margin = rate / least};
    cause->fit_is_current = true;
    return &cause->fit;
}

double loss_model_fit_background(const struct loss_model *model, double most)
{
    double fading;
    const struct cause *background = &model->causes[model->background];
    /* With no probe back at all, the background is no explanation. */
    if (background->survivals <= 0)
        return LEAST_BACKGROUND;
    return best_rate(model, background, LEAST_BACKGROUND, most, &fading);
}
