#include "input/sieve.h"

#include <math.h>

Status sieve_create(Sieve *sieve, const Source *source)
{
    const Options *options = source->request.options;
    const int axes = source->frame.count;
    *sieve = (Sieve){.shape = {axes, axes + 1 + source->has_spread, 1},
                     .spread_is_weight = option_given(options, OPTION_WEIGHT)};
    for (int a = 0; a < MAX_AXES; a++)
        sieve->region[a] = (Interval){-INFINITY, INFINITY, 0};
    TRY(option_exclude(options, OPTION_WEIGHT, OPTION_SIGMA));
    TRY(option_exclude(options, OPTION_WEIGHT, OPTION_NOISE));
    TRY(option_positive(options, OPTION_NOISE, &sieve->noise));
    if (sieve->noise > 0)
        sieve->shape.common_weight = 1 / (sieve->noise * sieve->noise);
    if (!isnormal(sieve->shape.common_weight))
        return option_blame(options, OPTION_NOISE, REFUSE("its square is out of range; use other units"));
    return DRAPE_OK;
}

static Status weigh(const Sieve *sieve, double spread, double *weight)
{
    *weight = sieve->spread_is_weight ? spread : 1 / (spread * spread + sieve->noise * sieve->noise);
    if (spread < 0)
        return REFUSE("the %s %g is negative; mend it, or give --nodata %.15g if it marks a missing one",
                      sieve->spread_is_weight ? "weight" : "sigma", spread, spread);
    if (isinf(*weight))
        return REFUSE("a sigma of %g would give the point infinite weight; add a floor with --noise", spread);
    return DRAPE_OK;
}

/* The general way, for a row that is not plainly inside the region. */
static bool admit_row(const Sieve *sieve, double *point, Tally *tally)
{
    for (int k = 0; k < sieve->shape.width; k++) {
        if (!isfinite(point[k])) {
            tally->missing++;
            return false;
        }
    }
    for (int a = 0; a < sieve->shape.axes; a++) {
        point[a] = interval_admit(&sieve->region[a], point[a]);
        if (isnan(point[a])) {
            tally->outside++;
            return false;
        }
    }
    return true;
}

Status sieve_batch(const Sieve *sieve, Source *source, double *points, int64_t *count, Tally *tally)
{
    const Batch batch = source->batch;
    const int axes = sieve->shape.axes;
    const int width = sieve->shape.width;
    double *point = points;
    for (int64_t row = 0; row < batch.rows; row++) {
        bool plain = true;
        for (int a = 0; a < axes; a++) {
            point[a] = batch_column(&batch, a)[row];
            plain &= (point[a] > sieve->region[a].low) & (point[a] < sieve->region[a].high);
        }
        for (int k = axes; k < width; k++) {
            point[k] = batch_column(&batch, k)[row];
            plain &= isfinite(point[k]) != 0;
        }
        if (!plain && !admit_row(sieve, point, tally))
            continue;
        if (width > axes + 1 && weigh(sieve, point[axes + 1], &point[axes + 1]) != DRAPE_OK)
            return source_blame_row(source, row, DRAPE_BAD_INPUT);
        if (point_weight(&sieve->shape, point) > 0)
            point += width;
        else
            tally->filtered++;
    }
    *count = (point - points) / width;
    tally->rows += batch.rows;
    tally->points += *count;
    return DRAPE_OK;
}
