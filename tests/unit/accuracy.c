#include "tests/unit/accuracy.h"

#include "correlate/verdict_json.h"
#include "probe/settings.h"

#define MOST_FAULTS 8
#define LEAST_FAULT 5e-4
#define WINDOW_SECONDS 10
#define MOST_PROBES 2000000

const double BAND_FLOORS[CONFIDENCE_BANDS] = {0.99, 0.9, 0.7, 0};

static void plant_fault(struct world *world)
{
    const struct topology *topology = world->topology;
    uint32_t link = draw_fabric_link(world), kind = rng_below(&world->rng, 10);
    double loss = rng_below(&world->rng, 8) ? draw_log_uniform(&world->rng, LEAST_FAULT, 0.5) : 1;
    world->loss[kind ? link : node_element(topology, topology->links[link].to)] = loss;
    if (kind == 1)
        world->loss[topology->links[link].reverse] = loss;
}

static void score_fault(const struct world *world, const struct fault *fault,
                        struct calibration *score)
{
    int band = 0;
    while (fault->confidence < BAND_FLOORS[band])
        band++;
    double truth = world->loss[fault->place.element];
    bool is_right = truth >= LEAST_FAULT && is_whole(fault->place);
    score->named[band]++;
    score->right[band] += is_right;
    score->confidence[band] += fault->confidence;
    score->intervals += is_right;
    score->covered += is_right && fault->loss.low <= truth && truth <= fault->loss.high;
}

void measure_calibration(struct world *world, uint32_t trials, struct calibration *score)
{
    struct results results = {0};
    /* A fabric has few faults for its size. */
    uint32_t most_faults = world->topology->link_count < 100 ? 2 : MOST_FAULTS;
    for (uint32_t trial = 0; trial < trials; trial++) {
        struct verdict verdict;
        world_heal_unevenly(world);
        for (uint32_t left = rng_below(&world->rng, most_faults + 1); left > 0; left--)
            plant_fault(world);
        probe_evenly(world, (uint64_t)draw_log_uniform(&world->rng, 20, 20000), &results);
        isolate(world->topology, &results, &verdict);
        for (uint32_t i = 0; i < verdict.faults.count; i++)
            score_fault(world, &verdict.faults.items[i], score);
        verdict_free(&verdict);
    }
    results_free(&results);
}

void measure_false_alarms(struct world *world, uint32_t windows, struct alarms *score)
{
    const struct topology *topology = world->topology;
    uint64_t agents =
        world->agents.count ? world->agents.count : topology->vertex_count - topology->node_count;
    struct results results = {0};
    for (uint32_t window = 0; window < windows; window++) {
        world_heal_unevenly(world);
        probe_with_bursts(world, agents * DEFAULT_RATE * WINDOW_SECONDS / plan_size(&world->plan),
                          WINDOW_SECONDS * INT64_C(1000), &results);
        json_t *verdict = isolate_to_json(topology, &results, WHOLE_FABRIC);
        score->faulty += verdict_health(verdict) == HEALTH_FAULTY;
        score->unknown += verdict_health(verdict) == HEALTH_UNKNOWN;
        score->bursts += json_array_size(json_object_get(verdict, "bursts")) > 0;
        json_decref(verdict);
    }
    results_free(&results);
}

static bool names_a_fault(const struct verdict *verdict)
{
    return verdict->faults.count && verdict->faults.items[0].is_sure &&
           verdict->faults.items[0].confidence >= FIRM_CONFIDENCE;
}

void measure_cost(struct world *world, bool aims, uint32_t trials, struct cost *score)
{
    uint32_t planned = plan_size(&world->plan);
    for (uint32_t trial = 0; trial < trials; trial++) {
        struct inquest inquest;
        struct results results;
        struct error unused;
        world->rng.state = trial; /* so that both ways meet the same faults */
        world_heal_unevenly(world);
        uint32_t link = draw_fabric_link(world);
        world->loss[link] = 0.01;
        score->probes += probe_until_sure(world, (struct trial){aims, MOST_PROBES, names_a_fault},
                                          &inquest, &results);
        score->right += names_a_fault(&inquest.verdict) &&
                        place_equal(inquest.verdict.faults.items[0].place, whole(link));
        inquest_free(&inquest);
        results_free(&results);
        if (plan_size(&world->plan) > planned) {
            plan_free(&world->plan);
            plan_fabric(world->topology, &world->request, &world->plan, &unused);
        }
    }
}
