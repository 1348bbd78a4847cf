/*
 * The likelihood of the results, given a loss rate for each possible cause.
 *
 * A rate is -log(1 - loss), so rates add along a path, and losses on a path are binomial. The
 * causes are the topology's elements; then cables, for both directions of a link at one rate; then
 * the forwarding entries and the cables of bundles that lossy paths use; then one for each lossy
 * path, for trouble that belongs to that path alone; and last the background, which every link has
 * alike.
 *
 * Probes that came back enter only as a total for each cause, so the work grows with the paths
 * that lost something and not with the fabric.
 */
#ifndef CORRELATE_LOSS_MODEL_H
#define CORRELATE_LOSS_MODEL_H

#include <math.h>

#include "base/id_list.h"
#include "correlate/place.h"
#include "fabric/results.h"

/* Stands for a black hole: one probe in a million would pass. */
#define MAX_RATE 14.0
#define LEAST_BACKGROUND 1e-5

/* A cause on a lossy path, or a lossy path of a cause, and how often it is crossed. */
struct term {
    uint32_t id;
    uint32_t times;
};

struct lossy_path {
    uint32_t result, links;
    double lost;
    double rate;                     /* the sum over its causes */
    double fault_rate;               /* the same without the background */
    double log_loss;                 /* at that rate */
    uint32_t first_term, term_count; /* the last is the background */
};

/* The best rate for one cause while all others stay as they are. */
struct fit {
    double rate;
    double gain;      /* in log-likelihood, over a rate of 0 */
    double sharpness; /* how many standard errors the rate is from 0 */
    double margin;    /* the rate over the least that a fault can have */
};

struct cause {
    double rate;
    double survivals; /* crossings by probes that came back */
    double lost;      /* on its lossy paths */
    double exposure;  /* the sum over those losses of its crossings over the path's links */
    uint32_t first_term, term_count;
    struct fit fit;
    double fit_background; /* beside which it was made; 0 if another rate has changed since */
};

enum blame { BLAME_ANY, BLAME_NO_ENTRIES };

struct loss_model {
    const struct topology *topology;
    const struct results *results;
    enum blame blame;
    struct cause *causes; /* a blank for all that are on no lossy path, then the others */
    uint32_t *slots;      /* by cause: which of those it is */
    uint32_t first_cable, first_part, first_path, background;
    struct intern parts; /* their places */
    bool *is_counted;    /* by part: see count_survivals */
    uint32_t probed_elements, probed_paths;
    struct lossy_path *paths;
    uint32_t path_count;
    struct term *path_terms, *cause_terms;
    struct id_list candidates; /* causes on a lossy path, but for the background */
    double weight;
    double log_likelihood; /* up to a constant */
};

/* Each probe counts for `weight`. */
void loss_model_init(struct loss_model *model, const struct topology *topology,
                     const struct results *results, enum blame blame, double weight);
void loss_model_free(struct loss_model *model);

/* Few parts are ever fitted, so until this they have only the survivals of their lossy paths. */
void count_survivals(struct loss_model *model, uint32_t id);

void loss_model_set(struct loss_model *model, uint32_t id, double rate);

/* The rate is kept clear of the background, so that uneven healthy links do not pass for faults. */
const struct fit *loss_model_fit(struct loss_model *model, uint32_t id);

/* A quick bound on the gain of that fit, which holds while the background stays as it is. */
double loss_model_most_gain(const struct loss_model *model, uint32_t id);

/* False only if the fit gains less than that. It makes no new fit. */
bool loss_model_may_gain(const struct loss_model *model, uint32_t id, double gain);

/* The likeliest background rate up to `most`, given the other causes. */
double loss_model_fit_background(const struct loss_model *model, double most);

static inline double log_loss(double rate)
{
    return log(-expm1(-rate));
}

static inline struct cause *cause_of(const struct loss_model *model, uint32_t id)
{
    return &model->causes[model->slots[id]];
}

static inline bool cause_is_element(const struct loss_model *model, uint32_t cause)
{
    return cause < model->first_cable;
}

static inline bool cause_is_cable(const struct loss_model *model, uint32_t cause)
{
    return cause >= model->first_cable && cause < model->first_part;
}

/* Of an element, an entry, or a cable of a bundle. */
struct place cause_place(const struct loss_model *model, uint32_t cause);

static inline bool cause_is_path(const struct loss_model *model, uint32_t cause)
{
    return cause >= model->first_path;
}

/* NONE unless the element is a link between switches. */
uint32_t cable_cause(const struct loss_model *model, uint32_t element);

/* The two links of a cable, or else the cause itself. Returns how many. */
uint32_t cause_parts(const struct loss_model *model, uint32_t cause, uint32_t parts[static 2]);

#endif
