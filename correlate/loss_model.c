#include "correlate/loss_model.h"

#include <math.h>

#define LEAST_FAULT_RATE 2.5e-4
#define FAULT_OVER_BACKGROUND 3
#define NEAR_LEAST 2.5
#define AMPLE_GAIN 8.0
#define GAIN_OVER_LEAST 3.0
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
    if (!cause_is_element(model, element) || !is_fabric_link(model->topology, element))
        return NONE;
    uint32_t reverse = model->topology->links[element].reverse;
    return model->first_cable + (element < reverse ? element : reverse);
}

uint32_t cause_parts(const struct loss_model *model, uint32_t cause, uint32_t parts[static 2])
{
    parts[0] = cause;
    if (!cause_is_cable(model, cause))
        return 1;
    parts[0] = cause - model->first_cable;
    parts[1] = model->topology->links[parts[0]].reverse;
    return 2;
}

struct place cause_place(const struct loss_model *model, uint32_t cause)
{
    size_t length;
    return cause_is_element(model, cause) ? whole(cause)
                                          : *(const struct place *)intern_key(
                                                &model->parts, cause - model->first_part, &length);
}

/* Where no probe picks a cable by name, "whichever cable" is just the link. */
static void list_parts(struct loss_model *model, const struct results *results)
{
    const struct topology *topology = model->topology;
    bool *has_named_cable = xcalloc(topology->link_count, sizeof *has_named_cable);
    for (uint32_t r = 0; r < results->paths.count; r++) {
        struct path path = result_path(results, r);
        if (path.pinning.cable_hop)
            has_named_cable[path_link(topology, path, path.pinning.cable_hop)] = true;
    }
    for (uint32_t r = 0; r < results->paths.count; r++) {
        struct place parts[MAX_PATH_PARTS];
        uint32_t count = lost_of(&results->counts[r])
                             ? path_parts(topology, result_path(results, r), parts)
                             : 0,
                 id;
        for (uint32_t i = 0; i < count; i++)
            if (parts[i].cable != HASHED_CABLE || has_named_cable[parts[i].element])
                intern_add(&model->parts, &parts[i], sizeof parts[i], &id);
    }
    free(has_named_cable);
}

/* Lists the path's elements and those of its parts that are causes, and returns how many. */
static uint32_t path_causes(const struct loss_model *model, struct path path,
                            uint32_t causes[static MAX_PATH_ELEMENTS + MAX_PATH_PARTS])
{
    struct place parts[MAX_PATH_PARTS];
    uint32_t count = path_elements(model->topology, path, causes);
    for (uint32_t i = model->parts.count ? path_parts(model->topology, path, parts) : 0; i-- > 0;) {
        uint32_t part = intern_find(&model->parts, &parts[i], sizeof parts[i]);
        if (part != NONE)
            causes[count++] = model->first_part + part;
    }
    return count;
}

static void add_result(struct loss_model *model, const struct results *results, uint32_t result,
                       struct term_list *terms)
{
    const struct path_counts *counts = &results->counts[result];
    struct path path = path_set_get(&results->paths, result);
    uint32_t causes[MAX_PATH_ELEMENTS + MAX_PATH_PARTS], count = path_causes(model, path, causes);
    double received = model->weight * (double)counts->received;
    for (uint32_t i = 0; i < count; i++)
        model->causes[causes[i]].survivals += received;
    model->causes[model->background].survivals += received * (path.length - 1);
    model->probed_paths += counts->sent > 0;
    if (counts->received == counts->sent)
        return;

    uint32_t first = terms->count, own_cause = model->first_path + model->path_count;
    for (uint32_t i = 0; i < count; i++) {
        add_term(terms, first, causes[i], 1);
        if (cable_cause(model, causes[i]) != NONE)
            add_term(terms, first, cable_cause(model, causes[i]), 1);
    }
    add_term(terms, first, own_cause, 1);
    add_term(terms, first, model->background, path.length - 1);
    model->causes[own_cause].survivals = received;
    model->paths[model->path_count++] = (struct lossy_path){
        .result = result,
        .lost = model->weight * (double)lost_of(counts),
        .rate = LEAST_BACKGROUND * (path.length - 1),
        .first_term = first,
        .term_count = terms->count - first,
    };
}

/* A cable with a direction that lost nothing is no better than its other link. */
static bool is_candidate(const struct loss_model *model, uint32_t cause)
{
    if (cause_is_path(model, cause) && model->probed_paths == 1)
        return false; /* there is no other path to show that its links are well */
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
                     const struct results *results, double weight)
{
    uint32_t lossy = 0;
    for (uint32_t r = 0; r < results->paths.count; r++)
        lossy += results->counts[r].received < results->counts[r].sent;
    *model = (struct loss_model){
        .topology = topology,
        .weight = weight,
        .first_cable = element_count(topology),
        .first_part = element_count(topology) + topology->link_count,
        .paths = xcalloc(lossy, sizeof *model->paths),
    };
    list_parts(model, results);
    model->first_path = model->first_part + model->parts.count;
    model->background = model->first_path + lossy;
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
    intern_free(&model->parts);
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

static double gain_at(const struct loss_model *model, const struct cause *cause, double rate)
{
    double gain = -rate * cause->survivals;
    for (uint32_t i = 0; i < cause->term_count; i++) {
        struct term term = model->cause_terms[cause->first_term + i];
        const struct lossy_path *path = &model->paths[term.id];
        double others = path->rate - cause->rate * term.times;
        gain += path->lost * (log_loss(others + rate * term.times) - log_loss(others));
    }
    return gain;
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

    double gain = gain_at(model, cause, rate);
    /* With enough probes any excess is significant, so it must be significantly above the least. */
    bool is_healthy = rate <= least;
    if (!is_healthy && rate < NEAR_LEAST * least) {
        double least_gain = gain_at(model, cause, least);
        is_healthy = least_gain > AMPLE_GAIN && gain < least_gain + GAIN_OVER_LEAST;
    }
    cause->fit = (struct fit){.rate = rate,
                              .gain = is_healthy ? 0 : gain,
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
