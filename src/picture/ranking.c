#include "picture/ranking.h"

#include "base/core/box.h"
#include "base/core/memory.h"
#include "base/core/number.h"

#include <math.h>

enum { SORTED_VALUES = 100003 };

/* An odd step does not keep to the same columns of an image. */
static int64_t sample_step(int64_t count)
{
    return divide_up(count, SORTED_VALUES) | 1;
}

Status sort_sample(const double *values, int64_t count, int64_t stride, double **sorted, int64_t *kept)
{
    TRY(ALLOCATE(*sorted, SORTED_VALUES + 1));
    *kept = 0;
    for (int64_t i = 0; i < count; i += sample_step(count))
        if (isfinite(values[i * stride]))
            (*sorted)[(*kept)++] = values[i * stride];
    qsort(*sorted, (size_t)*kept, sizeof **sorted, compare_numbers);
    return DRAPE_OK;
}

double sorted_quantile(const double *sorted, int64_t count, double share)
{
    return count > 0 ? sorted[llround(share * (double)(count - 1))] : (double)NAN;
}
