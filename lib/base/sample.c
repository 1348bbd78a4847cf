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

/* Hoare's selection: only the side of the pivot that holds the rank is looked at again. */
double select_rank(double *values, uint32_t count, uint32_t rank)
{
    for (int64_t low = 0, high = (int64_t)count - 1; low < high;) {
        double pivot = values[rank];
        int64_t up = low, down = high;
        while (up <= down) {
            while (values[up] < pivot)
                up++;
            while (values[down] > pivot)
                down--;
            if (up > down)
                break;
            double moved = values[up];
            values[up++] = values[down];
            values[down--] = moved;
        }
        low = down < rank ? up : low;
        high = up > rank ? down : high;
    }
    return values[rank];
}

double sample_select(struct sample *sample, double share)
{
    return sample->count ? select_rank(sample->values, sample->count,
                                       (uint32_t)lround(share * (sample->count - 1)))
                         : 0;
}

double sample_quantile(const struct sample *sample, double share)
{
    return sample->count ? sample->values[lround(share * (sample->count - 1))] : 0;
}
