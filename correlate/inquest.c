#include "correlate/inquest.h"

#include <math.h>

#include "correlate/isolator.h"

/* Enough to time a path, and to show that it is dead. */
#define LEAST_PROBES_A_PATH 12
/* How long to wait for an outage to come again. */
#define FLAP_PATIENCE_MS 10000
#define MOST_EXTENSIONS 8
#define MOST_HOST_DELAY_US 5000 /* probes that wait longer to leave are not timed */

static void extend(struct inquest *inquest)
{
    uint64_t troubles = troubles_to_plan_for(inquest->topology, &inquest->verdict);
    if (troubles == inquest->planned_for || inquest->extensions == MOST_EXTENSIONS)
        return;
    inquest->planned_for = troubles;
    inquest->extensions +=
        plan_extend(inquest->topology, inquest->request, &inquest->verdict, inquest->plan);
}

/* Results are in the order of the plan. A reflector that is silent gets no more than its turn. */
static struct id_list untried_paths(const struct inquest *inquest, const struct results *results)
{
    struct id_list paths = {0};
    for (uint32_t p = 0; p < plan_size(inquest->plan); p++)
        if ((p >= results->paths.count || results->counts[p].sent < LEAST_PROBES_A_PATH) &&
            !path_turn(inquest->topology, plan_path(inquest->plan, p)))
            id_list_add(&paths, p);
    return paths;
}

void inquest_review(struct inquest *inquest, const struct results *results, int64_t elapsed_ms)
{
    verdict_free(&inquest->verdict);
    id_list_free(&inquest->aimed);
    isolate(inquest->topology, results, &inquest->verdict);
    extend(inquest);
    struct aim aim =
        take_aim(inquest->topology, inquest->plan, &inquest->verdict, &inquest->question);
    struct id_list untried = untried_paths(inquest, results);
    inquest->is_sure = !aim.is_needed && !untried.count;
    inquest->aimed = aim.paths;
    if (!aim.is_needed && untried.count) {
        id_list_free(&inquest->aimed);
        inquest->aimed = untried;
    } else {
        id_list_free(&untried);
    }

    for (uint32_t i = 0; i < inquest->verdict.faults.count; i++)
        inquest->is_sure &=
            !inquest->verdict.faults.items[i].is_mid_outage || elapsed_ms >= FLAP_PATIENCE_MS;
}

void inquest_free(struct inquest *inquest)
{
    verdict_free(&inquest->verdict);
    id_list_free(&inquest->aimed);
}

bool wants_retiming(const struct topology *topology, const struct results *results)
{
    struct verdict verdict;
    bool is_wanted = false;
    isolate(topology, results, &verdict);
    for (uint32_t i = 0; i < verdict.faults.count; i++) {
        const struct fault *fault = &verdict.faults.items[i];
        double most_us = fmax(fault->signs.delay_us, fault->signs.jitter_us);
        is_wanted |= most_us > 0 && most_us < MOST_HOST_DELAY_US;
    }
    verdict_free(&verdict);
    return is_wanted;
}

static struct path_counts counts_on(const struct results *results, struct path path)
{
    uint32_t id = path_set_find(&results->paths, path);
    return id == NONE ? (struct path_counts){0} : results->counts[id];
}

bool retime(struct results *results, const struct results *even)
{
    for (uint32_t r = 0; r < results->paths.count; r++)
        if (results->counts[r].rtt_us > 0 &&
            counts_on(even, result_path(results, r)).sent < LEAST_PROBES_A_PATH)
            return false;
    for (uint32_t r = 0; r < results->paths.count; r++) {
        struct path_counts counts = counts_on(even, result_path(results, r));
        results->counts[r].rtt_us = counts.rtt_us;
        results->counts[r].jitter_us = counts.jitter_us;
    }
    return true;
}
