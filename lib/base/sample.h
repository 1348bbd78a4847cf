/* Numbers to take quantiles of. The user frees the values. */
#ifndef BASE_SAMPLE_H
#define BASE_SAMPLE_H

#include <stddef.h>
#include <stdint.h>

/* Starts zeroed. */
struct sample {
    double *values;
    uint32_t count;
    size_t capacity;
};

void sample_add(struct sample *sample, double value);
void sample_sort(struct sample *sample);

/* The value that sorting would put at `rank`, found sooner. It reorders them. */
double select_rank(double *values, uint32_t count, uint32_t rank);

/* Likewise, for the quantile of a sample that is not sorted. */
double sample_select(struct sample *sample, double share);

/* Of a sorted sample; 0 if it is empty. */
double sample_quantile(const struct sample *sample, double share);

#endif
