#include "correlate/verdict.h"

#include <math.h>
#include <string.h>

#include "fabric/segments.h"

#define BOUND_EVIDENCE 4.605 /* ln 100 */
#define Z_95 1.96

/* A Chernoff bound on the mean of a Poisson count, which is wider than the binomial one. */
double loss_bound(const struct tally *tally)
{
    double lost = (double)tally_lost(tally);
    double most_lost = lost + sqrt(2 * lost * BOUND_EVIDENCE) + BOUND_EVIDENCE;
    return most_lost < (double)tally->sent ? most_lost / (double)tally->sent : 1;
}

/* Wilson's interval. */
struct estimate estimate_share(uint64_t lost, uint64_t sent)
{
    if (!sent)
        return (struct estimate){0, 0, 1};
    double count = (double)sent, share = (double)lost / count, pull = Z_95 * Z_95 / count;
    double middle = (share + pull / 2) / (1 + pull);
    double half = sqrt(pull * (share * (1 - share) + pull / 4)) / (1 + pull);
    return (struct estimate){share, lost ? middle - half : 0, lost < sent ? middle + half : 1};
}

double best_log_likelihood(uint64_t lost, uint64_t sent)
{
    double share = sent ? (double)lost / (double)sent : 0;
    return (lost ? (double)lost * log(share) : 0) +
           (lost < sent ? (double)(sent - lost) * log1p(-share) : 0);
}

double contrast_evidence(uint64_t lost_a, uint64_t sent_a, uint64_t lost_b, uint64_t sent_b)
{
    return best_log_likelihood(lost_a, sent_a) + best_log_likelihood(lost_b, sent_b) -
           best_log_likelihood(lost_a + lost_b, sent_a + sent_b);
}

void faults_add(struct faults *faults, struct fault fault)
{
    faults->items =
        array_reserve(faults->items, &faults->capacity, faults->count + 1, sizeof fault);
    faults->items[faults->count++] = fault;
}

struct fault faults_take(struct faults *faults, uint32_t index)
{
    struct fault fault = faults->items[index];
    memmove(faults->items + index, faults->items + index + 1,
            (--faults->count - index) * sizeof fault);
    return fault;
}

void faults_drop(struct faults *faults, uint32_t index)
{
    struct fault fault = faults_take(faults, index);
    places_free(&fault.alternatives);
}

struct fault *faults_find(const struct faults *faults, struct place place)
{
    for (uint32_t i = 0; i < faults->count; i++)
        if (place_equal(faults->items[i].place, place))
            return &faults->items[i];
    return NULL;
}

static int compare_faults(const void *left, const void *right)
{
    const struct fault *a = left, *b = right;
    if (a->is_sure != b->is_sure)
        return a->is_sure ? -1 : 1;
    if (a->loss.value != b->loss.value)
        return a->loss.value > b->loss.value ? -1 : 1;
    if (a->signs.delay_us != b->signs.delay_us)
        return a->signs.delay_us > b->signs.delay_us ? -1 : 1;
    return (a->place.element > b->place.element) - (a->place.element < b->place.element);
}

void faults_sort(struct faults *faults)
{
    if (faults->count)
        qsort(faults->items, faults->count, sizeof *faults->items, compare_faults);
}

void faults_free(struct faults *faults)
{
    for (uint32_t i = 0; i < faults->count; i++)
        places_free(&faults->items[i].alternatives);
    free(faults->items);
    *faults = (struct faults){0};
}

struct places lossy_places(const struct faults *faults, const struct fault *except)
{
    struct places places = {0};
    for (uint32_t i = 0; i < faults->count; i++)
        if (faults->items[i].is_sure && !is_slowness(&faults->items[i]) &&
            &faults->items[i] != except)
            places_add(&places, faults->items[i].place);
    return places;
}

void leads_add(struct leads *leads, struct lead lead)
{
    leads->items = array_reserve(leads->items, &leads->capacity, leads->count + 1, sizeof lead);
    leads->items[leads->count++] = lead;
}

const struct tally *verdict_clear(const struct topology *topology, const struct verdict *verdict,
                                  uint32_t element, const char *entry)
{
    for (uint32_t e = 0; e < verdict->edge_count; e++) {
        struct place place = verdict->edges[e].place;
        if (place.element == element && place.target != NONE &&
            !strcmp(target_name(topology, place.target), entry))
            return &verdict->edges[e].clear;
    }
    return &verdict->clear[element];
}

void verdict_free(struct verdict *verdict)
{
    faults_free(&verdict->faults);
    faults_free(&verdict->bursts);
    faults_free(&verdict->recovered);
    faults_free(&verdict->long_links);
    free(verdict->leads.items);
    free(verdict->edges);
    free(verdict->over);
    free(verdict->clear);
    id_list_free(&verdict->unexplained);
    id_list_free(&verdict->slow_hosts);
    if (verdict->own_results)
        results_free(verdict->own_results);
    free(verdict->own_results);
    *verdict = (struct verdict){0};
}
