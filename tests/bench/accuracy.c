/* Prints the accuracy table of docs/method.md. usage: accuracy [naming|calibration|alarms|aiming]
 */
#include "tests/unit/accuracy.h"

#include <string.h>

#include "base/units.h"
#include "correlate/isolator.h"
#include "tests/unit/fabrics.h"

#define CALIBRATION_TRIALS 2500
#define HEALTHY_WINDOWS 10000
#define AIMING_TRIALS 100
#define NAMING_TRIALS 200

static const struct fabric {
    const char *name, *agent;
    struct clos shape; /* zeroed for Figure 1 */
} FABRICS[] = {
    {"Figure 1, one agent", "A"},
    {"Figure 1, three agents"},
    {"512 links, one agent", "host0", {8, 4, 4, 4, .hosts = 32}},
    {"512 links, 32 agents", NULL, {8, 4, 4, 4, .hosts = 32}},
};

static void build(struct world *world, const struct fabric *fabric)
{
    world_build(world, fabric->shape.pods ? make_clos(fabric->shape) : figure1(), fabric->agent,
                PLANE_MPLS);
}

static const struct scenario {
    const char *name;
    uint32_t links;
    double least, most;
    uint64_t probes_a_path;
} SCENARIOS[] = {
    {"3 black holes", 3, 1, 1, 3},
    {"3 links at 0.1% to 1%", 3, 0.001, 0.01, 4000},
    {"8 links at 1% to 10%", 8, 0.01, 0.1, 200},
    {"40 links at 0.5% to 10%", 40, 0.005, 0.1, 1500},
};

static void print_naming(const struct scenario *scenario, struct world *world)
{
    struct results results = {0};
    uint32_t planted = 0, named = 0, right = 0;
    for (int trial = 0; trial < NAMING_TRIALS; trial++) {
        struct verdict verdict;
        world_heal_unevenly(world);
        for (uint32_t left = scenario->links; left > 0; left--) {
            double *loss = &world->loss[draw_fabric_link(world)];
            planted += *loss < scenario->least;
            *loss = draw_log_uniform(&world->rng, scenario->least, scenario->most);
        }
        probe_evenly(world, scenario->probes_a_path, &results);
        isolate(world->topology, &results, &verdict);
        for (uint32_t i = 0; i < verdict.faults.count && verdict.faults.items[i].is_sure; i++) {
            named++;
            right += world->loss[verdict.faults.items[i].place.element] >= scenario->least;
        }
        verdict_free(&verdict);
    }
    results_free(&results);
    printf("%-24s %5s probes a path, %d trials: precision %.3f, recall %.3f\n", scenario->name,
           format_count(scenario->probes_a_path).text, NAMING_TRIALS, (double)right / named,
           (double)right / planted);
}

static void print_calibration(void)
{
    struct calibration score = {0};
    for (size_t f = 0; f < COUNT_OF(FABRICS); f++) {
        struct world world;
        build(&world, &FABRICS[f]);
        measure_calibration(&world, CALIBRATION_TRIALS, &score);
        world_free(&world);
    }
    printf("Confidence, in %zu trials\n", CALIBRATION_TRIALS * COUNT_OF(FABRICS));
    for (int band = 0; band < CONFIDENCE_BANDS; band++)
        printf("  from %-4g  %6u named  mean confidence %.4f  right %.4f\n", BAND_FLOORS[band],
               score.named[band], score.confidence[band] / score.named[band],
               (double)score.right[band] / score.named[band]);
    printf("  the loss interval holds the truth: %.3f\n", (double)score.covered / score.intervals);
}

static void print_alarms(const struct fabric *fabric, struct world *world)
{
    struct alarms score = {0};
    measure_false_alarms(world, HEALTHY_WINDOWS, &score);
    printf("%-24s %d healthy windows: %u faulty, %u unknown, %u with bursts set aside\n",
           fabric->name, HEALTHY_WINDOWS, score.faulty, score.unknown, score.bursts);
}

static void print_aiming(const struct fabric *fabric, struct world *world)
{
    struct cost uniform = {0}, aimed = {0};

    measure_cost(world, false, AIMING_TRIALS, &uniform);
    measure_cost(world, true, AIMING_TRIALS, &aimed);
    printf("%-24s a 1%% fault, %d trials: uniform %s probes (%u right), aimed %s (%u right), ratio "
           "%.2f\n",
           fabric->name, AIMING_TRIALS, format_count(uniform.probes / AIMING_TRIALS).text,
           uniform.right, format_count(aimed.probes / AIMING_TRIALS).text, aimed.right,
           (double)aimed.probes / (double)uniform.probes);
}

int main(int argc, char **argv)
{
    const char *part = argc > 1 ? argv[1] : NULL;
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (size_t s = 0; s < COUNT_OF(SCENARIOS) && (!part || !strcmp(part, "naming")); s++) {
        struct world world;
        build(&world, &FABRICS[COUNT_OF(FABRICS) - 1]);
        print_naming(&SCENARIOS[s], &world);
        world_free(&world);
    }
    if (!part || !strcmp(part, "calibration"))
        print_calibration();
    for (size_t f = 0; f < COUNT_OF(FABRICS); f++) {
        struct world world;
        build(&world, &FABRICS[f]);
        if (!part || !strcmp(part, "alarms"))
            print_alarms(&FABRICS[f], &world);
        if (FABRICS[f].agent && (!part || !strcmp(part, "aiming")))
            print_aiming(&FABRICS[f], &world);
        world_free(&world);
    }
    return 0;
}
