/* Sets and fits the rates of a loss model. */
#include "correlate/loss_model.h"

#define LEAST_FAULT_RATE 2.5e-4
#define FAULT_OVER_BACKGROUND 3
#define NEAR_LEAST 2.5
#define AMPLE_GAIN 8.0
#define GAIN_OVER_LEAST 3.0
/* A whole path has the unevenness of all its links. */
#define PATH_OVER_LINK 6
#define NEWTON_STEPS 30

/* Summed afresh, as a running sum would drift below 0. The fits of its causes are void after. */
static void sum_fault_rates(const struct loss_model *model, struct lossy_path *path)
{
    const struct term *terms = model->path_terms + path->first_term;
    path->fault_rate = 0;
    for (uint32_t t = 0; terms[t].id != model->background; t++) {
        struct cause *cause = cause_of(model, terms[t].id);
        path->fault_rate += cause->rate * terms[t].times;
        cause->fit_background = 0;
    }
}

void loss_model_set(struct loss_model *model, uint32_t id, double rate)
{
    struct cause *cause = cause_of(model, id);
    if (rate == cause->rate)
        return;
    count_survivals(model, id);
    double fit_background = cause->fit_background; /* its fit does not depend on its own rate */
    model->log_likelihood -= (rate - cause->rate) * cause->survivals;
    cause->rate = rate;
    double background = cause_of(model, model->background)->rate;
    for (uint32_t i = 0; i < cause->term_count; i++) {
        struct lossy_path *path = &model->paths[model->cause_terms[cause->first_term + i].id];
        if (id != model->background)
            sum_fault_rates(model, path);
        double before = path->log_loss;
        path->rate = path->fault_rate + background * path->links;
        path->log_loss = log_loss(path->rate);
        model->log_likelihood += path->lost * (path->log_loss - before);
    }
    cause->fit_background = fit_background;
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

static double least_rate(const struct loss_model *model, uint32_t id)
{
    double least = FAULT_OVER_BACKGROUND * cause_of(model, model->background)->rate;
    return fmax(LEAST_FAULT_RATE, least) * (cause_is_path(model, id) ? PATH_OVER_LINK : 1);
}

/*
 * A path loses at least the background, and loss grows no faster than the rate. So by Jensen's
 * inequality a rate gains at most lost * log(1 + rate * leverage) - rate * survivals.
 */
double loss_model_most_gain(const struct loss_model *model, uint32_t id)
{
    const struct cause *cause = cause_of(model, id);
    if (cause->survivals <= 0)
        return INFINITY;
    double leverage = cause->exposure / (cause->lost * cause_of(model, model->background)->rate);
    double rate = fmax(cause->lost / cause->survivals - 1 / leverage, least_rate(model, id));
    return fmax(cause->lost * log(1 + rate * leverage) - rate * cause->survivals, 0);
}

static bool has_current_fit(const struct loss_model *model, const struct cause *cause)
{
    return cause->fit_background == cause_of(model, model->background)->rate;
}

bool loss_model_may_gain(const struct loss_model *model, uint32_t id, double gain)
{
    const struct cause *cause = cause_of(model, id);
    return (has_current_fit(model, cause) ? cause->fit.gain : loss_model_most_gain(model, id)) >=
           gain;
}

const struct fit *loss_model_fit(struct loss_model *model, uint32_t id)
{
    struct cause *cause = cause_of(model, id);
    if (has_current_fit(model, cause))
        return &cause->fit;
    count_survivals(model, id);
    double least = least_rate(model, id);
    double fading, rate = best_rate(model, cause, least, MAX_RATE, &fading);

    /* With enough probes any excess is significant, so it must be significantly above the least. */
    bool is_healthy = rate <= least;
    double gain = is_healthy ? 0 : gain_at(model, cause, rate);
    if (!is_healthy && rate < NEAR_LEAST * least) {
        double least_gain = gain_at(model, cause, least);
        is_healthy = least_gain > AMPLE_GAIN && gain < least_gain + GAIN_OVER_LEAST;
    }
    cause->fit = (struct fit){.rate = rate,
                              .gain = is_healthy ? 0 : gain,
                              .sharpness = rate * sqrt(fading),
                              .margin = rate / least};
    cause->fit_background = cause_of(model, model->background)->rate;
    return &cause->fit;
}

double loss_model_fit_background(const struct loss_model *model, double most)
{
    double fading;
    const struct cause *background = cause_of(model, model->background);
    /* With no probe back at all, the background is no explanation. */
    if (background->survivals <= 0)
        return LEAST_BACKGROUND;
    return best_rate(model, background, LEAST_BACKGROUND, most, &fading);
}
