/* Measurements of the isolator on simulated fabrics: short in the tests, long in the benchmark. */
#ifndef TESTS_ACCURACY_H
#define TESTS_ACCURACY_H

#include "tests/unit/simulation.h"

#define CONFIDENCE_BANDS 4
extern const double BAND_FLOORS[CONFIDENCE_BANDS];

/* Each adds to a score that starts zeroed. */
struct calibration {
    uint32_t named[CONFIDENCE_BANDS], right[CONFIDENCE_BANDS];
    double confidence[CONFIDENCE_BANDS]; /* summed */
    uint32_t intervals, covered;
};

/* Up to 8 links, cables and switches that lose 0.05% to 100%, with 20 to 20,000 probes a path. */
void measure_calibration(struct world *world, uint32_t trials, struct calibration *score);

struct alarms {
    uint32_t faulty, unknown, bursts;
};

/* Windows of 10 s at the default rate. */
void measure_false_alarms(struct world *world, uint32_t windows, struct alarms *score);

struct cost {
    uint32_t right;
    uint64_t probes;
};

/* Probes from the world's one agent until a link that loses 1% is named with firm confidence. */
void measure_cost(struct world *world, bool aims, uint32_t trials, struct cost *score);

#endif
