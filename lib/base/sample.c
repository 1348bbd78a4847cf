#include "base/sample.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

void sample_add(struct sample *sample, double value)
{
    sample->values =
        array_reserve(sample->values, &sample->capacity, sample->count + 1, sizeof value);
    sample->values[sample->count++] = value;
}

static int compare_values(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

void sample_sort(struct sample *sample)
{
    if (sample->count)
        qsort(sample->values, sample->count, sizeof *sample->values, compare_values);
}

double sample_quantile(const struct sample *sample, double share)
{
    return sample->count ? sample->values[lround(share * (sample->count - 1))] : 0;
}
