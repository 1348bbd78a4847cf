#include "correlate/isolator.h"

#include <math.h>

#include "correlate/findings.h"

/* A fault is sure if something is surely wrong there, and more probes would not say where... */
#define CERTAIN_EXISTENCE 0.999
/* ...or if something is probably wrong and this is more likely than not the place. */
#define PROBABLE_EXISTENCE 0.9
#define LIKELIEST 0.5

/* In log-likelihood; chance passes it about once in forty times at the healthy limit. */
#define STRAY_LOSS_EVIDENCE 2.0

#define BOUND_EVIDENCE 4.605 /* ln 100 */

/* A Chernoff bound on the mean of a Poisson count, which is wider than the binomial one. */
double loss_bound(const struct tally *tally)
{
    double lost = (double)(tally->sent - tally->received);
    double most_lost = lost + sqrt(2 * lost * BOUND_EVIDENCE) + BOUND_EVIDENCE;
    return most_lost < (double)tally->sent ? most_lost / (double)tally->sent : 1;
}

static void tally_add(struct tally *tally, const struct path_counts *counts)
{
    tally->paths += counts->sent > 0;
    tally->lossy_paths += counts->received < counts->sent;
    tally->sent += counts->sent;
    tally->received += counts->received;
    tally->detoured += counts->detoured;
}

static bool is_sure(const struct finding *finding)
{
    return finding->existence >= CERTAIN_EXISTENCE ||
           (finding->existence >= PROBABLE_EXISTENCE && finding->confidence >= LIKELIEST);
}

static bool exceeds_healthy_loss(const struct tally *tally, double link_crossings)
{
    double lost = (double)(tally->sent - tally->received);
    double allowed = link_crossings * HEALTHY_BACKGROUND;
    return lost > allowed && lost * log(lost / allowed) - (lost - allowed) > STRAY_LOSS_EVIDENCE;
}

/* Fills the tallies, and marks the results that cross no element of `at_fault`. */
static void tally_results(const struct topology *topology, const struct results *results,
                          const bool *at_fault, bool *is_clear, struct verdict *verdict)
{
    double clear_crossings = 0;
    for (uint32_t r = 0; r < results->paths.count; r++) {
        const struct path_counts *counts = &results->counts[r];
        struct path path = path_set_get(&results->paths, r);
        uint32_t elements[MAX_PATH_ELEMENTS], count = path_elements(topology, path, elements);
        is_clear[r] = true;
        for (uint32_t i = 0; i < count; i++)
            is_clear[r] &= !at_fault[elements[i]];
        for (uint32_t i = 0; i < count; i++) {
            if (ids_contain(elements, i, elements[i]))
                continue;
            tally_add(&verdict->over[elements[i]], counts);
            if (is_clear[r])
                tally_add(&verdict->clear[elements[i]], counts);
        }
        tally_add(&verdict->total, counts);
        if (is_clear[r]) {
            tally_add(&verdict->total_clear, counts);
            clear_crossings += (double)counts->sent * (path.length - 1);
        }
    }
    verdict->has_stray_loss = exceeds_healthy_loss(&verdict->total_clear, clear_crossings);
}

static struct fault take_fault(struct finding *finding, const struct tally *over)
{
    struct fault fault = {
        .element = finding->cause,
        .loss = over->received ? -expm1(-finding->rate) : 1,
        .confidence = finding->confidence,
        .is_detour = over->detoured * 2 > over->sent - over->received,
        .is_sure = is_sure(finding),
        .alternatives = finding->alternatives,
    };
    finding->alternatives = (struct id_list){0};
    return fault;
}

static int compare_faults(const void *left, const void *right)
{
    const struct fault *a = left, *b = right;
    if (a->is_sure != b->is_sure)
        return a->is_sure ? -1 : 1;
    if (a->loss != b->loss)
        return a->loss > b->loss ? -1 : 1;
    return (a->element > b->element) - (a->element < b->element);
}

void isolate(const struct topology *topology, const struct results *results,
             struct verdict *verdict)
{
    struct loss_model model;
    struct findings findings;
    loss_model_init(&model, topology, results);
    find_faults(&model, &findings);

    *verdict = (struct verdict){
        .faults = xcalloc(findings.count, sizeof *verdict->faults),
        .over = xcalloc(element_count(topology), sizeof *verdict->over),
        .clear = xcalloc(element_count(topology), sizeof *verdict->clear),
        .background = model.path_count ? -expm1(-model.causes[model.background].rate) : 0,
    };
    bool *at_fault = xcalloc(model.background, sizeof *at_fault);
    bool *is_clear = xcalloc(results->paths.count, sizeof *is_clear);
    for (uint32_t i = 0; i < findings.count; i++)
        at_fault[findings.items[i].cause] = is_sure(&findings.items[i]);
    tally_results(topology, results, at_fault, is_clear, verdict);

    for (uint32_t i = 0; i < findings.count; i++) {
        struct finding *finding = &findings.items[i];
        if (cause_is_element(&model, finding->cause)) {
            verdict->faults[verdict->fault_count++] =
                take_fault(finding, &verdict->over[finding->cause]);
            continue;
        }
        /* A path over a fault may simply have met more of it than the others did. */
        uint32_t result = model.paths[finding->cause - model.first_path].result;
        if (is_clear[result])
            id_list_add(&verdict->unexplained, result);
    }
    qsort(verdict->faults, verdict->fault_count, sizeof *verdict->faults, compare_faults);

    free(at_fault);
    free(is_clear);
    findings_free(&findings);
    loss_model_free(&model);
}

void verdict_free(struct verdict *verdict)
{
    for (uint32_t i = 0; i < verdict->fault_count; i++)
        id_list_free(&verdict->faults[i].alternatives);
    free(verdict->faults);
    free(verdict->over);
    free(verdict->clear);
    id_list_free(&verdict->unexplained);
}
